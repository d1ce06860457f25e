/* What is generated for each plant. Sparse results are in the order of tg_patterns.h. */
#ifndef TG_MODEL_H
#define TG_MODEL_H

#include "../arith/tg_real.h"
#include "../include/tg_private_optimiser.h"
#include "../include/tg_private_reach.h"

/* The first and the last step at which a limit applies. */
typedef struct {
    int first;
    int last;
    bool steered; /* it involves an input */
} tg_span;

extern const tg_span tg_limit_span[TG_NY];
extern const tg_plan tg_first_plan;
extern const tg_real tg_first_previous[TG_NU]; /* the input before step 0 */

extern const tg_real tg_first_sensor[TG_NX];

#if TG_SENSORS > 0
extern const tg_real tg_first_reading_error[TG_SENSORS];
#endif

#if TG_ANGLES > 0
/* A true period is its first 12 bits, plus the rest. Both are 0 for a state that is no angle. */
extern const tg_real tg_period_head[TG_NX];
extern const tg_real tg_period_tail[TG_NX];
#endif

#if TG_RECEDING
/* After its last value a profile starts again, or else that value stays. */
typedef struct {
    const tg_real *values;
    tg_real least; /* of the values that lie beyond the first window */
    tg_real most;
    tg_real reach; /* of a bound: how far it extends from the middle of its forecast's values */
    int length;
    bool periodic;
} tg_profile;

extern const tg_profile tg_profiles[TG_SERIES];
#else
/* One value for all steps, or one for each. */
typedef struct {
    const tg_real *values;
    int stride;
} tg_series;

typedef struct {
    tg_series lower[TG_NY];
    tg_series upper[TG_NY];
    tg_series nominal[TG_SOME(TG_ND)];
    tg_series below[TG_SOME(TG_ND)];
    tg_series above[TG_SOME(TG_ND)];
    tg_series parameter[TG_SOME(TG_NP)];
} tg_packed_data;

extern const tg_packed_data tg_first_data;
#endif

#if TG_HAS_CERTIFIER
extern const tg_weights tg_first_weights;
extern const bool tg_parameter_is_certified[TG_SOME(TG_NP)]; /* false if only the cost uses it */
extern const bool tg_parameter_moves_plant[TG_SOME(TG_NP)];  /* true if the dynamics use it */
extern const tg_real tg_penalty[TG_NY];                      /* 0 for a hard limit */
extern const tg_real tg_negligible[TG_NC];                   /* a radius too small to care for */

#define TG_NEGLIGIBLE_SHARE TG_REAL(1e-8) /* of its state's scale */

/* Whether a disturbance is one of the TG_NCONST that keep their value from step to step. */
extern const bool tg_is_constant[TG_SOME(TG_ND)];

#if TG_LEARNED > 0
extern const int tg_learned_disturbance[TG_LEARNED];
extern const tg_real tg_drift[TG_LEARNED]; /* in a step; one that has any is not tg_is_constant */
#if TG_CASES > 1
extern const int tg_most_parts[TG_LEARNED]; /* see tg_cases.h; their product is TG_CASES */
#endif

static inline bool tg_is_learned(int disturbance) {
    bool learned = false;
    for (int c = 0; c < TG_LEARNED; ++c) {
        learned = learned || (tg_learned_disturbance[c] == disturbance);
    }
    return learned;
}
#else
#define tg_is_learned(disturbance) false
#endif

#if TG_SENSORS > 0
/* The readings without any error, and a row of slopes for each. */
void tg_model_sensors(const tg_real *x, tg_real *reading, tg_real *slopes);
#endif

/* With TG_INTEGRATE_IN_C, planner/tg_integrate.c makes the first two from the rate. */
void tg_model_next(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                   tg_real *next);
void tg_model_slopes(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                     tg_real *slopes);
void tg_model_stage(const tg_real *x, const tg_real *u, const tg_real *previous, const tg_real *d,
                    const tg_real *p, tg_real *cost, tg_real *h);
void tg_model_end(const tg_real *x, const tg_real *d, const tg_real *p, tg_real *cost, tg_real *h);

#if TG_RANGES > 0
/* A parameter stays from `lower` to `upper`, and changes by at most `rate` in a step's time. */
typedef struct {
    tg_real lower;
    tg_real upper;
    tg_real rate;
    bool stated; /* false if all three are infinite, and the parameter has its stated values */
} tg_parameter_range;

extern const tg_parameter_range tg_parameter_ranges[TG_NP];
#endif

#if TG_CONTINUOUS
extern const tg_fineness tg_first_fineness;
#endif

#if TG_LOOPS
extern const tg_loop_rules tg_first_loop_rules;
/* False for an angle that keeps turning, and for a state that no limit or returning state uses. */
extern const bool tg_returns[TG_NC];
#if TG_SENSORS > 0
extern const bool tg_loop_reads[TG_SENSORS]; /* false for a sensor that uses such a state */
#endif

/* The operands of nonlinear operations. Those from TG_PRESENT_SLABS on are of the next states. */
extern const tg_real tg_slab_normals[TG_SOME(TG_SLABS)][TG_NG];

extern const tg_real tg_half_period[TG_NX]; /* rounded up; 0 for a state that is no angle */
#endif

/* Only a build with TG_INTEGRATE_IN_C has these two. */
void tg_model_rate(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                   tg_real *rate);
void tg_model_rate_slopes(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                          tg_real *rate, tg_real *slopes);
#endif

#if TG_HAS_OPTIMISER
extern const tg_tuning tg_first_tuning;
extern const tg_real tg_first_multipliers[TG_ROWS]; /* the upper limit's, less the lower one's */

#if TG_WAYPOINTS > 0
/* The constraint that each waypoint's row repeats; those of one constraint are side by side. */
extern const int tg_waypoint_limit[TG_WAYPOINTS];
void tg_model_waypoints(const tg_real *x, const tg_real *u, const tg_real *previous,
                        const tg_real *d, const tg_real *p, tg_real *h);
#endif

/* The gradient is the cost's; the Hessian is that of cost + costate . f + multiplier . h, and its
 * nonzeros that are the same at each step go into `common`. */
void tg_model_expand_stage(const tg_real *x, const tg_real *u, const tg_real *previous,
                           const tg_real *d, const tg_real *p, const tg_real *costate,
                           const tg_real *multiplier, tg_real *transition, tg_real *rows,
                           tg_real *gradient, tg_real *hessian, tg_real *common);
void tg_model_expand_end(const tg_real *x, const tg_real *d, const tg_real *p,
                         const tg_real *multiplier, tg_real *rows, tg_real *gradient,
                         tg_real *hessian, tg_real *common);

/* With TG_INTEGRATE_IN_C, the Hessian of costate . rate. From this and the next,
 * planner/tg_adjoint.c makes tg_model_expand_stage. */
void tg_model_expand_rate(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                          const tg_real *costate, tg_real *curvature);

/* As tg_model_expand_stage, for the cost and the constraints alone. A build has it if it has
 * TG_INTEGRATE_IN_C or TG_INEXACT_HESSIAN. */
void tg_model_expand_cost(const tg_real *x, const tg_real *u, const tg_real *previous,
                          const tg_real *d, const tg_real *p, const tg_real *multiplier,
                          tg_real *rows, tg_real *gradient, tg_real *hessian, tg_real *common);
#endif

#endif
