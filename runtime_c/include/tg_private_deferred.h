/* A certificate that takes several calls. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_DEFERRED_H
#define TG_PRIVATE_DEFERRED_H

#include "tg_private_guard.h"
#include "tg_private_planner.h"

#if TG_RESUMABLE
/* What it does next; see tg_deferred.c. */
typedef enum {
    TG_DEFERRED_IDLE,
    TG_DEFERRED_OPEN,
    TG_DEFERRED_FOLLOW,
    TG_DEFERRED_ROWS,
    TG_DEFERRED_TERMINAL,
    TG_DEFERRED_TEST,
    TG_DEFERRED_CLOSE,
    TG_DEFERRED_READY
} tg_deferred_stage;

/* Its pointers are into the controller at `home`, so a copy of the controller drops it. */
typedef struct {
    tg_deferred_stage stage;
    const void *home;
    tg_switch terms;
    int row;                    /* of `ahead`, at whose step the plan is to be stored */
    int known;                  /* the rows from this one on are certified for the standing row */
    int next;                   /* the step index, and later the row, that the tube has reached */
    int until;                  /* the row at which the terminal test begins */
    int cases;                  /* see tg_cases.h */
    int done;                   /* of them */
    tg_flag guaranteed;         /* the stored plan was when this began, and would not run out */
    tg_flag relies;             /* on the stored law, and its certificate, until the switch */
    tg_real measurement[TG_NX]; /* if not, the one that the tube began from */
    tg_tube tube;
#if TG_LOOPS
    tg_loop_test test;
#endif
} tg_deferred_state;

typedef struct {
    /* The planner has the stages only while no certificate is under way. */
    union {
        tg_certifier_work certifier;
        tg_stage stage[TG_N + 1];
    } shared;
    tg_guard ahead; /* the data as they are expected at the switch, and the plan for them */
    tg_deferred_state state;
    tg_outcome outcome; /* of the latest certificate */
    uint32_t digest;    /* of all that it has carried from the last call */
} tg_deferred;
#endif

#endif
