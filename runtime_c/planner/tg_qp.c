/* Each side of each limit has a slack s and a multiplier l, with
 *
 *     sign (dy + shift) + s = bound + l / penalty,     s l = mu.
 *
 * Linearising the second equation makes l an affine function of dy, and what is left is a problem
 * without limits. So the iteration's whole state is (s, l), and that is what a warm start keeps. */
#include "tg_qp.h"

/* Put each pair on s l = mu: a limit with a large multiplier is taken to stay active, unless the
 * row no longer has that limit. */
TG_NOINLINE void start_pairs(tg_optimiser_work *work, int first, tg_real mu) {
    const tg_real balance = TG_MATH(sqrt)(mu);
    for (int n = first; n < TG_ROWS; ++n) {
        tg_real net = TG_ZERO;
        for (int i = 0; i < 2; ++i) {
            const tg_real bound = work->side[i].bound[n];
            const tg_real most = (bound < TG_FAR) ? TG_QP_LARGEST_MULTIPLIER : TG_ZERO;
            const tg_real known = tg_clamp(work->side[i].multiplier[n], TG_ZERO, most);
            const tg_real multiplier = tg_max(known, mu / tg_max(bound, balance));
            work->side[i].multiplier[n] = multiplier;
            work->side[i].slack[n] = mu / multiplier;
            net += tg_side_sign(i) * known;
        }
        /* As in the method of multipliers, this takes back the excess that the penalty allows. */
        work->scratch.shift[n] = TG_HARD_INVERSE_PENALTY * net;
    }
}

typedef struct {
    tg_real slack;
    tg_real multiplier;
} tg_pair;

/* Where a full Newton step leads, on side i. */
static inline tg_pair newton_step(const tg_optimiser_work *work, int i, int n,
                                  tg_real inverse_penalty, tg_real mu) {
    const tg_real s = work->side[i].slack[n];
    const tg_real l = work->side[i].multiplier[n];
    const tg_real left =
        work->side[i].bound[n] - (tg_side_sign(i) * (work->dy[n] + work->scratch.shift[n]));
    tg_pair pair;
    pair.multiplier = (mu + (l * (s - left))) / (s + (inverse_penalty * l));
    pair.slack = left + (inverse_penalty * pair.multiplier);
    return pair;
}

/* Let each pair take its own step. Returns whether the full Newton step was a solution. */
TG_NOINLINE bool step_separately(tg_optimiser_work *work, tg_step_range steps, tg_real mu) {
    int unsolved = 0;
    for (int k = steps.first; k < steps.end; k += TG_QP_BATCH) {
        const int rows = tg_within(steps.end - k, 1, TG_QP_BATCH) * TG_NR;
        for (int j = 0; j < rows; ++j) {
            const int n = (k * TG_NR) + j;
            for (int i = 0; i < 2; ++i) {
                const tg_pair to = newton_step(work, i, n, work->inverse_penalty[j], mu);
                const bool solved = (to.slack >= TG_ZERO) & (tg_abs(to.slack * to.multiplier) <=
                                                             (TG_QP_COMPLEMENTARITY * mu));
                unsolved += solved ? 0 : 1;
                work->side[i].slack[n] =
                    tg_max(to.slack, TG_QP_LEAST_KEPT * work->side[i].slack[n]);
                work->side[i].multiplier[n] =
                    tg_max(to.multiplier, TG_QP_LEAST_KEPT * work->side[i].multiplier[n]);
            }
        }
    }
    return unsolved == 0;
}

/* Iterate on the near steps, of which there may be none. `ds` receives the step at their end. */
static tg_qp_outcome solve_near(const tg_task *task, tg_step_range near, const tg_quadratic *beyond,
                                tg_real mu, tg_optimiser_work *work, tg_real ds[TG_NS]) {
    static const tg_real none[TG_NS] = {0};
    tg_qp_outcome outcome = (near.end > near.first) ? TG_QP_UNFINISHED : TG_QP_SOLVED;
    for (int i = 0; (i < TG_QP_NEAR_ROUNDS) && (outcome == TG_QP_UNFINISHED) &&
                    ((i == 0) || !tg_must_stop(task));
         ++i) {
        tg_quadratic cost_to_go;
        cost_to_go = *beyond;
        outcome = TG_QP_NOT_CONVEX;
        if (tg_sweep_back(task, near, mu, work, &cost_to_go)) {
            tg_copy(ds, none, TG_NS);
            tg_sweep_forward(task, near, work, ds);
            outcome = step_separately(work, near, mu) ? TG_QP_SOLVED : TG_QP_UNFINISHED;
        }
    }
    return outcome;
}

