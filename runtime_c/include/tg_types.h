/* The values that cross the controller's interface. Arrays are indexed by step first: that of the
 * mission or, in a receding controller, counted from the first of the horizon. */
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
    TG_ERROR_NOT_READY = 2,  /* tg_init has not run on this controller, or it is damaged */
    TG_ERROR_ARGUMENT = 3,   /* an index or a value is out of range; nothing was changed */
    TG_ERROR_FIRST_PLAN = 4, /* this processor cannot certify the first plan */
    TG_ERROR_NO_EFFECT = 5,  /* a setter's new values are for no step at which they count */
    TG_ERROR_ARITHMETIC = 6  /* sums are not rounded to nearest, or NaN compares as a number */
} tg_error;

/* Where a step's input came from. */
typedef enum {
    TG_OPTIMIZED = 0,       /* a plan that was optimised and certified in this step */
    TG_FALLBACK = 1,        /* the stored plan's feedback law */
    TG_OUTSIDE_SET = 2,     /* as above, but the state had left the tube: an assumption failed */
    TG_BAD_MEASUREMENT = 3, /* the stored plan without feedback: the state was not finite */
    TG_FINISHED = 4,        /* the last input again: the mission is over */
    TG_BAD_INPUT = 5        /* the stored plan's feedback law: tg_filter's wish was not finite */
} tg_status;

#if TG_SENSORS > 0
#define TG_READINGS TG_SENSORS /* the numbers in a measurement */

/* A law with sensors has an observer, whose state q has so many elements. With the readings y,
 *     (input, next q) = (the plan's input, bias) + gain (q, y - reading).
 * It is made from the plan's own gains, and takes their place. */
#if TG_LEARNED > TG_NX
#define TG_NOBS TG_LEARNED
#else
#define TG_NOBS TG_NX
#endif
#define TG_LAW_ARGUMENTS (TG_NOBS + TG_SENSORS)
#define TG_LAW_RESULTS (TG_NU + TG_NOBS)
typedef struct {
    tg_real reading[TG_SENSORS];
    tg_real bias[TG_NOBS];
    tg_real gain[TG_LAW_RESULTS][TG_LAW_ARGUMENTS];
} tg_observer;

/* The best guess at a quantity, and bounds on it. */
typedef struct {
    tg_real value;
    tg_real lower;
    tg_real upper;
} tg_bounded;

/* What the start, the inputs and the readings so far tell of the plant. */
typedef struct {
    int step;       /* the one that it is about: that of the latest readings */
    int guaranteed; /* 1 if the bounds hold the truth, under the stated assumptions */
    tg_bounded state[TG_NX];
    tg_bounded learned[TG_SOME(TG_LEARNED)]; /* by tg_learned_id */
} tg_estimate;
#else
#define TG_READINGS TG_NM
#define TG_NOBS 0
#endif

/* The tube carries the states, the TG_NV previous inputs that constraints use, and the
 * observer's state. */
#define TG_NC (TG_NX + TG_NV + TG_NOBS)

#if TG_LOOPS
/* The terminal controller u + gain (state - x), which applies for ever after the horizon. The
 * certifier reads only that law, and fills in every other member but `cost_to_go`. With an orbit,
 * the law of the plan's row k has orbit[(phase + k) % TG_ORBIT] added to x and u. */
typedef struct {
    tg_real x[TG_NX];
    tg_real u[TG_NU];
    tg_real gain[TG_NU][TG_NX];
    tg_real centre[TG_NC];            /* the states then stay in the set */
    tg_real axes[TG_NC][TG_NC];       /* centre + axes xi, |xi| <= 1 */
    tg_real cost_to_go[TG_NX][TG_NX]; /* of the LQR; the plan's gains lead up to it */
    tg_real inverse[TG_NC][TG_NC];    /* a point is in the set if no element of */
    tg_real reach;                    /* inverse (point - centre) is larger than this */
    tg_real lower[TG_NY];             /* the terminal bounds */
    tg_real upper[TG_NY];
    int steps; /* over which its response was summed; 0 if it was not shown to be valid */
#if TG_ORBIT > 0
    int phase;
    tg_real orbit[TG_ORBIT][TG_NX + TG_NU];
#endif
#if TG_SENSORS > 0
    tg_observer observer;
#endif
} tg_loop;
#endif

