#include "tg_linear_model.h"

#include "../model/tg_patterns.h"

/* An input's origin is what the law gives at the states', so only (x, v) drift. */
void tg_set_origin(const tg_set *start, const tg_law *law, tg_linear_model *model) {
    (void)memset(model, 0, sizeof *model);
    for (int i = 0; i < TG_NC; ++i) {
        model->origin[tg_state_row(i)] = start->centre[tg_state_row(i)];
    }
    tg_apply_law(law, start->centre, &model->origin[TG_NX]);
    for (int i = 0; i < TG_NU; ++i) {
        tg_copy(model->gain[i], law->gain[i], TG_NX);
    }
    for (int i = 0; i < TG_NV; ++i) {
        const int input = TG_NX + tg_remembered[i];
        model->slope[input][TG_NXU + i] = TG_ONE;
    }
}

/* That of previous input i, at the present origin. */
static tg_real drift_of_input(const tg_linear_model *model, int i) {
    return model->origin[TG_NX + tg_remembered[i]] - tg_next_origin(model)[TG_NXU + i];
}

/* What source n adds to state i. The disturbances come first, and then the new generators. */
static tg_real source_of(const tg_set *set, const tg_image *image, int n, int i) {
    tg_real entry = TG_ZERO;
    if (!tg_returns[i]) {
        /* Nothing in the loop depends on it. */
    } else if (n < TG_ND) {
        entry = image->state[i].slope[TG_NG + n] * set->radius[TG_NG + n];
    } else {
        entry = (n < (TG_ND + image->generators)) ? image->generator[i][n - TG_ND] : TG_ZERO;
    }
    return entry;
}

/* The model's source n stands for so much of the image's. Any share from -1 to 1 is sound, but a
 * constant's must be 1, since the start has that unknown too. */
static tg_real share_of(const tg_set *set, const tg_image *image, const tg_linear_model *model,
                        int n) {
    tg_real along = TG_ZERO;
    tg_real length = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real unit = set->radius[i] + tg_negligible[i];
        const tg_real own = model->source[n][i] / unit;
        along += own * (source_of(set, image, n, i) / unit);
        length += own * own;
    }
    const bool constant = (TG_NCONST > 0) && (n < TG_ND) && tg_is_constant[n];
    return constant ? TG_ONE : tg_clamp(along / length, -TG_ONE, TG_ONE);
}

/* How far the model's next state i is from the image's, at the set's centre and without its drift.
 * `size` receives the sum of the terms' magnitudes. */
static tg_real offset_of(const tg_set *set, const tg_image *image, const tg_linear_model *model,
                         int i, tg_real *size) {
    tg_real offset = image->state[i].centre - tg_next_origin(model)[i];
    *size = tg_abs(offset);
    for (int j = 0; j < TG_NXU; ++j) {
        const tg_real term = model->slope[j][i] * (set->centre[j] - model->origin[j]);
        offset -= term;
        *size += tg_abs(term);
    }
    return offset;
}

/* Bound r for each state: the image's own remainder, and all in which the model differs from it.
 * That is their difference at the centre, that of their slopes times the radii, and that of each
 * source from its share of the model's, with TG_NXU + 3 roundings of the terms. */
static void bound_remainder(const tg_set *set, const tg_image *image, const tg_linear_model *model,
                            tg_real remainder[TG_NX]) {
    tg_real share[TG_SOME(TG_MOST_SOURCES)] = {0};
    for (int n = 0; n < TG_MOST_SOURCES; ++n) {
        share[n] = share_of(set, image, model, n);
    }
    for (int i = 0; i < TG_NX; ++i) {
        const tg_form *form = &image->state[i];
        tg_real size;
        tg_real sum = tg_abs(offset_of(set, image, model, i, &size) - model->drift[i]);
        for (int j = 0; j < TG_NG; ++j) {
            const tg_real slope = (j < TG_NXU) ? model->slope[j][i] : TG_ZERO;
            sum += tg_abs(form->slope[j] - slope) * set->radius[j];
            sum += TG_TINY * tg_abs(slope); /* for an offset of the centre that is flushed to 0 */
        }
        for (int n = 0; n < TG_MOST_SOURCES; ++n) {
            const tg_real source = source_of(set, image, n, i);
            sum += tg_abs(source - (share[n] * model->source[n][i]));
            size += tg_abs(source) + tg_abs(model->source[n][i]);
        }
        sum += form->error + ((tg_real)(TG_NXU + 3) * TG_ROUND * size) + set->floor;
        remainder[i] = tg_returns[i] ? tg_pad(sum, TG_NZ + TG_CARRIED + 8) : TG_ZERO;
    }
}

