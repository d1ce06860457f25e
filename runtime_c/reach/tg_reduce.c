/* Order reduction, which keeps the number of generators bounded. */
#include "tg_model.h"
#include "tg_set.h"

static unsigned int count_above(const tg_real *score, int count, tg_real threshold) {
    unsigned int above = 0U;
    for (int c = 0; c < count; ++c) {
        above += (score[c] > threshold) ? 1U : 0U;
    }
    return above;
}

tg_real tg_threshold(const tg_real *score, int count, tg_real least, int most) {
    tg_real threshold = least;
    for (int i = 0;
         (i < TG_THRESHOLD_ROUNDS) && (count_above(score, count, threshold) > (unsigned int)most);
         ++i) {
        threshold *= TG_THRESHOLD_GROWTH;
    }
    return threshold;
}

/* Old generators turn toward the closed loop's slowest mode, so they become parallel long before
 * they are small. For any `ratio`, column c is ratio * (the oldest) + rest: it is enclosed by
 * lengthening the oldest and boxing the rest. Returns false, with nothing changed, if the rest is
 * not small. The oldest is the first after the constants' columns. Of the three roundings, one is
 * for the product in the rest and two are for the new column. tg_reduce_order pads for the
 * subtraction and the sums. */
static bool merge(tg_real (*g)[TG_COLUMNS], int c, const tg_real weight[TG_NC], tg_real small,
                  tg_real box[TG_NC]) {
    tg_real along = TG_ZERO;
    tg_real length = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real oldest = weight[i] * g[tg_state_row(i)][TG_NCONST];
        along += oldest * (weight[i] * g[tg_state_row(i)][c]);
        length += oldest * oldest;
    }
    const tg_real ratio = along / length;
    tg_real rest[TG_NC];
    tg_real cost = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        rest[i] = tg_abs(g[tg_state_row(i)][c] - (ratio * g[tg_state_row(i)][TG_NCONST]));
        cost += weight[i] * rest[i];
    }
    const bool parallel = cost <= small;
    for (int i = 0; parallel && (i < TG_NC); ++i) {
        g[tg_state_row(i)][TG_NCONST] *= TG_ONE + tg_abs(ratio);
        box[i] += rest[i] + (TG_REAL(3.0) * TG_ROUND * tg_abs(g[tg_state_row(i)][TG_NCONST]));
    }
    return parallel;
}

static inline tg_real least_score(const tg_set *set) {
    const tg_real factor =
        (TG_COARSENING > 1) ? tg_clamp(set->coarsening, TG_ONE, (tg_real)TG_COARSENING) : TG_ONE;
    return TG_SMALL_SCORE + (factor * TG_COARSENESS * TG_COARSE_SCORE);
}

/* Girard's reduction: a generator's score is its 1-norm less its largest entry, which is zero if
 * it lies along an axis. Whichever are chosen, the box that they are added to encloses them.
 * The constants' columns stay as they are, since later steps add to them. */
void tg_reduce_order(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                     tg_real *TG_RESTRICT score) {
    tg_real(*TG_RESTRICT g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_real weight[TG_NC];
    tg_real rounding[TG_NC];
    const tg_real level = set->sharp ? TG_ZERO : TG_ROUNDING_LEVEL;
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real grain = level * tg_abs(set->centre[tg_state_row(i)]);
        rounding[i] = (hull[i] < (TG_ROUNDING_RADIUS * grain)) ? grain : TG_ZERO;
        weight[i] = TG_ONE / (hull[i] + box[i] + tg_negligible[i]);
    }
    for (int c = 0; c < TG_PADDED(count); ++c) {
        tg_real sum = TG_ZERO;
        tg_real largest = TG_ZERO;
        TG_UNROLL
        for (int i = 0; i < TG_NC; ++i) {
            const tg_real entry =
                weight[i] * tg_max(tg_abs(g[tg_state_row(i)][c]) - rounding[i], TG_ZERO);
            sum += entry;
            largest = tg_max(entry, largest);
        }
        score[c] = sum - largest;
    }
    const tg_real least = set->sharp ? TG_SHARP_SHARE : least_score(set);
    const tg_real threshold = tg_threshold(&score[TG_NCONST], count - TG_NCONST, least, TG_KEPT);
    const tg_real small = tg_min(TG_MERGE_SHARE * threshold, TG_MERGE_SCORE);
    int kept = TG_NCONST;
    for (int c = TG_NCONST; c < count; ++c) {
        if ((score[c] > threshold) && (kept < (TG_NCONST + TG_KEPT))) {
            const bool merged = (kept == (TG_NCONST + 1)) && merge(g, c, weight, small, box);
            if (!merged) {
                for (int i = 0; i < TG_NC; ++i) {
                    g[tg_state_row(i)][kept] = g[tg_state_row(i)][c];
                }
                ++kept;
            }
        } else {
            for (int i = 0; i < TG_NC; ++i) {
                box[i] += tg_abs(g[tg_state_row(i)][c]);
            }
        }
    }
    for (int i = 0; i < TG_NC; ++i) {
        box[i] = tg_pad(box[i], count + 2);
    }
    tg_keep_columns(set, kept);
}
