/* A search for a plan that takes several calls. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_RESUME_H
#define TG_PRIVATE_RESUME_H

#include "tg_private_optimiser.h"
#include "tg_private_tube.h"

#if TG_RESUMABLE
/* A box of states, of the previous inputs that constraints use, and of learned constants. */
typedef struct {
    tg_real centre[TG_NX + TG_NV];
    tg_real radius[TG_NX + TG_NV];
    tg_interval learned[TG_SOME(TG_LEARNED)];
} tg_start_box;

/* How a candidate is to take over from the stored law, at a step that may lie ahead. */
typedef struct {
    int held; /* 1 if that step's input will have been returned, so its law starts a row later */
    int from_box; /* 1 if its tube starts from `box`, and 0 if from a measurement */
    tg_start_box box;
} tg_switch;

/* What became of such a candidate. */
typedef enum {
    TG_OUTCOME_DROPPED, /* the stored plan was replaced, or its guarantee lost, meanwhile */
    TG_OUTCOME_ADOPTED,
    TG_OUTCOME_REFUSED, /* it is not valid */
    TG_OUTCOME_LATE,    /* the step of its switch has passed */
    TG_OUTCOME_STRAYED, /* the state was not in its box */
    TG_OUTCOME_CHANGED  /* the data ask more than was expected */
} tg_outcome;

/* An SQP iteration that is under way; see tg_resume_sqp.c. */
typedef struct {
    tg_quadratic cost_to_go;
    tg_real carried[TG_NS]; /* the costate, or the step, at the row that a pass has reached */
    tg_real cost;           /* of the iterate */
    tg_real mu;
    tg_step_lengths lengths;
    tg_trial trial;
    int stage;
    int row;
    int sweeps;  /* of the present quadratic program */
    int rounds;  /* on its near steps */
    int retries; /* for want of convexity */
    int solved;  /* 1 while the sweep has been a solution */
    int outcome; /* a tg_sqp_outcome, once it has ended */
} tg_iteration;

/* The work that a round takes, and that the calls offer; see tg_pace.c. */
typedef struct {
    tg_real optimising; /* as expected */
    tg_real certifying;
    tg_real tube_step;
    tg_real each_step;
    tg_real monitored; /* the count at which the monitor's share ends */
    tg_real slack;     /* the share by which more is allowed before a certificate */
    tg_real optimised; /* in this round so far */
    tg_real certified;
    tg_real in_step; /* in this step so far */
    int step;        /* its index */
    int busy;        /* 1 if its latest call ended for want of work */
} tg_pace;

/* A round goes from the stored law to the verdict on one candidate; see tg_resume.c. */
typedef struct {
    tg_iteration iteration;
    tg_pace pace;
    tg_switch terms;
    tg_softening softening;
    tg_real matrix[TG_NX][TG_NX]; /* the cost to go, or the observer's covariance */
    tg_real origin[TG_NX];        /* as predicted for the switch */
    tg_real previous[TG_NU];
    tg_real input[TG_NU];
    tg_real goal[TG_SOME(TG_NP)];
    tg_real wish[TG_NU];
    tg_real lookahead; /* the steps after the first in which it counts */
    tg_real price;     /* the most that a plan may cost */
    tg_real caution;   /* see tg_task */
    tg_real inflation; /* of the box, since the state has strayed */
    int stage;
    int purpose;
    int row;
    int lead;       /* the steps from the latest measurement to the switch, when it was chosen */
    int step;       /* the index of the switch */
    int age;        /* the steps by which it has moved since the candidate was made, or -1 */
    int iterations; /* in this round */
    int setbacks;   /* the rounds since a plan was stored */
    int refusals;   /* among those */
    int cautious;   /* for so many rounds, no profile is relied on */
    int patient;    /* 1 if calls may follow one another within a step, so no switch lies ahead */
    int filtering;  /* 1 if the round is for a wish */
    int near_wish;  /* 1 if that is worth trying as it is */
    int guaranteed; /* 1 if the stored plan was when the round began, and would not run out */
    int restarted;  /* 1 if a round has been given up for a new goal since a plan was stored */
    int softened;   /* 1 if the last round was for a best effort */
    int finished;   /* 1 if the candidate was only late for its certificate */
    int refused;    /* 1 if the candidate was, and has the boxes that failed */
    int moving;     /* 1 if the last iteration had not converged */
    int settled;    /* 1 if the optimiser has converged */
} tg_round;
#endif

#endif
