/* For many states: several vectors of the result stay in registers, and zero weights are skipped.
 */
#include "tg_products.h"

#define TG_BLOCK 8 /* vectors */
#define TG_BLOCK_WIDTH (TG_BLOCK * TG_STRIDE)

/* The weights of a row that are not zero, and the rows of generators that they belong to. */
typedef struct {
    tg_real weight[TG_NG];
    int row[TG_NG];
    int terms;
} tg_sparse;

static void gather(const tg_real *weight, int rows, tg_sparse *out) {
    int n = 0;
    for (int j = 0; j < rows; ++j) {
        out->weight[n] = weight[j];
        out->row[n] = j;
        n += (weight[j] != TG_ZERO) ? 1 : 0;
    }
    out->terms = n;
}

/* Blend `vectors` vectors of rows that are `stride` apart into `to`, unless that is NULL. Returns
 * their absolute sum. */
TG_KERNEL tg_vector blend_block(const tg_sparse *a, const tg_real *from, int stride, int vectors,
                                tg_real *to) {
    tg_vector image[TG_BLOCK];
    TG_UNROLL_SHORT
    for (int v = 0; v < vectors; ++v) {
        image[v] = tg_vector_zero();
    }
    for (int n = 0; n < a->terms; ++n) {
        const tg_real *row = &from[a->row[n] * stride];
        TG_UNROLL_SHORT
        for (int v = 0; v < vectors; ++v) {
            image[v] += a->weight[n] * tg_load(&row[v * TG_STRIDE]);
        }
    }
    tg_vector sum = tg_vector_zero();
    TG_UNROLL_SHORT
    for (int v = 0; v < vectors; ++v) {
        if (to != NULL) {
            tg_store(&to[v * TG_STRIDE], image[v]);
        }
        sum += tg_vector_abs(image[v]);
    }
    return sum;
}

/* The same for `count` columns, in blocks whose size the compiler knows. */
TG_KERNEL tg_vector blend(const tg_sparse *a, const tg_real *from, int stride, int count,
                          tg_real *to) {
    tg_vector sum = tg_vector_zero();
    int c = 0;
    TG_UNROLL_SHORT
    for (int halvings = 0; halvings < 4; ++halvings) {
        const int vectors = (int)((unsigned int)TG_BLOCK >> (unsigned int)halvings);
        while ((c + ((vectors - 1) * TG_STRIDE)) < count) {
            sum += blend_block(a, &from[c], stride, vectors, (to != NULL) ? &to[c] : NULL);
            c += vectors * TG_STRIDE;
        }
    }
    return sum;
}

tg_real tg_project(const tg_set *set, const tg_real slope[TG_WIDTH]) {
    tg_sparse a;
    gather(slope, TG_NG, &a);
    return tg_vector_total(
        blend(&a, (const tg_real *)set->generator, TG_COLUMNS, set->count, NULL));
}

void tg_feed_back(tg_set *set, const tg_real (*gain)[TG_NX], tg_real hull[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        tg_sparse a;
        gather(gain[i], TG_NX, &a);
        hull[i] = tg_vector_total(blend(&a, (const tg_real *)set->generator, TG_COLUMNS, set->count,
                                        set->generator[TG_NX + i]));
    }
}

void tg_map(tg_set *set, const tg_form next[TG_NX], tg_real hull[TG_NX]) {
    tg_real(*g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_sparse a[TG_NX];
    tg_vector sum[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        gather(next[i].slope, TG_NXU, &a[i]);
        sum[i] = tg_vector_zero();
    }
    for (int c = 0; c < count; c += TG_BLOCK_WIDTH) {
        const int width = ((count - c) < TG_BLOCK_WIDTH) ? (count - c) : TG_BLOCK_WIDTH;
        tg_vector old[TG_NXU * TG_BLOCK];
        for (int v = 0; (v * TG_STRIDE) < width; ++v) {
            TG_UNROLL
            for (int j = 0; j < TG_NXU; ++j) {
                old[(j * TG_BLOCK) + v] = tg_load(&g[j][c + (v * TG_STRIDE)]);
            }
        }
        for (int i = 0; i < TG_NX; ++i) {
            sum[i] += blend(&a[i], (const tg_real *)old, TG_BLOCK_WIDTH, width, &g[i][c]);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        hull[i] = tg_vector_total(sum[i]);
    }
}
