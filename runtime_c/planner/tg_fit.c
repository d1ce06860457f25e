/* Proposing a loop for a steady state. Nothing here needs rigour: tg_terminal_set.c decides. */
#include "tg_fit.h"

#include "../model/tg_patterns.h"
#include "tg_nominal.h"

/* Zero the rows and columns of the states that do not return. Returns whether the diagonal has
 * stopped changing. */
static bool has_converged(tg_real p[TG_NX][TG_NX], tg_real diagonal[TG_NX]) {
    bool converged = true;
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            p[i][j] = (tg_returns[i] && tg_returns[j] && tg_finite(p[i][j])) ? p[i][j] : TG_ZERO;
        }
        converged =
            converged && (tg_abs(p[i][i] - diagonal[i]) <= (TG_RICCATI_TOLERANCE * p[i][i]));
        diagonal[i] = p[i][i];
    }
    return converged;
}

/* Iterate the Riccati recursion to the infinite-horizon LQR. Returns its number of steps. */
static int fit_gain(const tg_data *data, const tg_weights *weights, tg_loop *loop) {
    tg_real slopes[TG_SOME(TG_NNZ_SLOPES)];
    tg_real diagonal[TG_NX] = {0};
    tg_model_slopes(loop->x, loop->u, data->nominal[TG_STANDING], data->parameter[TG_STANDING],
                    slopes);
    (void)has_converged(loop->cost_to_go, diagonal);
    bool converged = false;
    int steps = 0;
    while ((steps < TG_RICCATI_STEPS) && !converged) {
        ++steps;
        tg_lqr_step(data, TG_STANDING, weights, slopes, loop->cost_to_go, loop->gain);
        converged = has_converged(loop->cost_to_go, diagonal);
    }
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            loop->gain[i][j] = tg_returns[j] ? loop->gain[i][j] : TG_ZERO;
        }
    }
    return steps;
}

/* Propagate the tube under the law from its steady state until the set has nearly stopped growing.
 * If it has grown by the share s in the second half of that time, about s^2 is still to come.
 * Returns the number of steps. */
static unsigned int settle(tg_tube *tube, const tg_loop *loop) {
    const tg_loop_rules *rules = &tube->data->rules;
    const tg_real share = TG_MATH(sqrt)(TG_SETTLED_SHARE * (rules->growth - TG_ONE));
    const tg_law law = tg_law_of(loop);
    tg_real lower[TG_NY] = {0};
    tg_real upper[TG_NY] = {0};
    const tg_sample leg = {
        .step = TG_N, .row = TG_STANDING, .law = &law, .lower = lower, .upper = upper};
    tg_real earlier[2][TG_NX] = {0};
    /* Two sequences of doubling steps take turns, each with the extents at its last look. */
    unsigned int next[2] = {2U, 3U};
    unsigned int steps = 0U;
    bool going = true;
    while (going) {
        going = tg_extend_tube(tube, &leg, true);
        steps = tube->clock;
        going = going && (steps < (unsigned int)rules->most_steps);
        const int which = (next[0] < next[1]) ? 0 : 1;
        if (steps == next[which]) {
            bool growing = steps < (unsigned int)TG_LARGER(TG_NX, TG_LEAST_SETTLING_STEPS);
            for (int j = 0; j < TG_NX; ++j) {
                const tg_real extent = tube->set.radius[j] + rules->floor[j] +
                                       tg_abs(tube->set.centre[j] - loop->x[j]);
                growing =
                    growing || (tg_returns[j] && (extent > ((TG_ONE + share) * earlier[which][j])));
                earlier[which][j] = extent;
            }
            next[which] *= 2U;
            going = going && growing;
        }
    }
    return steps;
}

/* The Cholesky factor of G G' + diag(pad)^2, for the generators G. Along it the set is round. */
static void fit_directions(const tg_set *set, const tg_real pad[TG_NC],
                           tg_real factor[TG_NC][TG_NC]) {
    for (int i = 0; i < TG_NC; ++i) {
        for (int j = 0; j < TG_NC; ++j) {
            const bool used = tg_returns[i] && tg_returns[j] && (j <= i);
            const tg_real least = (i == j) ? (pad[i] * pad[i]) : TG_ZERO;
            tg_real sum = least;
            for (int c = 0; used && (c < set->count); ++c) {
                sum += set->generator[tg_state_row(i)][c] * set->generator[tg_state_row(j)][c];
            }
            for (int l = 0; used && (l < j); ++l) {
                sum -= factor[i][l] * factor[j][l];
            }
            factor[i][j] = TG_ZERO;
            if (used) {
                factor[i][j] = (i == j) ? TG_MATH(sqrt)(tg_max(sum, least)) : (sum / factor[j][j]);
            }
        }
    }
}

static void fit_set(const tg_data *data, tg_loop *loop, tg_certifier_work *work) {
    const tg_loop_rules *rules = &data->rules;
    tg_tube tube;
    tg_real pad[TG_NC];
    const tg_start start = {{loop->x, data->sensor}, loop->u};
    tg_begin_tube(&tube, data, 0, &start, work);
    const unsigned int steps = settle(&tube, loop);
    work->loop_steps += steps;
    for (int j = 0; j < TG_NC; ++j) {
        loop->centre[j] = tube.set.centre[tg_state_row(j)];
        pad[j] = rules->floor[j] + (rules->roundness * tube.set.radius[tg_state_row(j)]);
    }
    fit_directions(&tube.set, pad, loop->axes);
    tg_invert(loop->axes, loop->inverse);
    for (int c = 0; c < TG_NC; ++c) {
        tg_real length = (steps > 0U) ? tg_spread_along(&tube.set, loop->inverse[c]) : TG_ZERO;
        length = rules->growth * tg_max(length, TG_ONE);
        for (int i = 0; i < TG_NC; ++i) {
            loop->axes[i][c] *= length;
        }
    }
}

void tg_fit_loop(const tg_data *data, const tg_weights *weights, bool may_keep, tg_loop *loop,
                 tg_certifier_work *work) {
    tg_real before[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        before[i] = loop->cost_to_go[i][i];
    }
    work->gain_steps += (unsigned int)fit_gain(data, weights, loop);
    bool same_law = may_keep;
    for (int i = 0; i < TG_NX; ++i) {
        same_law = same_law && (tg_abs(loop->cost_to_go[i][i] - before[i]) <=
                                (TG_SAME_LAW_TOLERANCE * before[i]));
    }
    if (!same_law) {
        fit_set(data, loop, work);
    }
    loop->steps = 0;
}

void tg_shift_loop(tg_loop *loop, const tg_real x[TG_NX], const tg_real u[TG_NU]) {
    for (int j = 0; j < TG_NX; ++j) {
        loop->centre[j] += x[j] - loop->x[j];
    }
    for (int i = 0; i < TG_NV; ++i) {
        loop->centre[TG_NX + i] += u[tg_remembered[i]] - loop->u[tg_remembered[i]];
    }
    tg_copy(loop->x, x, TG_NX);
    tg_copy(loop->u, u, TG_NU);
}

bool tg_is_near_loop(const tg_data *data, const tg_loop *loop, const tg_real x[TG_NX]) {
    const tg_real allowed = TG_NEAR_LOOP_SHARE * (TG_ONE - (TG_ONE / data->rules.growth));
    bool near = loop->steps > 0;
    for (int i = 0; i < TG_NX; ++i) {
        tg_real offset = TG_ZERO;
        for (int j = 0; j < TG_NX; ++j) {
            offset += loop->inverse[i][j] * (x[j] - loop->x[j]);
        }
        near = near && (tg_abs(offset) <= allowed);
    }
    return near;
}
