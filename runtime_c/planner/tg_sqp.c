/* One SQP iteration, and the damping that serves as its trust region. */
#include "tg_follow_orbit.h"
#include "tg_iteration.h"

void tg_optimiser_reset(tg_optimiser_work *work) {
    for (int n = 0; n < TG_ROWS; ++n) {
        work->side[0].multiplier[n] = TG_ZERO;
        work->side[1].multiplier[n] = TG_ZERO;
    }
    work->damping = TG_ZERO;
    tg_reset_terminal(work);
}

void tg_optimiser_start(tg_optimiser_work *work) {
    tg_optimiser_reset(work);
    for (int n = 0; n < TG_ROWS; ++n) {
        work->side[(tg_first_multipliers[n] < TG_ZERO) ? 1 : 0].multiplier[n] =
            tg_abs(tg_first_multipliers[n]);
    }
}

/* The exact Hessian converges fastest. Where it is not convex, the cost's own is used, and if that
 * is not either, damping makes it so. */
static tg_qp_outcome solve_convex(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                                  tg_optimiser_work *work) {
    tg_qp_outcome solved = TG_QP_NOT_CONVEX;
    for (int attempt = 0; (attempt <= TG_CONVEXITY_RETRIES) && (solved == TG_QP_NOT_CONVEX);
         ++attempt) {
        if (tg_must_stop(task)) {
            solved = TG_QP_INTERRUPTED;
        } else {
            if (attempt < 2) {
                tg_linearise(task, plan, (attempt == 0) ? curvature : TG_CURVATURE_COST, work);
            } else {
                work->damping = tg_max(TG_SQP_DAMPING_GROWTH * work->damping, TG_SQP_MILD_DAMPING);
            }
            solved = tg_qp_solve(task, work);
        }
    }
    return solved;
}

static bool nears_artificial_bound(const tg_task *task, const tg_optimiser_work *work) {
    int count = 0;
    for (int n = task->start * TG_NR; n < TG_ROWS; ++n) {
        count += (tg_abs(work->dy[n]) > TG_NEARLY_FAR) ? 1 : 0;
    }
    return count > 0;
}

/* A full step that did what the model said has left little to gain, unless damping or TG_FAR held
 * it back. */
static tg_sqp_outcome assess(const tg_trial *trial, tg_real damping, bool held_back) {
    const tg_real enough = TG_CONVERGED_NOISES * trial->noise;
    tg_sqp_outcome outcome = TG_SQP_IMPROVED;
    if (!trial->accepted) {
        outcome = (damping < TG_SQP_MOST_DAMPING) ? TG_SQP_RETRY : TG_SQP_FAILED;
    } else if ((trial->excess > enough) &&
               (tg_abs(trial->gain) < (TG_STALLED_SHARE * trial->excess))) {
        outcome = TG_SQP_STALLED;
    } else if (!held_back && (trial->length >= TG_ONE) &&
               (tg_abs(trial->gain - trial->expected) <= enough) &&
               ((damping <= TG_SQP_MILD_DAMPING) || (tg_abs(trial->gain) <= enough))) {
        outcome = TG_SQP_CONVERGED;
    } else {
        /* There is more to gain. */
    }
    return outcome;
}

void tg_copy_last_iterate(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan) {
    for (int k = task->start; k < TG_N; ++k) {
        tg_copy(plan->u[k], &work->scratch.trial[k][TG_NX], TG_NU);
        tg_copy(plan->x[k + 1], work->scratch.trial[k + 1], TG_NX);
    }
    tg_copy(plan->u[TG_INPUT_STEPS - 1], &work->scratch.trial[TG_INPUT_STEPS - 1][TG_NX], TG_NU);
}

tg_sqp_outcome tg_sqp_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work) {
    for (int k = task->start; k <= TG_N; ++k) {
        tg_plan_outputs(task, plan, k, work->y[k]);
    }
    const tg_real cost = tg_evaluate(task, work->y);
    work->damping = tg_clamp(work->damping, TG_SQP_LEAST_DAMPING, TG_SQP_MOST_DAMPING);
    if (task->soft != NULL) {
        tg_relax_limits(task, work);
    } else {
        tg_tighten(task, plan, work);
        tg_tighten_terminal(task, plan, work);
    }
    tg_tighten_path(task, plan, work);
    tg_aim_at_orbit(plan, work);
    if (TG_NSOFT > 0) {
        tg_penalise_soft_limits(task, work);
    }
    const tg_curvature curvature =
        task->ignores_cost ? TG_CURVATURE_COST : tg_choose_curvature(task);
    const tg_qp_outcome solved = solve_convex(task, plan, curvature, work);

    tg_sqp_outcome outcome = TG_SQP_FAILED;
    if ((solved == TG_QP_SOLVED) || (solved == TG_QP_UNFINISHED)) {
        tg_update_terminal(task, work);
        const tg_trial trial = tg_line_search(task, cost, work);
        outcome =
            assess(&trial, work->damping + task->far_damping, nears_artificial_bound(task, work));
        if (trial.length >= TG_ONE) {
            work->damping *= TG_SQP_DAMPING_DECAY;
        }
        if (trial.length < TG_HALF) {
            work->damping = tg_max(work->damping, TG_SQP_MILD_DAMPING) / trial.length;
        }
    }
    if (outcome >= TG_SQP_IMPROVED) {
        tg_copy_last_iterate(task, work, plan);
    }
    if ((outcome == TG_SQP_FAILED) && (solved != TG_QP_INTERRUPTED)) {
        tg_optimiser_reset(work);
    }
    return outcome;
}
