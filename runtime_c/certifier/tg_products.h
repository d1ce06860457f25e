/* Products of rows with the generators. A project holds one of tg_narrow.c and tg_wide.c, which
 * differ only in the order of their sums. */
#ifndef TG_PRODUCTS_H
#define TG_PRODUCTS_H

#include "tg_set.h"
#include "tg_vector.h"

/* The absolute sum of slope * generator, for each of `rows` slopes, which are at most TG_BATCH. */
void tg_project(const tg_set *set, const tg_real *const slope[], int rows, tg_real sum[]);

/* The inputs' generators become gain * those of the states; `hull` receives each row's absolute
 * sum. */
void tg_feed_back(tg_set *set, const tg_real (*gain)[TG_NX], tg_real hull[TG_NU]);

/* The same for the states, from the slopes in (x, u). */
void tg_map(tg_set *set, const tg_form next[TG_NX], tg_real hull[TG_NX]);

#endif
