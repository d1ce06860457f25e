/* Learned constants. The data keep their stated bounds, and a set carries what is known besides. */
#include "tg_model.h"
#include "tg_sensors.h"

tg_interval tg_stated_bounds(const tg_data *data, int c) {
    const int j = tg_learned_disturbance[c];
    tg_interval bounds;
    bounds.lo = tg_below(tg_below(data->nominal[0][j]) - data->below[0][j]);
    bounds.hi = tg_above(tg_above(data->nominal[0][j]) + data->above[0][j]);
    return bounds;
}

/* Without drift the result is the same at each step, so the steps share the constant's unknown. */
void tg_apply_learned(tg_set *set) {
    for (int c = 0; c < TG_LEARNED; ++c) {
        const int j = TG_NG + tg_learned_disturbance[c];
        const tg_real lower = tg_max(set->learned[c].lo, tg_below(set->centre[j] - set->box[j]));
        const tg_real upper = tg_min(set->learned[c].hi, tg_above(set->centre[j] + set->box[j]));
        const tg_real centre = (TG_HALF * lower) + (TG_HALF * upper);
        const tg_real radius = tg_pad(tg_max(upper - centre, centre - lower), 1);
        if ((lower <= upper) && (radius < set->box[j])) {
            set->centre[j] = centre;
            set->box[j] = radius;
            set->radius[j] = radius;
        }
    }
}

void tg_let_drift(tg_set *set, bool for_ever) {
    for (int c = 0; c < TG_LEARNED; ++c) {
        if (tg_drift[c] > TG_ZERO) {
            const tg_real way = for_ever ? TG_INF : tg_drift[c];
            set->learned[c].lo = tg_below(set->learned[c].lo - way);
            set->learned[c].hi = tg_above(set->learned[c].hi + way);
        }
    }
}
