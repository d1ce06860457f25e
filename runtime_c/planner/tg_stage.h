/* The parts of a tg_stage. Nonzeros are numbered as in tg_patterns.h. */
#ifndef TG_STAGE_H
#define TG_STAGE_H

#include "../arith/tg_real.h"
#include "../include/tg_private_optimiser.h"
#include "../model/tg_patterns.h"

#define TG_ROWS_IN(stage) (&(stage)->jacobians[TG_VARYING_TRANSITION])
#define TG_LAW_IN(stage, input) (&(stage)->law[TG_LAW_BEFORE(input)])

/* The nonzeros of step k's Hessian that are stored once, in a tg_optimiser_work. */
#define TG_COMMON_AT(work, k) ((work)->common[((k) < TG_N) ? 0 : 1])

static inline tg_real tg_transition_entry(const tg_stage *stage, int n) {
    return (n < TG_VARYING_TRANSITION) ? stage->jacobians[n]
                                       : tg_fixed_transition[n - TG_VARYING_TRANSITION];
}

static inline tg_real tg_hessian_entry(const tg_stage *stage, const tg_real *common, int n) {
    return (n < TG_VARYING_HESSIAN) ? stage->hessian[n] : common[n - TG_VARYING_HESSIAN];
}

#endif
