/* Finding a direction needs no rigour, since `separates` alone decides. */
#include "tg_separate.h"

#include "../arith/tg_vector.h"
#include "tg_tally.h"

#define TG_SIDE TG_PADDED(TG_NX)

/* Without sensor error the first generators are mere rounding, and do not steer the search. */
#define TG_FIRST_UNCERTAINTY ((TG_NOISY > 0) ? 0 : TG_NX)

/* NaN and overflow separate nothing. */
static bool separates(tg_residual_set *set, const tg_real direction[TG_NX]) {
    tg_real along = TG_ZERO;
    tg_real shift = TG_ZERO;
    tg_real disturbed = TG_ZERO; /* the part of the support that grows with the bounds */
    tg_real support = TG_ZERO;
    tg_real products = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        along += direction[i] * set->residual[i];
        shift += direction[i] * set->shift[i];
        support += tg_abs(direction[i]) * set->box[i];
        products += tg_abs(direction[i]) * (tg_abs(set->residual[i]) + set->radius[i]);
    }
    for (int c = 0; c < TG_UNCERTAINTIES; ++c) {
        tg_real image = TG_ZERO;
        for (int i = 0; i < TG_NX; ++i) {
            image += direction[i] * set->generator[i][c];
        }
        support += tg_abs(image);
        disturbed += (c < TG_NX) ? TG_ZERO : tg_abs(image);
    }
    const tg_real rate = disturbed + (((along + shift) < TG_ZERO) ? -shift : shift);
    /* On the closed side of a one-sided bound, the rate may round to below zero. */
    const tg_real unexplained = tg_max(tg_abs(along + shift) - (support - disturbed), TG_ZERO);
    set->needed = tg_max(unexplained / rate, set->needed);
    TG_TALLY(set, TG_RATE_DIRECTION);
    const tg_real rounding = (tg_real)(TG_NX + 1) * TG_ROUND * products;
    return tg_abs(along) > tg_pad(support + rounding, TG_NX + TG_UNCERTAINTIES + 2);
}

/* Add a multiple of the first `count` entries, and of any up to the next whole vector. */
static inline void add_row(tg_real *to, tg_real factor, const tg_real *from, int count) {
    for (int j = 0; j < count; j += TG_STRIDE) {
        tg_store(&to[j], tg_load(&to[j]) + (factor * tg_load(&from[j])));
    }
}

/* Solve m y = b in place of b, for a positive definite m of which the lower triangle is given. */
static void solve(tg_real m[TG_NX][TG_SIDE], tg_real b[TG_NX]) {
    for (int v = TG_NX - 1; v > 0; --v) {
        for (int i = 0; i < v; ++i) {
            const tg_real ratio = m[v][i] / m[v][v];
            b[i] -= ratio * b[v];
            add_row(m[i], -ratio, m[v], i + 1);
        }
    }
    for (int v = 0; v < TG_NX; ++v) {
        for (int i = 0; i < v; ++i) {
            b[v] -= m[v][i] * b[i];
        }
        b[v] /= m[v][v];
    }
}

/* The multiplier of the weighted least-squares explanation of `target`. `weight` is for the
 * generators, then the box. Where the set is flat, a ridge keeps the equations definite; `target`
 * receives the part that only the ridge explains. */
static void find_direction(const tg_residual_set *set,
                           const tg_real weight[TG_UNCERTAINTIES + TG_NX], tg_real target[TG_NX],
                           tg_real direction[TG_NX]) {
    tg_real m[TG_NX][TG_SIDE];
    TG_CLEAR(m);
    for (int c = TG_FIRST_UNCERTAINTY; c < TG_UNCERTAINTIES; ++c) {
        const tg_real inverse = TG_ONE / weight[c];
        tg_real unit[TG_SIDE] = {0};
        for (int i = 0; i < TG_NX; ++i) {
            unit[i] = set->generator[i][c] / set->radius[i];
        }
        for (int i = 0; i < TG_NX; ++i) {
            add_row(m[i], unit[i] * inverse, unit, i + 1);
        }
    }
    tg_real ridge[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real side = set->box[i] / set->radius[i];
        ridge[i] = TG_LAWSON_RIDGE * m[i][i];
        m[i][i] += ridge[i] + ((side * side) / weight[TG_UNCERTAINTIES + i]);
        direction[i] = target[i] / set->radius[i];
    }
    solve(m, direction);
    for (int i = 0; i < TG_NX; ++i) {
        target[i] = ridge[i] * direction[i] * set->radius[i];
        direction[i] /= set->radius[i];
    }
}

