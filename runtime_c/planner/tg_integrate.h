/* A step that the C integrates from the rate, substep by substep, with its derivatives. */
#ifndef TG_INTEGRATE_H
#define TG_INTEGRATE_H

#include "../arith/tg_vector.h"
#include "../reach/tg_scheme.h"

/* A delay's pending inputs move up after TG_SWITCH substeps. Any that follow are a second phase,
 * with couplings of their own. These are the first of each stage of substep m. */
static inline const int *tg_stages_of(int m) {
    return &tg_first_coupling[((TG_PHASES > 1) && (m >= TG_SWITCH)) ? TG_STAGES : 0];
}

/* A row of derivatives in (x, u). */
#define TG_ROW TG_PADDED(TG_NXU)

static inline void tg_add_row(tg_real *to, tg_real weight, const tg_real *from) {
    TG_UNROLL
    for (int j = 0; j < TG_ROW; j += TG_STRIDE) {
        tg_store(&to[j], tg_load(&to[j]) + (weight * tg_load(&from[j])));
    }
}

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

/* Fill in the stages and the end, from element 0 of x and of its derivative. */
void tg_linearise_substep(int m, const tg_real *u, const tg_real *d, const tg_real *p,
                          tg_substep *substep);

#endif
