/* The terminal test of a plan that ends in a loop. Its last set is led into the terminal set, a
 * parallelotope S, and the terminal law takes S back into S with every limit kept. By induction
 * they are then kept for ever. */
#include "tg_terminal_set.h"

#include "tg_constant.h"
#include "tg_limits.h"
#include "tg_terminal.h"

bool tg_is_covered(const tg_data *data, int k) {
    const int s = TG_STANDING;
    bool covered = data->leeway[k].widening <= data->leeway[s].widening;
    for (int j = 0; j < TG_NY; ++j) {
        covered = covered && (tg_is_soft(j) || ((data->lower[k][j] <= data->lower[s][j]) &&
                                                (data->upper[k][j] >= data->upper[s][j])));
    }
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real shift = data->nominal[k][j] - data->nominal[s][j];
        const tg_real size = tg_abs(data->nominal[k][j]);
        covered = covered && tg_is_within(-shift, size, data->below[k][j], data->below[s][j]) &&
                  tg_is_within(shift, size, data->above[k][j], data->above[s][j]);
    }
    for (int j = 0; j < TG_NP; ++j) {
        const tg_real value = data->parameter[k][j];
        covered = covered && (!tg_parameter_is_certified[j] ||
                              tg_is_within(tg_abs(value - data->parameter[s][j]), tg_abs(value),
                                           TG_ZERO, data->leeway[s].parameter[j]));
    }
    return covered ? tg_constants_agree(data, k, s) : false;
}

void tg_invert(tg_real matrix[TG_NC][TG_NC], tg_real inverse[TG_NC][TG_NC]) {
    for (int i = 0; i < TG_NC; ++i) {
        for (int l = 0; l < TG_NC; ++l) {
            tg_real sum = (i == l) ? TG_ONE : TG_ZERO;
            for (int j = l; j < i; ++j) {
                sum -= matrix[i][j] * inverse[j][l];
            }
            const bool used = tg_returns[i] && tg_returns[l] && (l <= i);
            inverse[i][l] = used ? (sum / matrix[i][i]) : TG_ZERO;
        }
    }
}

/* With M the approximate inverse, e = axes xi gives |xi| <= |M e| + |I - M axes| |xi| in the
 * maximum norm. So axes is regular, and |M e| <= 1 - |I - M axes| puts e in S. False if the
 * residual is too large, or the law feeds back a state that does not return. */
static bool prepare(tg_loop *loop) {
    bool sound = true;
    tg_real largest = TG_ZERO;
    tg_invert(loop->axes, loop->inverse);
    for (int i = 0; i < TG_NC; ++i) {
        tg_real residual = TG_ZERO;
        for (int l = 0; tg_returns[i] && (l < TG_NC); ++l) {
            tg_real entry = (i == l) ? -TG_ONE : TG_ZERO;
            tg_real size = TG_ONE;
            for (int j = 0; tg_returns[l] && (j < TG_NC); ++j) {
                entry += loop->inverse[i][j] * loop->axes[j][l];
                size += tg_abs(loop->inverse[i][j] * loop->axes[j][l]);
            }
            residual += tg_abs(entry) + ((tg_real)(TG_NC + 2) * TG_ROUND * size);
        }
        residual = tg_pad(residual, (2 * TG_NC) + 4);
        sound = sound && (residual <= TG_LARGEST_RESIDUAL);
        largest = tg_max(residual, largest);
    }
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            sound = sound && (tg_returns[j] || (loop->gain[i][j] == TG_ZERO));
        }
    }
    loop->reach = tg_below(TG_ONE - largest);
    loop->steps = 0;
    return sound;
}

tg_real tg_spread_along(const tg_set *set, const tg_real row[TG_NC]) {
    tg_real slope[TG_WIDTH] = {0};
    tg_real size = TG_ZERO;
    for (int j = 0; j < TG_NC; ++j) {
        slope[tg_state_row(j)] = row[j];
        size += tg_abs(row[j]) * set->radius[tg_state_row(j)];
    }
    return tg_set_spread(set, slope, tg_pad(size, TG_NC));
}

/* The containment test. NaN fails it. */
static bool is_inside(const tg_set *set, const tg_loop *loop) {
    bool inside = true;
    for (int i = 0; inside && (i < TG_NC); ++i) {
        tg_real offset = TG_ZERO;
        tg_real size = TG_ZERO;
        for (int j = 0; j < TG_NC; ++j) {
            const tg_real distance = set->centre[tg_state_row(j)] - loop->centre[j];
            offset += loop->inverse[i][j] * distance;
            size += tg_abs(loop->inverse[i][j] * distance);
        }
        const tg_real far = tg_abs(offset) + ((tg_real)(TG_NC + 2) * TG_ROUND * size);
        inside = tg_pad(far + tg_spread_along(set, loop->inverse[i]), TG_NC + 4) <= loop->reach;
    }
    return inside;
}

static void join(tg_real *lower, tg_real *upper, const tg_real *more_lower,
                 const tg_real *more_upper, int count) {
    for (int j = 0; j < count; ++j) {
        lower[j] = tg_min(lower[j], more_lower[j]);
        upper[j] = tg_max(upper[j], more_upper[j]);
    }
}

/* Apply the terminal law for at least `least` steps, and until the set is in S. The first of them
 * have the rows from `row` on, where the standing one does not cover those. Returns the number of
 * steps; `lower` and `upper` receive their boxes together. */
