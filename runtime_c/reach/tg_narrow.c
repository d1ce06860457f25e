/* Products with the generators, for few states. A vector of each row stays in a register. */
#include "tg_products.h"

#define TG_GROUP ((TG_STRIDE > 1) ? TG_ROWS_AT_ONCE : 1)

/* The weighted sum of the first `rows` rows, in one vector of columns. */
static inline tg_vector combine(const tg_real *weight, const tg_vector *column, int rows) {
    tg_vector sum = weight[0] * column[0];
    TG_UNROLL
    for (int j = 1; j < rows; ++j) {
        sum += weight[j] * column[j];
    }
    return sum;
}

static inline void load_columns(tg_real (*g)[TG_COLUMNS], int c, int rows, tg_vector *column) {
    TG_UNROLL
    for (int j = 0; j < rows; ++j) {
        column[j] = tg_load(&g[j][c]);
    }
}

/* Several rows are taken together, since their sums need not wait for each other. */
TG_KERNEL void project_rows(const tg_set *set, const tg_real *const slope[], int rows,
                            tg_real spread[]) {
    tg_vector part[TG_GROUP];
    TG_UNROLL_SHORT
    for (int i = 0; i < rows; ++i) {
        part[i] = tg_vector_zero();
    }
    for (int c = 0; c < set->count; c += TG_STRIDE) {
        tg_vector column[TG_NG];
        load_columns(set->generator, c, TG_NG, column);
        TG_UNROLL_SHORT
        for (int i = 0; i < rows; ++i) {
            part[i] += tg_vector_abs(combine(slope[i], column, TG_NG));
        }
    }
    TG_UNROLL_SHORT
    for (int i = 0; i < rows; ++i) {
        spread[i] = tg_with_projection(set, spread[i], part[i]);
    }
}

void tg_project(const tg_set *set, const tg_real *const slope[], int rows, tg_real spread[]) {
    int i = 0;
    TG_UNROLL_SHORT
    for (int group = TG_GROUP; group > 0; --group) {
        while ((i + group) <= rows) {
            project_rows(set, &slope[i], group, &spread[i]);
            i += group;
        }
    }
}

void tg_feed_back(tg_set *set, const tg_real (*gain)[TG_NX], tg_real hull[TG_NU]) {
    tg_real(*g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_vector sum[TG_NU];
    for (int i = 0; i < TG_NU; ++i) {
        sum[i] = tg_vector_zero();
    }
    for (int c = 0; c < count; c += TG_STRIDE) {
        tg_vector column[TG_NX];
        load_columns(g, c, TG_NX, column);
        TG_UNROLL
        for (int i = 0; i < TG_NU; ++i) {
            const tg_vector image = combine(gain[i], column, TG_NX);
            tg_store(&g[TG_NX + i][c], image);
            sum[i] += tg_vector_abs(image);
        }
    }
    for (int i = 0; i < TG_NU; ++i) {
        hull[i] = tg_vector_total(sum[i]);
    }
}

void tg_map(tg_set *set, const tg_form next[TG_NX], tg_real hull[TG_NX]) {
    tg_real(*g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_vector sum[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        sum[i] = tg_vector_zero();
    }
    for (int c = 0; c < count; c += TG_STRIDE) {
        tg_vector column[TG_NXU];
        load_columns(g, c, TG_NXU, column);
        TG_UNROLL
        for (int i = 0; i < TG_NX; ++i) {
            const tg_vector image = combine(next[i].slope, column, TG_NXU);
            tg_store(&g[i][c], image);
            sum[i] += tg_vector_abs(image);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        hull[i] = tg_vector_total(sum[i]);
    }
}
