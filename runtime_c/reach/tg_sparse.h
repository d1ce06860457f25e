/* Weighted sums of rows of generators, for many states. tg_wide.c takes them. */
#ifndef TG_SPARSE_H
#define TG_SPARSE_H

#include "tg_products.h"

/* The weights of a row that are not zero, and where their rows of generators begin. */
typedef struct {
    tg_vector sum; /* of the absolute values that it has made */
    tg_real weight[TG_NG];
    int offset[TG_NG];
    int terms;
} tg_sparse;

static inline void tg_gather(const tg_real *weight, int rows, int stride, tg_sparse *out) {
    size_t n = 0U;
    /* Only the terms are read, but Eva cannot tell that they are the ones that are written. */
    TG_CLEAR(out->weight);
    TG_CLEAR(out->offset);
    TG_UNROLL
    for (int j = 0; j < rows; ++j) {
        out->weight[n] = weight[j];
        out->offset[n] = j * stride;
        n += (tg_abs(weight[j]) <= TG_ZERO) ? 0U : 1U;
    }
    out->terms = (int)n;
    out->sum = tg_vector_zero();
}

/* Make each of the `rows` sums, whose stride is TG_COLUMNS. They go into `to`, unless it is NULL.
 */
void tg_combine(const tg_set *set, tg_sparse *a, int rows, tg_real (*to)[TG_COLUMNS]);

#endif
