/* One SQP iteration, and the damping that serves as its trust region. */
#include "tg_follow_orbit.h"
#include "tg_parts.h"

void tg_optimiser_reset(tg_optimiser_work *work) {
    for (int n = 0; n < TG_ROWS; ++n) {
        work->side[0].multiplier[n] = TG_ZERO;
        work->side[1].multiplier[n] = TG_ZERO;
    }
    work->damping = TG_ZERO;
    work->cost_scale = tg_first_tuning.cost_scale;
    tg_reset_terminal(work);
}

void tg_optimiser_start(tg_optimiser_work *work) {
    tg_optimiser_reset(work);
    for (int n = 0; n < TG_ROWS; ++n) {
        work->side[(tg_first_multipliers[n] < TG_ZERO) ? 1 : 0].multiplier[n] =
            tg_abs(tg_first_multipliers[n]);
    }
}

void tg_use_cost_scale(tg_real cost_scale, tg_optimiser_work *work) {
    const tg_real factor = work->cost_scale / cost_scale;
    if (factor != TG_ONE) {
        for (int n = 0; n < TG_ROWS; ++n) {
            work->side[0].multiplier[n] *= factor;
            work->side[1].multiplier[n] *= factor;
        }
        tg_rescale_terminal(factor, work);
    }
    work->cost_scale = cost_scale;
}

/* The multipliers are about as large as the cost's slope, which grows without bound as a goal moves
 * away. So the unit of cost follows that slope, by factors of two or more. */
static tg_real size_of_cost(const tg_task *task, tg_real present) {
    tg_real slope = TG_ZERO;
    for (int row = 0; row < TG_NXU; ++row) {
        tg_real sum = TG_ZERO;
        for (int k = task->start; k <= TG_N; ++k) {
            sum += tg_abs(task->stage[k].gradient[tg_variable_of(row)]);
        }
        slope += sum * task->scale[row];
    }
    const tg_real size = (task->tuning->slope_share * slope) / (tg_real)((TG_N + 1) - task->start);
    const bool near = (size < (TG_TWO * present)) && (present < (TG_TWO * size));
    const bool grown = (task->soft == NULL) && (size > task->cost_scale) && tg_finite(size);
    return grown ? (near ? present : size) : task->cost_scale;
}

/* The exact Hessian converges fastest. Where it is not convex, the cost's own is used, and if that
 * is not either, damping makes it so. */
