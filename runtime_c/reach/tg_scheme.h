/* A step as TG_SUBSTEPS substeps of TG_STAGES evaluations of the rate each. */
#ifndef TG_SCHEME_H
#define TG_SCHEME_H

#include "../arith/tg_vector.h"
#include "tg_model.h"

/* Add weight * (element `source` of the substep's rates, stage after stage) to state `row`. */
typedef struct {
    tg_real weight; /* an exact value, rounded to tg_real */
    int row;
    int source;
} tg_coupling;

/* Those from tg_first_coupling[s] on, in the order of their rows, lead from the substep's start to
 * the argument of stage s + 1 or, after the last stage, to its end. */
extern const tg_coupling tg_couplings[];
extern const int tg_first_coupling[];

/* A delay's pending inputs move up after TG_SWITCH substeps. Any that follow are a second phase,
 * with couplings of their own. These are the first of each stage of substep m. */
static inline const int *tg_stages_of(int m) {
    return &tg_first_coupling[((TG_PHASES > 1) && (m >= TG_SWITCH)) ? TG_STAGES : 0];
}

/* The same from the TG_SOURCES results of the rate's tape: each state's own part of its rate, then
 * the nonlinear terms that several share. */
extern const tg_coupling tg_source_couplings[];
extern const int tg_first_source_coupling[TG_STAGES + 1];

/* A row of derivatives in (x, u). */
#define TG_ROW TG_PADDED(TG_NXU)

static inline void tg_add_row(tg_real *to, tg_real weight, const tg_real *from) {
    TG_UNROLL
    for (int j = 0; j < TG_ROW; j += TG_STRIDE) {
        tg_store(&to[j], tg_load(&to[j]) + (weight * tg_load(&from[j])));
    }
}

#if TG_LOOPED
/* A substep at a point: each stage's argument, and last the end, with their derivatives in (x, u).
 */
typedef struct {
    tg_real derivative[TG_STAGES + 1][TG_NX][TG_ROW];
    tg_real x[TG_STAGES + 1][TG_NX];
    tg_real slopes[TG_STAGES][TG_SOME(TG_NNZ_RATE_SLOPES)];
} tg_substep;

/* Move x on by substep m. */
void tg_take_substep(int m, tg_real x[TG_NX], const tg_real *u, const tg_real *d, const tg_real *p);

/* Start at x, with the identity for its derivative. */
void tg_begin_substep(const tg_real x[TG_NX], tg_substep *substep);

/* Fill in the rest from element 0 of x and of its derivative. */
void tg_linearise_substep(int m, const tg_real *u, const tg_real *d, const tg_real *p,
                          tg_substep *substep);
#endif

#endif
