/* What is generated for each plant. Sparse results are in the order of tg_patterns.h. */
#ifndef TG_MODEL_H
#define TG_MODEL_H

#include "tg_real.h"

/* The first and the last step at which a limit applies. */
typedef struct {
    int first;
    int last;
} tg_span;

extern const tg_span tg_limit_span[TG_NY];
extern const tg_plan tg_first_plan;
extern const tg_real tg_first_previous[TG_NU]; /* the input before step 0 */

/* The state at a plan's start is data: only limits that involve the input are enforced there. */
static inline bool tg_is_enforced(int limit, int k, int start) {
    const tg_span span = tg_limit_span[limit];
    return (k >= span.first) && (k <= span.last) && ((k > start) || (span.last < TG_N));
}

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
    tg_real sensor[TG_NX];
} tg_packed_data;

extern const tg_packed_data tg_first_data;

#if TG_HAS_CERTIFIER
extern const tg_weights tg_first_weights;
extern const bool tg_parameter_is_certified[TG_SOME(TG_NP)]; /* false if only the cost uses it */
extern const bool tg_parameter_moves_plant[TG_SOME(TG_NP)];  /* true if the dynamics use it */
extern const tg_real tg_negligible[TG_NX];                   /* a radius too small to care for */

void tg_model_next(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                   tg_real *next);
void tg_model_slopes(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                     tg_real *slopes);
void tg_model_stage(const tg_real *x, const tg_real *u, const tg_real *previous, const tg_real *p,
                    tg_real *cost, tg_real *h);
void tg_model_end(const tg_real *x, const tg_real *p, tg_real *cost, tg_real *h);
#endif

#if TG_HAS_OPTIMISER
extern const tg_tuning tg_first_tuning;

/* The gradient is the cost's; the Hessian is that of cost + costate . f + multiplier . h. */
void tg_model_expand_stage(const tg_real *x, const tg_real *u, const tg_real *previous,
                           const tg_real *d, const tg_real *p, const tg_real *costate,
                           const tg_real *multiplier, tg_real *transition, tg_real *rows,
                           tg_real *gradient, tg_real *hessian);
void tg_model_expand_end(const tg_real *x, const tg_real *p, const tg_real *multiplier,
                         tg_real *rows, tg_real *gradient, tg_real *hessian);
#endif

#endif
