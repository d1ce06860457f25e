/* Order reduction within a step of many substeps. Each remainder is too small to earn a generator,
 * and boxing them all would lose what they share, such as the mass that a reaction conserves. But
 * those of one source are nearly parallel, so one generator holds them for a segment of the step.
 */
#include "tg_stages.h"
#include "tg_tuning.h"

/* A source's generators: its remainder in each stage, and then its pool. */
#define TG_POOLED (TG_STAGES + 1)

/* The multiple of `direction` that is nearest to `member`. It needs no rigour. */
static tg_real nearest(const tg_real *weight, const tg_real *direction, const tg_real *member) {
    tg_real along = TG_ZERO;
    tg_real length = TG_TINY;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real scaled = weight[i] * direction[i];
        along += scaled * (weight[i] * member[i]);
        length += scaled * scaled;
    }
    return along / length;
}

/* For any direction and ratios, each member is ratio * direction + rest. So they are enclosed by
 * one generator of the ratios' absolute sum, which becomes unknown `into`, and a box of the rests.
 * TG_POOLED + 3 roundings of that generator cover the products in the rests, the sum, and its
 * own. */
static void pool_source(int source, int into, const tg_real *weight, const tg_real *radius,
                        tg_affine *end) {
    tg_real member[TG_POOLED][TG_NX] = {0};
    tg_real direction[TG_NX] = {0};
    for (int s = 0; s < TG_POOLED; ++s) {
        const int first = (s < TG_STAGES) ? (TG_FIRST_REMAINDER + (s * TG_SOURCES)) : TG_FIRST_POOL;
        for (int i = 0; i < TG_NX; ++i) {
            member[s][i] = end[i].slope[first + source] * radius[first + source];
            end[i].slope[first + source] = TG_ZERO;
            direction[i] += member[s][i];
        }
    }
    tg_real length = TG_ZERO;
    for (int s = 0; s < TG_POOLED; ++s) {
        const tg_real ratio = nearest(weight, direction, member[s]);
        length += tg_abs(ratio);
        for (int i = 0; i < TG_NX; ++i) {
            end[i].error += tg_abs(member[s][i] - (ratio * direction[i]));
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        end[i].slope[into] = length * direction[i];
        const tg_real rounding = (tg_real)(TG_POOLED + 3) * TG_ROUND * tg_abs(end[i].slope[into]);
        end[i].error = tg_pad(end[i].error + rounding, TG_POOLED + 4);
    }
}

static int segment_of(int substep) {
    return (substep * TG_POOL_SEGMENTS) / TG_SUBSTEPS;
}

void tg_pool_remainders(int substep, tg_real radius[TG_SPAN], tg_affine end[TG_NX]) {
    const bool last = segment_of(substep + 1) > segment_of(substep);
    tg_real weight[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        weight[i] = TG_ONE / (end[i].size + tg_negligible[i]);
    }
    for (int source = 0; source < TG_POOLS; ++source) {
        const int into = (last ? TG_FIRST_REMAINDER : TG_FIRST_POOL) + source;
        pool_source(source, into, weight, radius, end);
        radius[into] = TG_ONE;
    }
}