/* Take the Newton step as far as all pairs stay positive. Returns the step length, and the mean
 * of s l in `gap`. */
static tg_real step_together(tg_optimiser_work *work, int first, tg_real mu, tg_real *gap) {
    const tg_real keep = TG_QP_BOUNDARY_SHARE;
    tg_real primal = TG_ONE;
    tg_real dual = TG_ONE;
    for (int i = 0; i < 2; ++i) {
        const tg_side *side = &work->side[i];
        for (int n = first; n < TG_ROWS; ++n) {
            const tg_pair to = newton_step(work, i, n, work->inverse_penalty[n % TG_NR], mu);
            if ((primal * (side->slack[n] - to.slack)) > (keep * side->slack[n])) {
                primal = (keep * side->slack[n]) / (side->slack[n] - to.slack);
            }
            if ((dual * (side->multiplier[n] - to.multiplier)) > (keep * side->multiplier[n])) {
                dual = (keep * side->multiplier[n]) / (side->multiplier[n] - to.multiplier);
            }
        }
    }
    tg_real sum = TG_ZERO;
    for (int i = 0; i < 2; ++i) {
        tg_side *side = &work->side[i];
        for (int n = first; n < TG_ROWS; ++n) {
            const tg_pair to = newton_step(work, i, n, work->inverse_penalty[n % TG_NR], mu);
            side->slack[n] += primal * (to.slack - side->slack[n]);
            side->multiplier[n] += dual * (to.multiplier - side->multiplier[n]);
            sum += side->slack[n] * side->multiplier[n];
        }
    }
    *gap = sum / (tg_real)(2 * (TG_ROWS - first));
    return tg_min(primal, dual);
}

tg_qp_outcome tg_qp_solve(const tg_task *task, tg_optimiser_work *work) {
    const int first = task->start * TG_NR;
    const tg_real final_mu = task->tuning->tolerance;
    tg_real mu = final_mu;
    tg_qp_outcome outcome = TG_QP_UNFINISHED;
    for (int i = 0; (i < TG_QP_ITERATIONS) && (outcome == TG_QP_UNFINISHED); ++i) {
        if ((i == 0) || (i == TG_QP_SEPARATE_ITERATIONS)) {
            mu = (i == 0) ? final_mu : tg_max(TG_QP_RESTART_MU, final_mu);
            start_pairs(work, first, mu);
        }
        const bool split = (i == 0) && ((task->start + (2 * TG_QP_NEAR_STEPS)) < TG_N);
        const tg_step_range near = {task->start, task->start + (split ? TG_QP_NEAR_STEPS : 0)};
        const tg_step_range far = {near.end, TG_N + 1};
        tg_quadratic cost_to_go = {0};
        tg_real ds[TG_NS] = {0};
        if (tg_must_stop(task)) {
            outcome = TG_QP_INTERRUPTED;
        } else if (!tg_sweep_back(task, far, mu, work, &cost_to_go)) {
            outcome = TG_QP_NOT_CONVEX;
        } else if (i < TG_QP_SEPARATE_ITERATIONS) {
            outcome = solve_near(task, near, &cost_to_go, mu, work, ds);
            if (outcome != TG_QP_NOT_CONVEX) {
                tg_sweep_forward(task, far, work, ds);
                outcome = step_separately(work, far, mu) ? outcome : TG_QP_UNFINISHED;
            }
        } else {
            tg_real gap;
            tg_sweep_forward(task, far, work, ds);
            const tg_real length = step_together(work, first, mu, &gap);
            const tg_real shortfall = TG_ONE - length;
            if ((length >= TG_ONE) && (gap <= (TG_TWO * final_mu))) {
                outcome = TG_QP_SOLVED;
            }
            mu = tg_max(
                gap * tg_clamp(shortfall * shortfall, TG_QP_LEAST_CENTRING, TG_QP_MOST_CENTRING),
                final_mu);
        }
    }
    return outcome;
}