static tg_real own_remainder(const tg_image *image, int i) {
    tg_real sum = image->state[i].error;
    for (int c = 0; c < tg_within(image->generators, 0, TG_CARRIED); ++c) {
        sum += tg_abs(image->generator[i][c]);
    }
    return tg_returns[i] ? sum : TG_ZERO;
}

void tg_estimate_growth(const tg_image *image, const tg_linear_model *model,
                        tg_real growth[TG_NG]) {
    for (int j = 0; j < TG_NG; ++j) {
        growth[j] =
            (j < TG_NX) ? tg_max(own_remainder(image, j) - model->fitted[j], TG_ZERO) : TG_ZERO;
    }
}

void tg_fit_model(const tg_set *set, const tg_image *image, tg_linear_model *model) {
    model->sources = TG_ND + tg_within(image->generators, 0, TG_CARRIED);
    for (int i = 0; i < TG_NX; ++i) {
        tg_real size;
        for (int j = 0; j < TG_NXU; ++j) {
            const bool used = tg_returns[i] && tg_is_in_loop(j);
            model->slope[j][i] = used ? image->state[i].slope[j] : TG_ZERO;
        }
        for (int n = 0; n < TG_MOST_SOURCES; ++n) {
            model->source[n][i] = source_of(set, image, n, i);
        }
        model->fitted[i] = own_remainder(image, i);
        model->drift[i] = tg_returns[i] ? offset_of(set, image, model, i, &size) : TG_ZERO;
    }
    for (int i = 0; i < TG_NV; ++i) {
        model->drift[TG_NXU + i] = drift_of_input(model, i);
    }
    bound_remainder(set, image, model, model->error);
}

/* An input's r is the rounding of the measurement, and 2 TG_NX + 6 roundings of its distance from
 * the plan, for the law at run time and at the origin. That of a previous input is what its drift
 * differs by at this phase, whose rounding tg_add_rounding covers. NaN is kept. */
void tg_find_excess(const tg_set *set, const tg_image *image, const tg_law *law,
                    const tg_real sensor[TG_NX], const tg_real reach[TG_NG],
                    const tg_linear_model *model, tg_real excess[TG_NG]) {
    bound_remainder(set, image, model, excess);
    for (int i = 0; i < TG_NX; ++i) {
        excess[i] = tg_max(TG_ZERO, excess[i] - model->error[i]);
    }
    for (int i = 0; i < TG_NU; ++i) {
        tg_real rounding = TG_TWO * TG_ROUND * tg_abs(law->u[i]);
        for (int j = 0; j < TG_NX; ++j) {
            const tg_real seen = reach[j] + sensor[j];
            const tg_real error = tg_abs(model->origin[j] - law->x[j]) + seen;
            const tg_real terms =
                (tg_abs(model->origin[j]) + seen) + ((tg_real)((2 * TG_NX) + 6) * error);
            rounding += tg_returns[j] ? (tg_abs(law->gain[i][j]) * ((TG_ROUND * terms) + TG_TINY))
                                      : TG_ZERO;
        }
        excess[TG_NX + i] = tg_pad(rounding, TG_NX + 8);
    }
    for (int i = 0; i < TG_NV; ++i) {
        excess[TG_NXU + i] = tg_abs(drift_of_input(model, i) - model->drift[TG_NXU + i]);
    }
}
