/* All that the planner may write. The guarantee rests on none of it, and it has no checksum.
 * Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_PLANNER_H
#define TG_PRIVATE_PLANNER_H

#include "tg_private_resume.h"

#if TG_HAS_CERTIFIER
typedef struct {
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
#if TG_HAS_OPTIMISER
    int unfinished;      /* for how many calls the candidate has held work that was cut short */
    int untried;         /* 1 if no certified plan has been sought since tg_init */
    int converged;       /* 1 if the latest search ended with nothing more to gain */
    tg_real wish[TG_NU]; /* the smooth filter's latest, within the input limits */
    int step_after_wish; /* the step index that follows it, or -1 if there was none */
    tg_real far_damping; /* the trust region that refusals have left; see tg_task */
    tg_meter meter;
    tg_tuning tuning;
    tg_optimiser_work optimiser; /* may hold anything between calls */
#if TG_RESUMABLE
    int paced; /* 1 if the work limit is too tight for a whole search in each call */
    tg_round round;
#endif
#if TG_RECEDING
    int planned_at;         /* the window's clock when the optimiser last ran */
    tg_real penalty_growth; /* a factor on the price of a limit that stays broken */
    int damped;             /* the searches in a row that have begun with damping */
#endif
#endif
} tg_planner;
#endif

#endif
