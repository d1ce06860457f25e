/* Products of rows with the generators. A project holds one of tg_narrow.c and tg_wide.c, which
 * differ only in the order of their sums. */
#ifndef TG_PRODUCTS_H
#define TG_PRODUCTS_H

#include "tg_zonotope.h"

/* Add the absolute sum of slope * generator to `spread`, for each of `rows` slopes. */
void tg_project(const tg_set *set, const tg_real *const slope[], int rows, tg_real spread[]);

/* What the generators leave out of the spread, and the rounding of their products. */
static inline tg_real tg_beside_generators(const tg_set *set, const tg_real slope[TG_WIDTH],
                                           tg_real size) {
    tg_real rest = (tg_real)TG_NG * TG_ROUND * size;
    for (int j = TG_NX; j < TG_NZ; ++j) {
        rest += tg_abs(slope[j]) * set->box[j];
    }
    return rest;
}

/* Make that addition for one row. It pads both terms, of which the first has up to TG_NZ + TG_NX +
 * 3 roundings. */
static inline tg_real tg_with_projection(const tg_set *set, tg_real rest, tg_vector sum) {
    return tg_pad(rest + tg_vector_total(sum), set->count + TG_LANES + TG_NZ + TG_NX + 4);
}

/* The inputs' generators become gain * those of the states; `hull` receives each row's absolute
 * sum. */
void tg_feed_back(tg_set *set, const tg_real (*gain)[TG_NX], tg_real hull[TG_NU]);

/* The states' generators become the slopes in (x, u) times the old ones; `hull` is as above. */
void tg_map(tg_set *set, const tg_form next[TG_NX], tg_real hull[TG_NX]);

#endif
