/* How coarsely a step is enclosed. Every choice that is made here is sound. */
#ifndef TG_COARSENESS_H
#define TG_COARSENESS_H

#include "tg_model.h"
#include "tg_zonotope.h"

/* Whether the coarseness follows the tube's width. TG_COARSENING is 0 without any coarseness. */
#define TG_ADAPTS ((TG_COARSENING > 0) && (TG_COARSE_STEP || TG_CONTINUOUS || (TG_COARSENING > 1)))

static inline tg_real tg_state_scale(int i) {
    return tg_negligible[i] / TG_NEGLIGIBLE_SHARE;
}

/* A tube that is narrow beside these limits, and beside its states' scales, can spare more width.
 */
static inline tg_real tg_coarsening(const tg_set *set, const tg_real *lower, const tg_real *upper) {
    tg_real share = TG_TINY;
    for (int j = 0; j < TG_NXU; ++j) {
        const tg_real width = upper[j] - lower[j];
        const tg_real room = (j < TG_NX) ? tg_min(width, tg_state_scale(j)) : width;
        share = tg_max(set->radius[j] / ((room > TG_ZERO) ? room : TG_INF), share);
    }
    const tg_real ratio = TG_WIDE_SHARE / share;
    return tg_clamp(ratio * ratio, TG_ONE, TG_MOST_COARSENING);
}

/* The share of a radius that a coarse step's remainder may have. */
static inline tg_real tg_coarse_tolerance(const tg_set *set) {
    return TG_USUAL_TOLERANCE * tg_clamp(set->coarsening, TG_ONE, TG_MOST_LENIENCY);
}

/* That radius for state i, but for what the step's disturbances add. */
static inline tg_real tg_compared_radius(const tg_set *set, int i) {
    const tg_real size = tg_min(tg_abs(set->centre[i]), tg_state_scale(i));
    return set->radius[i] + tg_min(TG_ALLOWANCE_RADII * set->radius[i], TG_ALLOWANCE_SHARE * size) +
           tg_negligible[i];
}

#endif