/* A nominal trajectory with its feedback law u = u[k] + gain[k] (x - x[k]), and the bounds of
 * the tube that the true outputs stay in under that law. Entries before `start` mean nothing. */
typedef struct {
    int start;
    tg_real cost;
    tg_real origin[TG_NX]; /* the state at `start`, to within the measurement error */
    tg_real x[TG_N + 1][TG_NX];
    tg_real u[TG_N + TG_LOOPS][TG_NU];
    tg_real gain[TG_N][TG_NU][TG_NX];
    tg_real lower[TG_N + 1][TG_NY];
    tg_real upper[TG_N + 1][TG_NY];
#if TG_CONTINUOUS
    tg_real path_lower[TG_N]
                      [TG_NY]; /* the tube from each sample to the next. The first may leave */
    tg_real path_upper[TG_N][TG_NY]; /* out what is no further out than the plan's start */
#endif
#if TG_SENSORS > 0
    tg_observer observer[TG_N];
    tg_real initial[TG_NOBS]; /* the observer's state at `start` */
#endif
#if TG_RECEDING
    int step; /* the step index of row 0; `start` is 0 */
#endif
#if TG_LOOPS
    tg_loop loop; /* the terminal controller, from row TG_N on, whose bounds hold for ever */
#endif
} tg_plan;

/* Inputs from any source, for steps `start` to TG_N - 1. Element 0 belongs to step `start`. In a
 * receding controller `start` is the present step index, and there are always TG_N steps. */
typedef struct {
    int start;
    const tg_real *origin; /* TG_NM: the state at `start`; for tg_offer, a measurement */
    const tg_real *u;      /* (TG_N - start) * TG_NU */
    const tg_real *x;      /* (TG_N - start + 1) * TG_NX, or NULL to roll the inputs out */
    const tg_real *gain;   /* (TG_N - start) * TG_NU * TG_NX, or NULL for the LQR gains */
#if TG_LOOPS
    const tg_loop *loop; /* or NULL to have one chosen */
#endif
} tg_proposal;

/* tg_verdict.limit when the plan is valid, or fails because the model cannot be enclosed: its
 * tube reaches a pole or the edge of a domain, or something is not finite. */
#define TG_NO_LIMIT (-1)

/* tg_verdict.limit when the terminal controller's response cannot be bounded. */
#define TG_NO_LOOP (-2)

/* The certifier's answer. If the plan is not valid, the rest describes its earliest failure. Its
 * limit is an angle if a law has a gain on that, and its set is nearly a period wide. */
typedef struct {
    int valid;
    int limit; /* an index into y, or TG_NO_LIMIT */
    int step;
    tg_real amount; /* how far the tube passes the limit */
} tg_verdict;

typedef struct {
    tg_real u[TG_NU]; /* finite and within the input limits; if not ready, see tg_api.h */
    tg_status status;
    int guaranteed; /* 1 if the limits hold from here on, under the stated assumptions */
    int iterations;
    int assumptions_held; /* 0 from the first evidence against them, until tg_acknowledge */
    int best_effort;      /* 1 if the guarantee is lost and the input is from an uncertified plan */
    int certified_steps;  /* how many steps `guaranteed` speaks for, this one included */
    int intervened;       /* 1 if tg_filter did not return the input that it was asked for */
    int converged;        /* 1 if the optimiser had settled when the step ended; 0 from tg_act */
} tg_result;

/* As a number of certified steps: all. */
#define TG_FOR_EVER 2147483647

/* tg_alarm.state if no state by itself showed the fault. */
#define TG_NO_STATE (-1)

/* tg_alarm.state if the fault was a flipped bit in the controller. */
#define TG_MEMORY_UPSET (-2)

/* The evidence against the assumptions since tg_init or tg_acknowledge. With sensors, `state` is a
 * tg_sensor_id, `measurement` is the estimate, and `factor` stays 0. */
typedef struct {
    int count; /* of faults that were seen; while it is 0, only `factor` has a meaning */
    int step;  /* the first of them, */
    int state; /* the index of the state that showed it most, or TG_NO_STATE, */
    tg_real measurement[TG_NX]; /* and what was measured */
    /* The smallest factor on the stated disturbance bounds that explains each step that was judged;
     * infinite if none does. It stays 0 in a build without the certifier. */
    tg_real factor;
} tg_alarm;

/* As a setter's count: one value, for all steps from `first` to the last at which it can apply,
 * or in a receding controller for ever. */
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
