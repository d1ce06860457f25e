/* Moving a set on to its image under one step. */
#include "tg_set.h"

#include "../model/tg_patterns.h"
#include "tg_constant.h"
#include "tg_products.h"
#include "tg_sensors.h"

/* The inputs of this step are the previous ones of the next. An observer's rows are the next
 * step's already. */
static void remember_inputs(tg_set *set, tg_real hull[TG_NC], tg_real box[TG_NC]) {
    for (int i = 0; i < TG_NV; ++i) {
        const int input = TG_NX + tg_remembered[i];
        tg_copy(set->generator[TG_NXU + i], set->generator[input], set->count);
        set->centre[TG_NXU + i] = set->centre[input];
        hull[TG_NX + i] = tg_row_sum(set->generator[input], set->count);
        box[TG_NX + i] = set->box[input];
    }
    for (int j = TG_OBSERVER; j < TG_NG; ++j) {
        hull[j - TG_NU] = tg_row_sum(set->generator[j], set->count);
        box[j - TG_NU] = set->box[j];
    }
}

/* A sharp set is always boxed, since a stored plan may lie on its limits by such sets. */
static inline void reduce(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                          tg_real *score) {
#if TG_ABSORBS
    if (set->sharp) {
        tg_reduce_order(set, hull, box, score);
    } else {
        tg_absorb_generators(set, hull, box, score);
    }
#else
    tg_reduce_order(set, hull, box, score);
#endif
}

/* The generators become slope * G, with a new column for each disturbance and each carried
 * remainder. The box holds the form's error, TG_NXU roundings of its size for that product, and the
 * inputs' own box, which is the law's rounding. Each radius is padded for as many roundings as the
 * set has columns. */
void tg_set_advance(tg_set *set, const tg_image *image, tg_real *score) {
    const tg_form *next = image->state;
    const int count = image->generators;
    tg_real hull[TG_NC];
    tg_real box[TG_NC];
    tg_map(set, next, hull);
    remember_inputs(set, hull, box);
    const int first = tg_add_columns(set, TG_ND + count, TG_ND + TG_CARRIED);
    for (int i = 0; i < TG_NX; ++i) {
        tg_real error = next[i].error + ((tg_real)TG_NXU * TG_ROUND * next[i].size);
        for (int j = TG_NX; j < TG_NXU; ++j) {
            error += tg_abs(next[i].slope[j]) * set->box[j];
        }
        box[i] = tg_pad(error, TG_NU + 3);
        for (int j = 0; j < TG_ND; ++j) {
            set->generator[i][first + j] = next[i].slope[TG_NG + j] * set->box[TG_NG + j];
            hull[i] += tg_abs(set->generator[i][first + j]);
        }
        for (int c = 0; c < count; ++c) {
            set->generator[i][first + TG_ND + c] = image->generator[i][c];
            hull[i] += tg_abs(image->generator[i][c]);
        }
        set->centre[i] = next[i].centre;
    }
    tg_gather_constants(set, first, hull, box);
    if (score != NULL) {
        reduce(set, hull, box, score);
        for (int i = 0; i < TG_NC; ++i) {
            hull[i] = tg_row_sum(set->generator[tg_state_row(i)], set->count);
        }
    }
    for (int i = 0; i < TG_NC; ++i) {
        set->radius[tg_state_row(i)] = tg_pad(hull[i] + box[i], set->count + TG_LANES + 1);
    }
    tg_copy(&set->box[TG_NXU], &box[TG_NX], TG_NV + TG_NOBS);
    tg_add_box(set, box);
    tg_let_drift(set, false);
}
