/* Completing a set of states with the inputs and the disturbances of one step. */
#include "tg_constant.h"
#include "tg_products.h"
#include "tg_sensors.h"

/* Each noisy sensor gets a generator. The inputs' box holds the rounding of the law, and the error
 * of any sensor for which no column is left. The measurement has one rounding. Its distance from
 * the plan has 3 TG_NX + 6: TG_NX + 2 for the law at run time, as many for the law at the centre,
 * and TG_NX for the gain's product with the generators. The planned input has one in each of those
 * two laws. */
static void add_feedback(tg_set *set, const tg_data *data, const tg_law *law) {
    const tg_real(*gain)[TG_NX] = law->gain;
    tg_real(*g)[TG_COLUMNS] = set->generator;
    tg_real hull[TG_NU];
    tg_feed_back(set, gain, hull);
    tg_real perturbation[TG_NX]; /* what rounding adds to the law's argument */
    int column = tg_add_columns(set, TG_NOISY, TG_NOISY);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real seen = set->radius[j] + data->sensor[j];
        const tg_real error = tg_abs(set->centre[j] - law->x[j]) + seen;
        perturbation[j] = (TG_ROUND * (tg_abs(set->centre[j]) + seen)) +
                          ((tg_real)((3 * TG_NX) + 6) * TG_ROUND * error) + TG_TINY;
        if (data->sensor[j] > TG_ZERO) {
            if ((TG_NOISY > 0) && (column < set->count)) {
                for (int i = 0; i < TG_NU; ++i) {
                    g[TG_NX + i][column] = gain[i][j] * data->sensor[j];
                    hull[i] += tg_abs(g[TG_NX + i][column]);
                }
                ++column;
            } else {
                perturbation[j] += data->sensor[j];
            }
        }
    }
    tg_apply_law(law, set->centre, &set->centre[TG_NX]);
    for (int i = 0; i < TG_NU; ++i) {
        tg_real rounding = TG_TWO * TG_ROUND * tg_abs(law->u[i]);
        for (int j = 0; j < TG_NX; ++j) {
            rounding += tg_abs(gain[i][j]) * perturbation[j];
        }
        set->box[TG_NX + i] = tg_pad(rounding, TG_NX + 8);
        set->radius[TG_NX + i] = tg_pad(hull[i] + set->box[TG_NX + i], set->count + TG_LANES);
    }
}

/* Each bound is the stated one plus its leeway, times `factor`. The box is half their width, and
 * holds the rounding of the nominal value, of those products and of the midpoint. */
TG_NOINLINE void add_disturbances(tg_set *set, const tg_data *data, int k, tg_real factor) {
    const tg_leeway *leeway = &data->leeway[k];
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real nominal = data->nominal[k][j];
        const tg_real below = factor * (data->below[k][j] + leeway->below[j]);
        const tg_real above = factor * (data->above[k][j] + leeway->above[j]);
        const tg_real width = below + above;
        const tg_real rounding = TG_TWO * TG_ROUND * (tg_abs(nominal) + (TG_TWO * width));
        set->centre[TG_NG + j] = nominal + (TG_HALF * (above - below));
        set->box[TG_NG + j] = tg_pad((TG_HALF * width) + rounding, 4);
        set->radius[TG_NG + j] = set->box[TG_NG + j];
    }
    tg_apply_learned(set);
    tg_note_constants(set, data, k);
}

static void set_floor(tg_set *set) {
    tg_real extent = TG_ONE;
    for (int j = 0; j < TG_NZ; ++j) {
        extent += set->radius[j];
    }
    set->floor = TG_TINY * extent;
}

void tg_set_open_loop(tg_set *set, const tg_data *data, int k, const tg_real u[TG_NU],
                      tg_real factor) {
    for (int i = 0; i < TG_NU; ++i) {
        set->centre[TG_NX + i] = u[i];
        set->box[TG_NX + i] = TG_ZERO;
        set->radius[TG_NX + i] = TG_ZERO;
    }
    add_disturbances(set, data, k, factor);
    set_floor(set);
}

void tg_set_close_loop(tg_set *set, const tg_data *data, const tg_law *law, int k) {
    if (law != NULL) {
        add_feedback(set, data, law);
        add_disturbances(set, data, k, data->leeway[k].widening);
    } else {
        for (int j = TG_NX; j < TG_NZ; ++j) {
            set->centre[j] = TG_ZERO;
            set->box[j] = TG_ZERO;
            set->radius[j] = TG_ZERO;
        }
        for (int j = TG_NX; j < TG_NG; ++j) {
            for (int c = 0; c < TG_PADDED(set->count); ++c) {
                set->generator[j][c] = TG_ZERO;
            }
        }
    }
    set_floor(set);
}