static int walk(tg_tube *tube, const tg_loop *loop, int row, int least, tg_real lower[TG_NY],
                tg_real upper[TG_NY]) {
    const tg_data *data = tube->data;
    const tg_law law = tg_law_of(loop);
    for (int j = 0; j < TG_NY; ++j) {
        lower[j] = TG_INF;
        upper[j] = -TG_INF;
    }
    int steps = 0;
    bool going = true;
    while (going && ((steps < least) || !is_inside(&tube->set, loop))) {
        const int k = row + tg_within(steps, 0, TG_STATE_ROWS);
        const bool own = (k <= TG_LAST_ROW) && !tg_is_covered(data, k);
        tg_real low[TG_NY] = {0};
        tg_real high[TG_NY] = {0};
        tg_path_boxes path = {0};
        const tg_sample sample = {
            TG_N, own ? tg_within(k, 0, TG_LAST_ROW) : TG_STANDING, &law, low, high, &path};
        going = (steps < data->rules.most_steps) && tg_extend_tube(tube, &sample, true);
        if (going) {
            join(lower, upper, low, high, TG_NY);
            join(lower, upper, path.lower, path.upper, TG_PATH_OUTPUTS);
            steps = tg_within(steps, 0, INT_MAX - 1) + 1;
        }
    }
    tube->work->loop_steps += (unsigned int)steps;
    if (!going) {
        tg_fail(&tube->verdict, TG_NO_LOOP, TG_N, TG_INF);
        tg_store_unbounded(lower, upper);
    }
    return steps;
}

/* Make the set S. The states that do not return start anywhere, since nothing depends on them.
 * The constants' columns are zero, so each may have any value at each point of S. */
static void begin_in(const tg_loop *loop, tg_set *set) {
    set->count = TG_NCONST + TG_NC;
    for (int i = 0; i < TG_NG; ++i) {
        for (int c = 0; c < TG_PADDED(TG_NCONST + TG_NC); ++c) {
            set->generator[i][c] = TG_ZERO;
        }
    }
    for (int i = 0; i < TG_NC; ++i) {
        const int row = tg_state_row(i);
        tg_real radius = TG_ZERO;
        for (int c = 0; c < TG_NC; ++c) {
            set->generator[row][TG_NCONST + c] = loop->axes[i][c];
            radius += tg_abs(loop->axes[i][c]);
        }
        set->centre[row] = loop->centre[i];
        set->box[row] = TG_ZERO;
        set->radius[row] = tg_pad(radius, TG_NC);
    }
}

tg_verdict tg_prove_loop(const tg_data *data, tg_loop *loop, bool sharp, tg_certifier_work *work) {
    const tg_sample whole = {TG_N, TG_STANDING, NULL, loop->lower, loop->upper, NULL};
    tg_tube tube;
    const tg_start start = {{loop->x, data->sensor}, loop->u};
    tg_begin_tube(&tube, data, 0, &start, work);
    tube.set.sharp = sharp;
    if (prepare(loop)) {
        begin_in(loop, &tube.set);
        const int steps = walk(&tube, loop, TG_STANDING, 1, loop->lower, loop->upper);
        for (int j = 0; j < TG_NX; ++j) {
            loop->lower[j] = tg_returns[j] ? loop->lower[j] : -TG_INF;
            loop->upper[j] = tg_returns[j] ? loop->upper[j] : TG_INF;
        }
        tg_test_limits(&tube.verdict, data, &whole, tube.start);
        loop->steps = (tube.verdict.valid != 0) ? steps : 0;
    } else {
        tg_fail(&tube.verdict, TG_NO_LOOP, TG_N, TG_INF);
        tg_store_unbounded(loop->lower, loop->upper);
    }
    return tube.verdict;
}

static bool are_equal(const tg_real *a, const tg_real *b, int count) {
    bool equal = true;
    for (int i = 0; i < count; ++i) {
        equal = equal && (a[i] == b[i]);
    }
    return equal;
}

static bool is_proven(const tg_data *data, const tg_loop *loop) {
    const tg_loop *known = &data->proven;
    bool same = (known->steps > 0) && are_equal(loop->x, known->x, TG_NX) &&
                are_equal(loop->u, known->u, TG_NU) &&
                are_equal(loop->centre, known->centre, TG_NC);
    for (int i = 0; i < TG_NU; ++i) {
        same = same && are_equal(loop->gain[i], known->gain[i], TG_NX);
    }
    for (int i = 0; i < TG_NC; ++i) {
        same = same && are_equal(loop->axes[i], known->axes[i], TG_NC);
    }
    return same;
}

void tg_test_terminal(tg_tube *tube, tg_plan *plan) {
    const tg_data *data = tube->data;
    tg_loop *loop = &plan->loop;
    const bool known = is_proven(data, loop);
    if (known) {
        *loop = data->proven;
    }
    if (known || prepare(loop)) {
        const int uncovered = tg_is_covered(data, TG_N) ? 0 : 1;
        (void)walk(tube, loop, TG_N, tg_is_covered(data, TG_LAST_ROW) ? uncovered : 2,
                   plan->lower[TG_N], plan->upper[TG_N]);
    }
    if (!known) {
        const tg_verdict verdict = tg_prove_loop(data, loop, tube->set.sharp, tube->work);
        if (verdict.valid == 0) {
            tg_fail(&tube->verdict, verdict.limit, TG_N, verdict.amount);
        }
    }
    join(plan->lower[TG_N], plan->upper[TG_N], loop->lower, loop->upper, TG_NY);
}
