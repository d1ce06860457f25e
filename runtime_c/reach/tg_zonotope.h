/* The set that a tube carries: a zonotope in (x, u, v), times a box of disturbances. tg_set.h has
 * the operations on it. */
#ifndef TG_ZONOTOPE_H
#define TG_ZONOTOPE_H

#include "../arith/tg_vector.h"
#include "../include/tg_private_tube.h"
#include "tg_tuning.h"

/* The row of z that holds element i of (x, v), which is what passes from step to step. */
static inline int tg_state_row(int i) {
    return (i < TG_NX) ? i : (i + TG_NU);
}

/* The absolute sum of a row of generators, rounded to nearest. */
static inline tg_real tg_row_sum(const tg_real *row, int count) {
    tg_vector sum = tg_vector_zero();
    for (int c = 0; c < count; c += TG_STRIDE) {
        sum += tg_vector_abs(tg_load(&row[c]));
    }
    return tg_vector_total(sum);
}

#endif
