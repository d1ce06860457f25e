/* Products with the generators, for many states. They are taken a block of columns at a time, which
 * stays in the cache while each row is made from it. Zero weights are skipped. */
#include "tg_sparse.h"

#define TG_BLOCK_WIDTH (TG_BLOCK * TG_STRIDE)

TG_KERNEL void combine_row(tg_sparse *a, const tg_real *from, int vectors, tg_real *to) {
    tg_vector image[TG_BLOCK];
    TG_UNROLL_SHORT
    for (int v = 0; v < vectors; ++v) {
        image[v] = tg_vector_zero();
    }
    for (int n = 0; n < a->terms; ++n) {
        const tg_real *row = &from[a->offset[n]];
        TG_UNROLL_SHORT
        for (int v = 0; v < vectors; ++v) {
            image[v] += a->weight[n] * tg_load(&row[v * TG_STRIDE]);
        }
    }
    tg_vector sum[2] = {a->sum, tg_vector_zero()};
    TG_UNROLL_SHORT
    for (int v = 0; v < vectors; ++v) {
        if (to != NULL) {
            tg_store(&to[v * TG_STRIDE], image[v]);
        }
        sum[v % 2] += tg_vector_abs(image[v]);
    }
    a->sum = sum[0] + sum[1];
}

/* Combine up to a block of the `columns` that begin at `from`, into column c of `to` unless that is
 * NULL. Each size has a kernel of its own. */
TG_NOINLINE void combine(tg_sparse *a, int rows, const tg_real *from, int columns,
                         tg_real (*to)[TG_COLUMNS], int c) {
    const int vectors = tg_within((columns + (TG_STRIDE - 1)) / TG_STRIDE, 1, TG_BLOCK);
    TG_UNROLL_SHORT
    for (int size = 1; size <= TG_BLOCK; ++size) {
        for (int i = 0; (size == vectors) && (i < rows); ++i) {
            combine_row(&a[i], from, size, (to != NULL) ? &to[i][c] : NULL);
        }
    }
}

static inline void total(const tg_sparse *a, int rows, tg_real *sum) {
    for (int i = 0; i < rows; ++i) {
        sum[i] = tg_vector_total(a[i].sum);
    }
}

void tg_combine(const tg_set *set, tg_sparse *a, int rows, tg_real (*to)[TG_COLUMNS]) {
    const tg_real *g = (const tg_real *)set->generator;
    for (int c = 0; c < set->count; c += TG_BLOCK_WIDTH) {
        combine(a, rows, &g[c], set->count - c, to, c);
    }
}

void tg_project(const tg_set *set, const tg_real *const slope[], int rows, tg_real spread[]) {
    tg_sparse a[TG_BATCH];
    for (int i = 0; i < rows; ++i) {
        tg_gather(slope[i], TG_NG, TG_COLUMNS, &a[i]);
    }
    tg_combine(set, a, rows, NULL);
    for (int i = 0; i < rows; ++i) {
        spread[i] = tg_with_projection(set, spread[i], a[i].sum);
    }
}

void tg_feed_back(tg_set *set, const tg_real (*gain)[TG_NX], tg_real hull[TG_NU]) {
    tg_sparse a[TG_NU];
    for (int i = 0; i < TG_NU; ++i) {
        tg_gather(gain[i], TG_NX, TG_COLUMNS, &a[i]);
    }
    tg_combine(set, a, TG_NU, &set->generator[TG_NX]);
    total(a, TG_NU, hull);
}

void tg_map(tg_set *set, const tg_form next[TG_NX], tg_real hull[TG_NX]) {
    tg_real(*g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_sparse a[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        tg_gather(next[i].slope, TG_NXU, TG_BLOCK_WIDTH, &a[i]);
    }
    for (int c = 0; c < count; c += TG_BLOCK_WIDTH) {
        const int width = tg_within(count - c, 1, TG_BLOCK_WIDTH);
        tg_vector old[TG_NXU * TG_BLOCK];
        /*@ split width; */
        /*@ loop unroll TG_BLOCK; */
        for (int v = 0; (v * TG_STRIDE) < width; ++v) {
            TG_UNROLL
            for (int j = 0; j < TG_NXU; ++j) {
                old[(j * TG_BLOCK) + v] = tg_load(&g[j][c + (v * TG_STRIDE)]);
            }
        }
        combine(a, TG_NX, (const tg_real *)old, width, g, c);
    }
    total(a, TG_NX, hull);
}
