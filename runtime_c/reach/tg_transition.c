/* The measurements that one step allows lie in a zonotope: a generator for each state's sensor
 * error and each disturbance, and a box. A measurement is outside it if some direction separates
 * the two. Finding a direction needs no rigour; `separates` alone decides. */
#include "tg_transition.h"

#include "../arith/tg_vector.h"
#include "tg_tightening.h"

#define TG_CAUSES (TG_NX + TG_ND)
#define TG_LAWSON_STEPS 16
#define TG_SIDE TG_PADDED(TG_NX)

/* Without sensor error the first generators are mere rounding, and do not steer the search. */
#define TG_FIRST_CAUSE ((TG_NOISY > 0) ? 0 : TG_NX)

/* A simulated plant rounds too, by up to about this share of the terms that make a state. */
#if TG_SINGLE
#define TG_PLANT_ROUNDING (TG_REAL(4.0) * TG_EPS)
#elif TG_CONTINUOUS
#define TG_PLANT_ROUNDING TG_REAL(0x1p-30) /* and so much is left to its integrator */
#else
#define TG_PLANT_ROUNDING TG_REAL(0x1p-44)
#endif

#define TG_LEAST_WEIGHT TG_REAL(1e-4)

/* If the assumptions hold, residual[i] = generator[i] . xi + e[i] for some xi in the unit box and
 * |e[i]| <= box[i]. Row i lies within `radius[i]` of zero. The last two only make an estimate. */
typedef struct {
    tg_real residual[TG_NX];
    tg_real generator[TG_NX][TG_CAUSES];
    tg_real box[TG_NX];
    tg_real radius[TG_NX];
    tg_real drift[TG_NX]; /* how far lopsided bounds have moved the set */
    tg_real needed;       /* the largest share of the bounds that a direction has called for */
} tg_reachable;

/* A state that need not return may grow until it spoils the enclosure of the others, although none
 * that returns depends on it. All such states then get their initial values, and are not judged. */
static void replace_overgrown(const tg_transition *step, tg_real x[TG_NX], bool judged[TG_NX]) {
    for (int j = 0; j < TG_NX; ++j) {
        x[j] = step->from.centre[j];
        judged[j] = true;
    }
#if TG_LOOPS
    tg_real largest = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real size = tg_finite(step->to.centre[j]) ? tg_abs(x[j]) : TG_INF;
        largest = tg_returns[j] ? largest : tg_max(size, largest);
    }
    const bool overgrown = largest > (TG_ONE / TG_TINY);
    for (int j = 0; overgrown && (j < TG_NX); ++j) {
        x[j] = tg_returns[j] ? x[j] : tg_first_plan.origin[j];
        judged[j] = tg_returns[j];
    }
#endif
}

static bool describe(const tg_data *data, const tg_set *set, const tg_form *next,
                     const tg_transition *transition, const bool judged[TG_NX], tg_reachable *out) {
    const tg_real *nominal = data->nominal[transition->step];
    bool finite = true;
    out->needed = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real to = judged[i] ? transition->to.centre[i] : next[i].centre;
        tg_real terms = tg_abs(to) + tg_abs(next[i].centre);
        for (int j = 0; j < TG_NZ; ++j) {
            terms += tg_abs(next[i].slope[j] * set->centre[j]);
        }
        tg_real spread = TG_ZERO;
        for (int c = 0; c < TG_CAUSES; ++c) {
            const int j = (c < TG_NX) ? c : (c + TG_NU + TG_NV);
            out->generator[i][c] = next[i].slope[j] * set->radius[j];
            spread += tg_abs(out->generator[i][c]);
        }
        out->drift[i] = TG_ZERO;
        for (int j = 0; j < TG_ND; ++j) {
            out->drift[i] += next[i].slope[TG_NG + j] * (set->centre[TG_NG + j] - nominal[j]);
        }
        out->residual[i] = to - next[i].centre;
        /* The second term also holds the rounding of the measurement, residual and generators. */
        out->box[i] = tg_pad(
            next[i].error + transition->to.radius[i] + (TG_PLANT_ROUNDING * (terms + spread)), 4);
        /* A row that is not judged has room for whatever the generators do to it. */
        out->box[i] += judged[i] ? TG_ZERO : (TG_TWO * spread);
        out->radius[i] = spread + out->box[i];
        finite = finite && tg_finite(out->radius[i]);
    }
    return finite;
}

/* NaN and overflow separate nothing. */
static bool separates(tg_reachable *set, const tg_real direction[TG_NX]) {
    tg_real along = TG_ZERO;
    tg_real drift = TG_ZERO;
    tg_real disturbed = TG_ZERO; /* the part of the support that grows with the bounds */
    tg_real support = TG_ZERO;
    tg_real products = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        along += direction[i] * set->residual[i];
        drift += direction[i] * set->drift[i];
        support += tg_abs(direction[i]) * set->box[i];
        products += tg_abs(direction[i]) * (tg_abs(set->residual[i]) + set->radius[i]);
    }
    for (int c = 0; c < TG_CAUSES; ++c) {
        tg_real image = TG_ZERO;
        for (int i = 0; i < TG_NX; ++i) {
            image += direction[i] * set->generator[i][c];
        }
        support += tg_abs(image);
        disturbed += (c < TG_NX) ? TG_ZERO : tg_abs(image);
    }
    const tg_real rate = disturbed + (((along + drift) < TG_ZERO) ? -drift : drift);
    /* On the closed side of a one-sided bound, the rate may round to below zero. */
    const tg_real unexplained = tg_max(tg_abs(along + drift) - (support - disturbed), TG_ZERO);
    set->needed = tg_max(unexplained / rate, set->needed);
    const tg_real rounding = (tg_real)(TG_NX + 1) * TG_ROUND * products;
    return tg_abs(along) > tg_pad(support + rounding, TG_NX + TG_CAUSES + 2);
}

