/* The values that cross the controller's interface. Arrays are indexed by mission step first. */
#ifndef TG_TYPES_H
#define TG_TYPES_H

#include "tg_config.h"

/* C has no empty arrays. */
#define TG_SOME(count) (((count) > 0) ? (count) : 1)

/* The limited outputs are y = (x, u, h): the states, the inputs, then the constraints. */
#define TG_NY (TG_NX + TG_NU + TG_NH)

/* What was wrong with a call. How a step went is a tg_status. */
typedef enum {
    TG_OK = 0,
    TG_ERROR_NULL = 1,       /* a required pointer is NULL */
    TG_ERROR_NOT_READY = 2,  /* tg_init has not run on this controller */
    TG_ERROR_ARGUMENT = 3,   /* an index or a value is out of range; nothing was changed */
    TG_ERROR_FIRST_PLAN = 4, /* this processor cannot certify the first plan */
    TG_ERROR_NO_EFFECT = 5 /* a setter was given new values, but for no step at which they count */
} tg_error;

/* Where a step's input came from. */
typedef enum {
    TG_OPTIMIZED = 0,       /* a plan that was optimised and certified in this step */
    TG_FALLBACK = 1,        /* the stored plan's feedback law */
    TG_OUTSIDE_SET = 2,     /* as above, but the state had left its set: an assumption failed */
    TG_BAD_MEASUREMENT = 3, /* the stored plan without feedback: the state was not finite */
    TG_FINISHED = 4         /* the last input again: the mission is over */
} tg_status;

/* A reference trajectory with its feedback law u = u[k] + gain[k] (x - x[k]), and the boxes that
 * the true outputs stay in under that law. Entries before `start` mean nothing. */
typedef struct {
    int start;
    tg_real cost;
    tg_real origin[TG_NX]; /* the state at `start`, to within the measurement error */
    tg_real x[TG_N + 1][TG_NX];
    tg_real u[TG_N][TG_NU];
    tg_real gain[TG_N][TG_NU][TG_NX];
    tg_real lower[TG_N + 1][TG_NY];
    tg_real upper[TG_N + 1][TG_NY];
} tg_plan;

/* Inputs from any source, for steps `start` to TG_N - 1. Element 0 belongs to step `start`. */
typedef struct {
    int start;
    const tg_real *origin; /* TG_NX: the state at `start` */
    const tg_real *u;      /* (TG_N - start) * TG_NU */
    const tg_real *x;      /* (TG_N - start + 1) * TG_NX, or NULL to roll the inputs out */
    const tg_real *gain;   /* (TG_N - start) * TG_NU * TG_NX, or NULL for the LQR gains */
} tg_proposal;

/* tg_verdict.limit when the plan is valid, or fails because the model cannot be enclosed: its
 * error set reaches a pole or the edge of a domain, or something is not finite. */
#define TG_NO_LIMIT (-1)

/* The certifier's answer. If the plan is not valid, the rest describes its earliest failure. */
typedef struct {
    int valid;
    int limit; /* an index into y, or TG_NO_LIMIT */
    int step;
    tg_real amount; /* how far the box passes the limit */
} tg_verdict;

typedef struct {
    tg_real u[TG_NU]; /* always finite and within the input limits */
    tg_status status;
    int guaranteed; /* 1 if the limits hold from here on, under the stated assumptions */
    int iterations;
    int assumptions_held; /* 0 from the first evidence against them, until tg_acknowledge */
    int best_effort;      /* 1 if the guarantee is lost and the input is from an uncertified plan */
} tg_result;

/* tg_alarm.state if no state by itself showed the fault. */
#define TG_NO_STATE (-1)

/* The evidence against the assumptions since tg_init or tg_acknowledge. */
typedef struct {
    int count; /* of measurements that showed a fault; while it is 0, only `factor` has a meaning */
    int step;  /* the first of them, */
    int state; /* the index of the state that showed it most, or TG_NO_STATE, */
    tg_real measurement[TG_NX]; /* and what was measured */
    /* The smallest factor on the stated disturbance bounds that explains each step that was judged;
     * infinite if none does. It stays 0 in a build without the certifier. */
    tg_real factor;
} tg_alarm;

/* As a setter's count: one value, for all steps from `first` to the last at which it can apply. */
#define TG_REMAINING (-2)

/* How much the optimiser may do in one call. */
typedef struct {
    int iterations;                /* 0 to TG_MOST_ITERATIONS */
    int (*time_is_up)(void *user); /* polled between pieces of work; may be NULL */
    void *user;
} tg_budget;

#define TG_DEFAULT_ITERATIONS 20
#define TG_MOST_ITERATIONS 1000

/* What came of planning. */
typedef struct {
    int adopted; /* 1 if the stored plan was replaced by a certified one */
    int guaranteed;
    int iterations;
} tg_progress;

#endif