static tg_qp_outcome solve_convex(const tg_task *task, const tg_plan *plan,
                                  tg_optimiser_work *work) {
    tg_qp_outcome solved = tg_qp_solve(task, work);
    for (int retry = 0; (retry < TG_CONVEXITY_RETRIES) && (solved == TG_QP_NOT_CONVEX); ++retry) {
        if (retry > 0) {
            tg_raise_damping(work);
        } else if (!tg_must_stop(task)) {
            tg_linearise(task, plan, TG_CURVATURE_COST, work);
        } else {
            /* The next solve stops at once. */
        }
        solved = tg_qp_solve(task, work);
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
    if (trial->accepted == 0) {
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

void tg_copy_trial(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan) {
    for (int k = task->start; k < TG_N; ++k) {
        tg_copy(plan->u[k], &work->scratch.trial[k][TG_NX], TG_NU);
        tg_copy(plan->x[k + 1], work->scratch.trial[k + 1], TG_NX);
    }
    tg_copy(plan->u[TG_INPUT_STEPS - 1], &work->scratch.trial[TG_INPUT_STEPS - 1][TG_NX], TG_NU);
    tg_follow_end(plan);
}

/* Make the trial the plan. One that passes its tightened limits takes its boxes along, and is not
 * worth a certificate if those pass the limits themselves. That is unless the quadratic program
 * cannot remove the excess either, so that only new sets can, or the budget ends here. Nor
 * is one worth it whose step fell short. */
static bool take_trial(const tg_task *task, const tg_trial *trial, tg_optimiser_work *work,
                       tg_plan *plan) {
    tg_copy_trial(task, work, plan);
    const bool stuck = (trial->foreseen < (TG_TWO * trial->excess)) &&
                       (tg_max(trial->excess, trial->left) < (TG_TWO * trial->foreseen));
    const bool last = (task->iteration + 1) >= task->budget->iterations;
    const bool fell_short =
        TG_LOOPS && (task->iteration >= 0) && (task->iteration < TG_SHORT_ITERATIONS) &&
        ((trial->gain - trial->expected) > (TG_CONVERGED_NOISES * trial->noise));
    bool worthwhile = true;
    const bool doubtful =
        (task->soft == NULL) && (fell_short || ((trial->left > TG_ZERO) && !stuck)) && !last;
    if (doubtful || tg_is_in_round(task)) {
        tg_move_sets(task, plan, work->y, plan);
    }
    if (doubtful) {
        const tg_real largest = tg_largest_miss(task, plan);
        worthwhile = !fell_short && !((largest > TG_ZERO) && (largest < TG_FAR));
    }
    return worthwhile;
}

TG_PART void tg_set_bounds(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    work->damping = tg_clamp(work->damping, TG_SQP_LEAST_DAMPING, TG_SQP_MOST_DAMPING);
    if (task->soft != NULL) {
        tg_relax_limits(task, work);
    } else {
        tg_tighten(task, plan, work);
        tg_tighten_terminal(task, plan, work);
    }
    tg_tighten_path(task, plan, work);
    tg_aim_at_orbit(plan, work);
}

TG_PART void tg_choose_unit(tg_task *task, tg_optimiser_work *work) {
    task->cost_scale = size_of_cost(task, work->cost_scale);
    tg_use_cost_scale(task->cost_scale, work);
    if (TG_NSOFT > 0) {
        tg_penalise_soft_limits(task, work);
    }
}

/* Set up the quadratic program about the plan, and return the plan's cost. */
static tg_real prepare(tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    for (int k = task->start; k <= TG_N; ++k) {
        tg_plan_outputs(task, plan, k, work->y[k]);
    }
    const tg_real cost = tg_evaluate(task, work->y);
    tg_set_bounds(task, plan, work);
    tg_linearise(task, plan, tg_first_curvature(task), work);
    tg_choose_unit(task, work);
    return cost;
}

TG_PART tg_sqp_outcome tg_end_iteration(const tg_task *task, const tg_trial *trial, tg_plan *plan,
                                        tg_optimiser_work *work) {
    tg_sqp_outcome outcome = assess(trial, work->damping + (task->far_damping / task->cost_scale),
                                    nears_artificial_bound(task, work));
    if (trial->length >= TG_ONE) {
        work->damping *= TG_SQP_DAMPING_DECAY;
    }
    if (trial->length < TG_HALF) {
        work->damping = tg_max(work->damping, TG_SQP_MILD_DAMPING) / trial->length;
    }
    if ((trial->accepted != 0) && !take_trial(task, trial, work, plan)) {
        outcome = (outcome == TG_SQP_STALLED) ? outcome : TG_SQP_RETRY;
    }
    return outcome;
}

tg_sqp_outcome tg_sqp_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work) {
    tg_task scaled = *task;
    tg_qp_outcome solved = TG_QP_INTERRUPTED;
    tg_real cost = TG_ZERO;
    if (!tg_must_stop(task)) {
        cost = prepare(&scaled, plan, work);
        solved = solve_convex(&scaled, plan, work);
    }
    tg_sqp_outcome outcome = TG_SQP_FAILED;
    if ((solved != TG_QP_SOLVED) && (solved != TG_QP_UNFINISHED)) {
        /* There is no step. */
    } else if (!tg_update_terminal(&scaled, work)) {
        outcome = TG_SQP_RETRY;
    } else {
        const tg_trial trial = tg_line_search(&scaled, cost, work);
        outcome = tg_end_iteration(&scaled, &trial, plan, work);
    }
    if ((outcome == TG_SQP_FAILED) && (solved != TG_QP_INTERRUPTED)) {
        tg_optimiser_reset(work);
    }
    return outcome;
}