/* In the first `count` entries, and up to the next whole vector. */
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
static void find_direction(const tg_reachable *set, const tg_real weight[TG_CAUSES + TG_NX],
                           tg_real target[TG_NX], tg_real direction[TG_NX]) {
    tg_real m[TG_NX][TG_SIDE];
    TG_CLEAR(m);
    for (int c = TG_FIRST_CAUSE; c < TG_CAUSES; ++c) {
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
        ridge[i] = (tg_real)(4 * TG_NX) * TG_EPS * m[i][i];
        m[i][i] += ridge[i] + ((side * side) / weight[TG_CAUSES + i]);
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
static bool reweigh(const tg_reachable *set, const tg_real direction[TG_NX],
                    tg_real weight[TG_CAUSES + TG_NX]) {
    tg_real image[TG_CAUSES + TG_NX] = {0};
    for (int i = 0; i < TG_NX; ++i) {
        for (int c = TG_FIRST_CAUSE; c < TG_CAUSES; ++c) {
            image[c] += direction[i] * set->generator[i][c];
        }
        image[TG_CAUSES + i] = direction[i] * set->box[i];
    }
    bool within = true;
    tg_real total = TG_TINY;
    for (int c = 0; c < (TG_CAUSES + TG_NX); ++c) {
        within = within && (tg_abs(image[c]) <= weight[c]);
        total += tg_abs(image[c]);
    }
    for (int c = 0; c < (TG_CAUSES + TG_NX); ++c) {
        weight[c] = tg_max(tg_abs(image[c]) / total, TG_LEAST_WEIGHT);
    }
    return within;
}

static bool fits_box(const tg_reachable *set, const tg_real rest[TG_NX]) {
    bool inside = true;
    for (int i = 0; i < TG_NX; ++i) {
        inside = inside && (tg_abs(rest[i]) <= set->box[i]);
    }
    return inside;
}

/* Lawson's iteration is slow to tell the two largest causes apart. Where only one explanation
 * exists, the best direction is the one that sees the largest disturbance and no other. */
static void single_out(const tg_reachable *set, const tg_real weight[TG_CAUSES + TG_NX],
                       tg_real direction[TG_NX]) {
    tg_real alone[TG_CAUSES + TG_NX];
    tg_real target[TG_NX];
    int largest = TG_NX;
    for (int c = 0; c < (TG_CAUSES + TG_NX); ++c) {
        alone[c] = TG_LEAST_WEIGHT;
    }
    for (int c = TG_NX; c < TG_CAUSES; ++c) {
        largest = (weight[c] > weight[largest]) ? c : largest;
    }
    alone[largest] = TG_ONE;
    tg_copy(target, set->residual, TG_NX);
    find_direction(set, alone, target, direction);
}

/* The state that is furthest out for its radius, if that alone shows it; else the one that counts
 * most in a direction that does; else TG_NO_STATE. */
static int witness(tg_reachable *set) {
    tg_real direction[TG_NX] = {0};
    tg_real weight[TG_CAUSES + TG_NX];
    int state = 0;
    for (int i = 1; i < TG_NX; ++i) {
        const tg_real share = tg_abs(set->residual[i]) / set->radius[i];
        state = (share > (tg_abs(set->residual[state]) / set->radius[state])) ? i : state;
    }
    direction[state] = TG_ONE;
    bool outside = separates(set, direction);
    bool inside = false;
    for (int c = 0; c < (TG_CAUSES + TG_NX); ++c) {
        weight[c] = TG_ONE;
    }
    for (int round = 0; (round < TG_LAWSON_STEPS) && !outside && !inside; ++round) {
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
        if (!outside && (round == 0)) {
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

tg_fit tg_transition_fits(const tg_data *data, const tg_transition *transition, tg_real factor,
                          tg_certifier_work *work, tg_finding *finding) {
    const int k = transition->step;
    const tg_parameters parameters = tg_parameters_at(data, k, true);
    tg_set set;
    tg_reachable reachable;
    tg_fit fit = TG_FIT_UNKNOWN;
    finding->state = TG_NO_STATE;
    finding->factor = TG_ZERO;
    tg_real from[TG_NX];
    bool judged[TG_NX];
    replace_overgrown(transition, from, judged);
    const tg_state_set start = {from, transition->from.radius};
    tg_set_states(&set, work->generator, &start);
    tg_set_open_loop(&set, data, k, transition->u, factor);
    if (tg_enclose_step(&set, &parameters, work) &&
        describe(data, &set, work->result, transition, judged, &reachable)) {
        finding->state = witness(&reachable);
        finding->factor = factor * reachable.needed;
        fit = (finding->state == TG_NO_STATE) ? TG_FIT_POSSIBLE : TG_FIT_IMPOSSIBLE;
    }
    return fit;
}
