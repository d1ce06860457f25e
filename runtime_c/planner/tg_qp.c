/* Each side of each limit has a slack s and a multiplier l, with
 *
 *     sign (dy + shift) + s = bound + l / penalty,     s l = mu.
 *
 * Linearising the second equation makes l an affine function of dy, and what is left is a problem
 * without limits. So the iteration's whole state is (s, l), and that is what a warm start keeps. */
#include "tg_parts.h"

/* Put each pair on s l = mu: a limit with a large multiplier is taken to stay active, unless the
 * row no longer has that limit. */
TG_PART_APART void tg_start_pairs(tg_optimiser_work *work, int first, tg_real mu) {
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

/* Returns whether the full Newton step was a solution. */
TG_PART_APART bool tg_step_separately(tg_optimiser_work *work, tg_step_range steps, tg_real mu) {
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

TG_PART tg_qp_outcome tg_solve_near(const tg_task *task, tg_step_range near,
                                    const tg_quadratic *beyond, tg_real mu, tg_optimiser_work *work,
                                    tg_real ds[TG_NS]) {
    static const tg_real none[TG_NS] = {0};
    tg_qp_outcome outcome = TG_QP_NOT_CONVEX;
    tg_quadratic cost_to_go;
    cost_to_go = *beyond;
    if (tg_sweep_back(task, near, mu, work, &cost_to_go)) {
        tg_copy(ds, none, TG_NS);
        tg_sweep_forward(task, near, work, ds);
        outcome = tg_step_separately(work, near, mu) ? TG_QP_SOLVED : TG_QP_UNFINISHED;
    }
    return outcome;
}

/* Iterate on the near steps, of which there may be none. `ds` receives the step at their end. */
static tg_qp_outcome solve_near(const tg_task *task, tg_step_range near, const tg_quadratic *beyond,
                                tg_real mu, tg_optimiser_work *work, tg_real ds[TG_NS]) {
    tg_qp_outcome outcome = (near.end > near.first) ? TG_QP_UNFINISHED : TG_QP_SOLVED;
    for (int i = 0; (i < TG_QP_NEAR_ROUNDS) && (outcome == TG_QP_UNFINISHED) &&
                    ((i == 0) || !tg_must_stop(task));
         ++i) {
        outcome = tg_solve_near(task, near, beyond, mu, work, ds);
    }
    return outcome;
}

TG_PART void tg_limit_step(const tg_optimiser_work *work, tg_step_range steps, tg_real mu,
                           tg_step_lengths *lengths) {
    const tg_real keep = TG_QP_BOUNDARY_SHARE;
    tg_real primal = lengths->primal;
    tg_real dual = lengths->dual;
    for (int i = 0; i < 2; ++i) {
        const tg_side *side = &work->side[i];
        for (int n = steps.first * TG_NR; n < (steps.end * TG_NR); ++n) {
            const tg_pair to = newton_step(work, i, n, work->inverse_penalty[n % TG_NR], mu);
            if ((primal * (side->slack[n] - to.slack)) > (keep * side->slack[n])) {
                primal = (keep * side->slack[n]) / (side->slack[n] - to.slack);
            }
            if ((dual * (side->multiplier[n] - to.multiplier)) > (keep * side->multiplier[n])) {
                dual = (keep * side->multiplier[n]) / (side->multiplier[n] - to.multiplier);
            }
        }
    }
    lengths->primal = primal;
    lengths->dual = dual;
}

TG_PART void tg_step_together(tg_optimiser_work *work, tg_step_range steps, tg_real mu,
                              tg_step_lengths *lengths) {
    tg_step_lengths own = *lengths;
    for (int i = 0; i < 2; ++i) {
        tg_side *side = &work->side[i];
        for (int n = steps.first * TG_NR; n < (steps.end * TG_NR); ++n) {
            const tg_pair to = newton_step(work, i, n, work->inverse_penalty[n % TG_NR], mu);
            side->slack[n] += own.primal * (to.slack - side->slack[n]);
            side->multiplier[n] += own.dual * (to.multiplier - side->multiplier[n]);
            own.gap += side->slack[n] * side->multiplier[n];
        }
    }
    lengths->gap = own.gap;
}

TG_PART bool tg_centre(const tg_task *task, const tg_step_lengths *lengths, tg_real *mu) {
    const tg_real final_mu = task->tuning->tolerance;
    const tg_real gap = lengths->gap / (tg_real)(2 * (TG_ROWS - (task->start * TG_NR)));
    const tg_real length = tg_min(lengths->primal, lengths->dual);
    const tg_real shortfall = TG_ONE - length;
    *mu = tg_max(gap * tg_clamp(shortfall * shortfall, TG_QP_LEAST_CENTRING, TG_QP_MOST_CENTRING),
                 final_mu);
    return (length >= TG_ONE) && (gap <= (TG_TWO * final_mu));
}

tg_qp_outcome tg_qp_solve(const tg_task *task, tg_optimiser_work *work) {
    const int first = task->start * TG_NR;
    const tg_real final_mu = task->tuning->tolerance;
    tg_real mu = final_mu;
    tg_qp_outcome outcome = TG_QP_UNFINISHED;
    for (int i = 0; (i < TG_QP_ITERATIONS) && (outcome == TG_QP_UNFINISHED); ++i) {
        if ((i == 0) || (i == TG_QP_SEPARATE_ITERATIONS)) {
            mu = (i == 0) ? final_mu : tg_max(TG_QP_RESTART_MU, final_mu);
            tg_start_pairs(work, first, mu);
        }
        const tg_step_range near = tg_near_steps(task, i);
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
                outcome = tg_step_separately(work, far, mu) ? outcome : TG_QP_UNFINISHED;
            }
        } else {
            tg_step_lengths lengths = {TG_ONE, TG_ONE, TG_ZERO};
            tg_sweep_forward(task, far, work, ds);
            tg_limit_step(work, far, mu, &lengths);
            tg_step_together(work, far, mu, &lengths);
            outcome = tg_centre(task, &lengths, &mu) ? TG_QP_SOLVED : TG_QP_UNFINISHED;
        }
    }
    return outcome;
}
