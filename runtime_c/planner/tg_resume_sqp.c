/* An SQP iteration, a part at a time. It takes the same steps as tg_sqp_iterate and tg_qp_solve. */
#include "tg_parts.h"
#include "tg_resume.h"

typedef enum {
    TG_AT_OUTPUTS,
    TG_AT_BOUNDS,
    TG_AT_EXPANSION,
    TG_AT_UNIT,
    TG_AT_PAIRS,
    TG_AT_SWEEP_BACK,
    TG_AT_NEAR,
    TG_AT_SWEEP_FORWARD,
    TG_AT_TOGETHER,
    TG_AT_MODEL,
    TG_AT_ROLLOUT,
    TG_AT_MERIT,
    TG_AT_END,
    TG_AT_OUTCOME
} tg_part_kind;

static int length_of(tg_step_range steps) {
    return steps.end - steps.first;
}

static tg_part_kind end_with(tg_iteration *now, tg_sqp_outcome outcome) {
    now->outcome = (int)outcome;
    return TG_AT_OUTCOME;
}

static tg_part_kind begin_expansion(tg_iteration *now) {
    now->row = TG_N + 1;
    TG_CLEAR(now->carried);
    return TG_AT_EXPANSION;
}

static tg_part_kind begin_program(tg_iteration *now) {
    now->sweeps = 0;
    return TG_AT_PAIRS;
}

static tg_part_kind expand_part(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    const tg_step_range steps = tg_part_before(task->start, now->row);
    const tg_curvature curvature =
        (now->retries > 0) ? TG_CURVATURE_COST : tg_first_curvature(task);
    const bool inexact = TG_INEXACT_HESSIAN && (curvature != TG_CURVATURE_EXACT);
    tg_part_kind next = TG_AT_EXPANSION;
    tg_linearise_steps(task, &planner->candidate, curvature, steps, now->carried,
                       &planner->optimiser);
    tg_charge_part(planner, TG_WORK_EXPANSION - (inexact ? (tg_real)TG_WORK_CURVATURE : TG_ZERO),
                   length_of(steps));
    now->row = steps.first;
    if (steps.first <= task->start) {
        next = (now->retries > 0) ? begin_program(now) : TG_AT_UNIT;
    }
    return next;
}

static tg_part_kind begin_sweep(tg_iteration *now) {
    static const tg_step_lengths whole = {TG_ONE, TG_ONE, TG_ZERO};
    (void)memset(&now->cost_to_go, 0, sizeof now->cost_to_go);
    TG_CLEAR(now->carried);
    now->lengths = whole;
    now->row = TG_N + 1;
    now->rounds = 0;
    now->solved = 1;
    return TG_AT_SWEEP_BACK;
}

/* The latest step is tried even if it is no solution. */
static tg_part_kind end_sweep(tg_iteration *now) {
    tg_part_kind next = TG_AT_MODEL;
    now->sweeps = tg_within(now->sweeps, 0, TG_QP_ITERATIONS) + 1;
    if ((now->solved == 0) && (now->sweeps < TG_QP_ITERATIONS)) {
        next = (now->sweeps == TG_QP_SEPARATE_ITERATIONS) ? TG_AT_PAIRS : begin_sweep(now);
    }
    return next;
}

static tg_part_kind make_convex(tg_planner *planner) {
    tg_iteration *now = &planner->round.iteration;
    tg_part_kind next;
    now->retries = tg_within(now->retries, 0, TG_CONVEXITY_RETRIES) + 1;
    if (now->retries > TG_CONVEXITY_RETRIES) {
        next = end_with(now, TG_SQP_FAILED);
    } else if (now->retries == 1) {
        next = begin_expansion(now);
    } else {
        tg_raise_damping(&planner->optimiser);
        next = begin_program(now);
    }
    return next;
}

static tg_part_kind sweep_back(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    const tg_step_range near = tg_near_steps(task, now->sweeps);
    const tg_step_range steps = tg_part_before(near.end, now->row);
    tg_part_kind next = TG_AT_SWEEP_BACK;
    tg_charge_part(planner, TG_WORK_BACK + tg_proximal_work(task), length_of(steps));
    now->row = steps.first;
    if (!tg_sweep_back(task, steps, now->mu, &planner->optimiser, &now->cost_to_go)) {
        next = make_convex(planner);
    } else if (steps.first <= near.end) {
        next = (length_of(near) > 0) ? TG_AT_NEAR : TG_AT_SWEEP_FORWARD;
    } else {
        /* The sweep goes on. */
    }
    return next;
}

static tg_part_kind solve_near_steps(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    const tg_step_range near = tg_near_steps(task, 0);
    const tg_qp_outcome outcome =
        tg_solve_near(task, near, &now->cost_to_go, now->mu, &planner->optimiser, now->carried);
    tg_charge_part(planner, TG_WORK_SWEEP + tg_proximal_work(task), length_of(near));
    now->rounds = tg_within(now->rounds, 0, TG_QP_NEAR_ROUNDS) + 1;
    now->solved = (outcome == TG_QP_SOLVED) ? 1 : 0;
    const bool again = (outcome == TG_QP_UNFINISHED) && (now->rounds < TG_QP_NEAR_ROUNDS);
    const tg_part_kind next = again ? TG_AT_NEAR : TG_AT_SWEEP_FORWARD;
    return (outcome == TG_QP_NOT_CONVEX) ? make_convex(planner) : next;
}

