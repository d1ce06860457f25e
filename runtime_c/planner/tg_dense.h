/* Products of dense matrices, a block of registers at a time. They serve the gains and the
 * optimiser: no rounding here can harm the certificate. */
#ifndef TG_DENSE_H
#define TG_DENSE_H

#include "../arith/tg_vector.h"
#include "../include/tg_private_optimiser.h"

/* Replace the symmetric m, in x, by f' m f, in (x, u). With `moves`, both also have the TG_NW
 * previous inputs. Only the lower triangle of m counts. */
void tg_congruence(tg_real (*m)[TG_DENSE_ROW], tg_real (*f)[TG_DENSE_ROW], bool moves);

/* to -= factor * from, in the first `count` entries of such a row, and maybe in later ones. */
static inline void tg_eliminate(tg_real *to, tg_real factor, const tg_real *from, int count) {
    if (TG_DENSE) {
        TG_UNROLL
        for (int j = 0; j < count; j += TG_STRIDE) {
            tg_store(&to[j], tg_load(&to[j]) - (factor * tg_load(&from[j])));
        }
    } else {
        TG_UNROLL
        for (int j = 0; j < count; ++j) {
            to[j] -= factor * from[j];
        }
    }
}

#endif
