/* The controller's memory. It is visible only so that the caller can own it: nothing in this file
 * is part of the interface. */
#ifndef TG_PRIVATE_H
#define TG_PRIVATE_H

#include "tg_private_guard.h"
#include "tg_private_optimiser.h"
#include "tg_private_reach.h"

typedef struct {
#if TG_HAS_CERTIFIER
    /* A certification and an iteration each write what they read of this, and never overlap. It
     * comes first, so that its vectors are aligned if the controller is. */
    union {
        tg_certifier_work certifier;
#if TG_HAS_OPTIMISER
        tg_stage stage[TG_N + 1];
#endif
    } shared;
    tg_weights weights;
    tg_plan candidate;
#endif
    tg_mission mission;
#if TG_HAS_OPTIMISER
    int unfinished;  /* for how many calls the candidate has held work that was cut short */
    int untried;     /* no certified plan has been sought since tg_init */
    int gain_life;   /* how many more plans may keep the stored one's gains */
    tg_real caution; /* the added damping, after a step whose sets did not bear it out */
    tg_meter meter;
    tg_tuning tuning;
    tg_optimiser_work optimiser; /* may hold anything between calls */
#if TG_RECEDING
    int planned_at;  /* the window's clock when the optimiser last ran */
    tg_real urgency; /* a factor on the price of a broken limit, which grows while one stays so */
    tg_real grip;    /* how firmly the end of the window is drawn to the stored loop */
    int pressed;     /* the limit that held back the loop when it was last placed */
    int refits;      /* how many loops must get new sets; see tg_place.c */
    int taken_along; /* 1 if the latest loop could keep its set */
#endif
#endif
} tg_controller;

#endif