/* Lawson's iteration, toward the explanation whose largest entry is least. Returns true if the one
 * that goes with this direction is within the bounds. */
static bool reweigh(const tg_residual_set *set, const tg_real direction[TG_NX],
                    tg_real weight[TG_UNCERTAINTIES + TG_NX]) {
    tg_real image[TG_UNCERTAINTIES + TG_NX] = {0};
    for (int i = 0; i < TG_NX; ++i) {
        for (int c = TG_FIRST_UNCERTAINTY; c < TG_UNCERTAINTIES; ++c) {
            image[c] += direction[i] * set->generator[i][c];
        }
        image[TG_UNCERTAINTIES + i] = direction[i] * set->box[i];
    }
    bool within = true;
    tg_real total = TG_TINY;
    for (int c = 0; c < (TG_UNCERTAINTIES + TG_NX); ++c) {
        within = within && (tg_abs(image[c]) <= weight[c]);
        total += tg_abs(image[c]);
    }
    for (int c = 0; c < (TG_UNCERTAINTIES + TG_NX); ++c) {
        weight[c] = tg_max(tg_abs(image[c]) / total, TG_LEAST_WEIGHT);
    }
    return within;
}

static bool fits_box(const tg_residual_set *set, const tg_real rest[TG_NX]) {
    bool inside = true;
    for (int i = 0; i < TG_NX; ++i) {
        inside = inside && (tg_abs(rest[i]) <= set->box[i]);
    }
    return inside;
}

/* Lawson's iteration is slow to tell the two largest uncertainties apart. Where only one
 * explanation exists, the best direction is the one that sees the largest disturbance and no other.
 */
static void single_out(const tg_residual_set *set, const tg_real weight[TG_UNCERTAINTIES + TG_NX],
                       tg_real direction[TG_NX]) {
    tg_real alone[TG_UNCERTAINTIES + TG_NX];
    tg_real target[TG_NX];
    int largest = TG_NX;
    for (int c = 0; c < (TG_UNCERTAINTIES + TG_NX); ++c) {
        alone[c] = TG_LEAST_WEIGHT;
    }
    for (int c = TG_NX; c < TG_UNCERTAINTIES; ++c) {
        largest = (weight[c] > weight[largest]) ? c : largest;
    }
    alone[largest] = TG_ONE;
    tg_copy(target, set->residual, TG_NX);
    find_direction(set, alone, target, direction);
}

#if TG_RESUMABLE
#define first_round(set) tg_within((set)->skipped_rounds, 0, TG_LAWSON_ROUNDS)
#else
#define first_round(set) 0
#endif

int tg_separate(tg_residual_set *set) {
    tg_real direction[TG_NX] = {0};
    tg_real weight[TG_UNCERTAINTIES + TG_NX];
    int state = 0;
    for (int i = 1; i < TG_NX; ++i) {
        const tg_real share = tg_abs(set->residual[i]) / set->radius[i];
        state = (share > (tg_abs(set->residual[state]) / set->radius[state])) ? i : state;
    }
    direction[state] = TG_ONE;
    bool outside = separates(set, direction);
    bool inside = false;
    TG_RESET_TALLY(set); /* The first direction took no search. */
    for (int c = 0; c < (TG_UNCERTAINTIES + TG_NX); ++c) {
        weight[c] = TG_ONE;
    }
    for (int round = first_round(set); (round < TG_LAWSON_ROUNDS) && !outside && !inside; ++round) {
        tg_real rest[TG_NX];
        tg_real first[TG_NX];
        tg_copy(rest, set->residual, TG_NX);
        find_direction(set, weight, rest, first);
        tg_copy(direction, first, TG_NX);
        outside = separates(set, direction);
        if (!outside && !fits_box(set, rest)) {
            find_direction(set, weight, rest, direction); /* straight across the flat side */
            outside = separates(set, direction);
        }
        inside = reweigh(set, first, weight);
        if (!outside && (round == first_round(set))) {
            single_out(set, weight, direction);
            outside = separates(set, direction);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real part = tg_abs(direction[i] * set->residual[i]);
        state = (part > tg_abs(direction[state] * set->residual[state])) ? i : state;
    }
    return outside ? state : TG_NO_STATE;
}
