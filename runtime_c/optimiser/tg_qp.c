/* Each side of each limit has a slack s and a multiplier l, with
 *
 *     sign dy + s = aim + l / penalty,     s l = mu.
 *
 * Linearising the second equation makes l an affine function of dy, and what is left is a problem
 * without limits. So the iteration's whole state is (s, l), and that is what a warm start keeps. */
#include "tg_qp.h"

#define TG_QP_ITERATIONS 50

/* In the first iterations each pair takes its own step, which follows a change of the active set
 * at once but may cycle. Later ones share a step length, which converges. */
#define TG_QP_BOLD_ITERATIONS 12

#define TG_LARGEST_MULTIPLIER TG_REAL(1e4)

static tg_real sign_of(int side) {
    return (side == 0) ? TG_ONE : -TG_ONE;
}

/* Put each pair on s l = mu: a limit with a large multiplier is taken to stay active. */
static void start_side(tg_side *side, int first, tg_real mu) {
    const tg_real balance = TG_MATH(sqrt)(mu);
    for (int n = first; n < TG_ROWS; ++n) {
        const tg_real known = tg_clamp(side->multiplier[n], TG_ZERO, TG_LARGEST_MULTIPLIER);
        const tg_real room = tg_max(side->room[n], balance);
        const tg_real multiplier = tg_max(known, mu / room);
        side->multiplier[n] = multiplier;
        side->slack[n] = mu / multiplier;
        /* As in the method of multipliers, this takes back the excess that the penalty allows. */
        side->aim[n] = side->room[n] - (TG_GIVE * known);
    }
}

static void form_barrier(tg_optimiser_work *work, int first, tg_real mu) {
    for (int n = first; n < TG_ROWS; ++n) {
        tg_real weight = TG_ZERO;
        tg_real pull = TG_ZERO;
        for (int i = 0; i < 2; ++i) {
            const tg_real s = work->side[i].slack[n];
            const tg_real l = work->side[i].multiplier[n];
            const tg_real inverse = TG_ONE / (s + (work->give[n] * l));
            weight += l * inverse;
            pull += sign_of(i) * (mu + (l * (s - work->side[i].aim[n]))) * inverse;
        }
        work->weight[n] = weight;
        work->pull[n] = pull;
    }
}

typedef struct {
    tg_real slack;
    tg_real multiplier;
} tg_pair;

/* Where a full Newton step leads. */
static inline tg_pair target(const tg_side *side, int n, tg_real give, tg_real dy, tg_real mu) {
    const tg_real s = side->slack[n];
    const tg_real l = side->multiplier[n];
    const tg_real left = side->aim[n] - dy;
    tg_pair pair;
    pair.multiplier = (mu + (l * (s - left))) / (s + (give * l));
    pair.slack = left + (give * pair.multiplier);
    return pair;
}

/* Returns the number of pairs whose target is not yet a solution. */
static int bold_step(tg_side *restrict side, const tg_real *restrict give,
                     const tg_real *restrict dy, tg_real sign, int first, tg_real mu) {
    int unsettled = 0;
    for (int n = first; n < TG_ROWS; ++n) {
        const tg_pair to = target(side, n, give[n], sign * dy[n], mu);
        const tg_real s = tg_max(to.slack, TG_REAL(0.02) * side->slack[n]);
        const tg_real l = tg_max(to.multiplier, TG_REAL(0.02) * side->multiplier[n]);
        const bool settled =
            (to.slack >= TG_ZERO) & (tg_abs(to.slack * to.multiplier) <= (TG_REAL(4.0) * mu));
        unsettled += settled ? 0 : 1;
        side->slack[n] = s;
        side->multiplier[n] = l;
    }
    return unsettled;
}

/* Step toward the targets as far as all pairs stay positive. Returns the step length, and the mean
 * of s l in `gap`. */
static tg_real shared_step(tg_optimiser_work *work, int first, tg_real mu, tg_real *gap) {
    const tg_real keep = TG_REAL(0.995);
    tg_real primal = TG_ONE;
    tg_real dual = TG_ONE;
    for (int i = 0; i < 2; ++i) {
        const tg_side *side = &work->side[i];
        for (int n = first; n < TG_ROWS; ++n) {
            const tg_pair to = target(side, n, work->give[n], sign_of(i) * work->dy[n], mu);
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
            const tg_pair to = target(side, n, work->give[n], sign_of(i) * work->dy[n], mu);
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
        if ((i == 0) || (i == TG_QP_BOLD_ITERATIONS)) {
            mu = (i == 0) ? final_mu : tg_max(TG_REAL(0.1), final_mu);
            start_side(&work->side[0], first, mu);
            start_side(&work->side[1], first, mu);
        }
        form_barrier(work, first, mu);
        if (tg_must_stop(task)) {
            outcome = TG_QP_INTERRUPTED;
        } else if (!tg_riccati_solve(task, work)) {
            outcome = TG_QP_NOT_CONVEX;
        } else if (i < TG_QP_BOLD_ITERATIONS) {
            const int unsettled =
                bold_step(&work->side[0], work->give, work->dy, TG_ONE, first, mu) +
                bold_step(&work->side[1], work->give, work->dy, -TG_ONE, first, mu);
            outcome = (unsettled == 0) ? TG_QP_SOLVED : TG_QP_UNFINISHED;
        } else {
            tg_real gap;
            const tg_real length = shared_step(work, first, mu, &gap);
            const tg_real shortfall = TG_ONE - length;
            if ((length >= TG_ONE) && (gap <= (TG_TWO * final_mu))) {
                outcome = TG_QP_SOLVED;
            }
            mu = tg_max(gap * tg_clamp(shortfall * shortfall, TG_REAL(0.05), TG_HALF), final_mu);
        }
    }
    return outcome;
}