static tg_part_kind sweep_forward(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    tg_optimiser_work *work = &planner->optimiser;
    const tg_step_range steps = tg_part_from(task->start, now->row);
    const bool separately = now->sweeps < TG_QP_SEPARATE_ITERATIONS;
    tg_part_kind next = TG_AT_SWEEP_FORWARD;
    tg_sweep_forward(task, steps, work, now->carried);
    if (!separately) {
        tg_limit_step(work, steps, now->mu, &now->lengths);
    } else if (!tg_step_separately(work, steps, now->mu)) {
        now->solved = 0;
    } else {
        /* These steps are solved. */
    }
    tg_charge_part(planner, TG_WORK_FORWARD, length_of(steps));
    now->row = steps.end;
    if (steps.end > TG_N) {
        now->row = task->start;
        next = separately ? end_sweep(now) : TG_AT_TOGETHER;
    }
    return next;
}

static tg_part_kind step_all_pairs(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    const tg_step_range steps = tg_part_from(task->start, now->row);
    tg_part_kind next = TG_AT_TOGETHER;
    tg_step_together(&planner->optimiser, steps, now->mu, &now->lengths);
    tg_charge_part(planner, TG_WORK_TOGETHER, length_of(steps));
    now->row = steps.end;
    if (steps.end > TG_N) {
        now->solved = tg_centre(task, &now->lengths, &now->mu) ? 1 : 0;
        next = end_sweep(now);
    }
    return next;
}

static tg_part_kind do_part(tg_planner *planner, tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    tg_optimiser_work *work = &planner->optimiser;
    tg_plan *plan = &planner->candidate;
    tg_part_kind next;
    switch (now->stage) {
    case TG_AT_BOUNDS:
        tg_set_bounds(task, plan, work);
        tg_charge_pass(planner, task, TG_WORK_BOUNDS);
        next = begin_expansion(now);
        break;
    case TG_AT_EXPANSION:
        next = expand_part(planner, task);
        break;
    case TG_AT_UNIT:
        tg_choose_unit(task, work);
        tg_charge_pass(planner, task, (TG_NSOFT > 0) ? TG_WORK_SCAN : (tg_real)(14 * TG_NR));
        next = begin_program(now);
        break;
    case TG_AT_PAIRS:
        now->mu = tg_max((now->sweeps > 0) ? TG_QP_RESTART_MU : TG_ZERO, task->tuning->tolerance);
        tg_start_pairs(work, task->start * TG_NR, now->mu);
        tg_charge_pass(planner, task, TG_WORK_PAIRS);
        next = begin_sweep(now);
        break;
    case TG_AT_SWEEP_BACK:
        next = sweep_back(planner, task);
        break;
    case TG_AT_NEAR:
        next = solve_near_steps(planner, task);
        break;
    case TG_AT_SWEEP_FORWARD:
        next = sweep_forward(planner, task);
        break;
    case TG_AT_TOGETHER:
        next = step_all_pairs(planner, task);
        break;
    case TG_AT_MODEL:
        next = tg_update_terminal(task, work) ? TG_AT_ROLLOUT : end_with(now, TG_SQP_RETRY);
        tg_begin_line_search(task, now->cost, work, &now->trial);
        tg_charge_pass(planner, task, TG_WORK_BEGIN_SEARCH + tg_proximal_work(task));
        now->rounds = 0;
        break;
    case TG_AT_ROLLOUT:
        now->trial.length *= TG_HALF;
        tg_roll_out_step(task, now->trial.length, work);
        tg_charge_pass(planner, task, TG_WORK_FLY);
        next = TG_AT_MERIT;
        break;
    case TG_AT_MERIT:
        tg_judge_trial(task, now->cost, work, &now->trial);
        tg_charge_pass(planner, task, TG_WORK_EVALUATE + TG_WORK_SCAN + tg_proximal_work(task));
        now->rounds = tg_within(now->rounds, 0, TG_LINE_SEARCH_TRIALS) + 1;
        next = ((now->trial.accepted != 0) || (now->rounds >= TG_LINE_SEARCH_TRIALS))
                   ? TG_AT_END
                   : TG_AT_ROLLOUT;
        break;
    case TG_AT_END:
        next = end_with(now, tg_end_iteration(task, &now->trial, plan, work));
        tg_charge_pass(planner, task, TG_WORK_SCAN + TG_WORK_MOVE);
        break;
    default:
        for (int k = task->start; k <= TG_N; ++k) {
            tg_plan_outputs(task, plan, k, work->y[k]);
        }
        now->cost = tg_evaluate(task, work->y);
        now->retries = 0;
        tg_charge_pass(planner, task, TG_WORK_OUTPUTS + TG_WORK_EVALUATE);
        next = TG_AT_BOUNDS;
        break;
    }
    return next;
}

bool tg_continue_iteration(tg_planner *planner, const tg_task *task) {
    tg_iteration *now = &planner->round.iteration;
    tg_task scaled = *task;
    if ((now->stage > (int)TG_AT_UNIT) ||
        ((now->stage == (int)TG_AT_EXPANSION) && (now->retries > 0))) {
        scaled.cost_scale = planner->optimiser.cost_scale;
    }
    const tg_part_kind next = do_part(planner, &scaled);
    planner->meter.spent += (task->proximal != NULL) ? TG_WORK_REQUEST : TG_ZERO;
    if ((next == TG_AT_OUTCOME) && (now->outcome == (int)TG_SQP_FAILED)) {
        tg_optimiser_reset(&planner->optimiser);
    }
    now->stage = (next == TG_AT_OUTCOME) ? 0 : (int)next;
    return next != TG_AT_OUTCOME;
}
