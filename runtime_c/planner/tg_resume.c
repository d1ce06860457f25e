/* Algorithm 2 across calls. A round predicts where the stored law will have taken the plant at some
 * later step, the switch, optimises a plan from there, and has it certified in time for that step.
 * A candidate that is late or refused is taken up again by the next round. */
#include "tg_filter.h"
#include "tg_round.h"

static tg_real largest_step(const tg_turn *turn) {
    tg_real most = TG_ZERO;
    for (int n = turn->task->start * TG_NR; n < TG_ROWS; ++n) {
        most = tg_max(tg_abs(turn->planner->optimiser.dy[n]), most);
    }
    return most;
}

/* Iterate until there is something to certify, and then for as long as the switch leaves time. If
 * it leaves none for an iteration that is needed, that is done for a later switch. */
static tg_round_stage after_iteration(const tg_turn *turn, tg_sqp_outcome outcome) {
    tg_round *round = turn->round;
    tg_pace *pace = &round->pace;
    tg_round_stage next = TG_TO_COST;
    round->iterations = tg_within(round->iterations, 0, TG_ROUND_ITERATIONS) + 1;
    round->settled = (outcome >= TG_SQP_CONVERGED) ? 1 : 0;
    round->moving = 1 - round->settled;
    const tg_real each = pace->optimised;
    const tg_real spare = tg_spare_work(turn->call, tg_steps_left(turn));
    const bool more = round->iterations < TG_ROUND_ITERATIONS;
    pace->optimising = tg_max(each, pace->optimising + (TG_PACE_RATE * (each - pace->optimising)));
    pace->optimised = TG_ZERO;
    if (round->lead > 0) {
        tg_raise_caution(round, TG_CAUTION_PER_STEP * tg_min(largest_step(turn), TG_ONE));
    }
    if (outcome == TG_SQP_FAILED) {
        next = tg_set_back(round, false);
    } else if ((outcome == TG_SQP_STALLED) && (round->purpose == TG_FOR_COST) &&
               (round->setbacks > 0)) {
        next = tg_set_back(round, false); /* It has had sets of its own, and still does not fit. */
    } else if (more && (outcome == TG_SQP_RETRY)) {
        next = tg_begin_iteration(round);
        if ((spare < (TG_HALF * pace->optimising)) && (round->purpose == TG_FOR_COST) &&
            (round->lead <= (TG_N / 2)) && !tg_is_patient(turn)) {
            round->age = 0;
            round->finished = 0;
            tg_raise_slack(round);
            next = TG_TO_AIM;
        }
    } else if (more && (outcome == TG_SQP_IMPROVED) && (spare > pace->optimising)) {
        next = tg_begin_iteration(round);
    } else {
        /* It goes to the certifier. */
    }
    return next;
}

static tg_round_stage iterate_on(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const tg_real before = planner->meter.spent;
    tg_round_stage next = TG_TO_WAIT;
    if (turn->call->iterations < turn->call->budget->iterations) {
        const bool going = tg_continue_iteration(planner, turn->task);
        round->pace.optimised += planner->meter.spent - before;
        turn->call->iterations += going ? 0 : 1;
        next =
            going ? TG_TO_ITERATE : after_iteration(turn, (tg_sqp_outcome)round->iteration.outcome);
    }
    return next;
}

/* In place of an iterate that costs too much, the stored law gets smaller sets. */
static tg_round_stage find_cost(const tg_turn *turn) {
    const tg_task *task = turn->task;
    tg_round *round = turn->round;
    tg_plan *plan = &turn->planner->candidate;
    const tg_real unit = turn->planner->optimiser.cost_scale;
    tg_round_stage next = (round->purpose == TG_FOR_COST) ? TG_TO_LOOP_GAIN : TG_TO_GAINS;
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
    tg_charge_pass(turn->planner, task, TG_WORK_EVALUATE);
    if (round->purpose == TG_FOR_RECOVERY) {
        tg_charge(&turn->planner->meter, TG_WORK_PREDICT, (TG_N + 1) - task->start);
        next = (tg_predict(task, plan).merit < round->price) ? next : tg_set_back(round, false);
    } else if (round->purpose == TG_FOR_LAW) {
        next = TG_TO_OBSERVER;
    } else if (!(plan->cost <= (round->price + (unit * tg_cost_noise(task, plan->cost / unit))))) {
        const bool stale = round->purpose == TG_FOR_ITERATE;
        round->purpose = stale ? TG_FOR_COST : TG_FOR_LAW;
        round->age = -1;
        next = TG_TO_GUIDE;
        if (!stale && (round->terms.from_box != 0)) { /* The law's sets would only grow. */
            round->caution *= TG_CAUTION_DECAY;
            round->setbacks = 0;
            next = TG_TO_AIM;
        }
    } else {
        /* It is cheap enough. */
    }
    return next;
}

/* A step that is under way keeps its input, and the filter's wish stays as it is. */
static tg_round_stage fit_gains(const tg_turn *turn) {
    tg_round_stage next = TG_TO_GAINS;
    if (!tg_continue_gains(turn->planner, turn->task)) {
        for (int k = turn->task->start; k < tg_end_of_wish(turn); ++k) {
            TG_CLEAR(turn->planner->candidate.gain[k]);
        }
        next = TG_TO_OBSERVER;
    }
    return next;
}

static tg_round_stage fit_observer(const tg_turn *turn) {
    const tg_round *round = turn->round;
    const bool present = round->lead == 0;
    const bool follows = !present && (round->terms.from_box == 0);
    bool read = false;
#if TG_SENSORS > 0
    read = present && (turn->guard->data.estimate.read != 0);
#endif
    if (round->row > TG_N) {
        tg_start_at(turn->task, present && turn->call->aim->measured, &turn->planner->candidate);
    }
    return tg_continue_observer(turn->planner, turn->task, follows ? &turn->ahead->plan : NULL,
                                read)
               ? TG_TO_OBSERVER
               : TG_TO_SUBMIT;
}

static tg_round_stage do_stage(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round_stage next;
    /* clang-format off */
    switch (turn->round->stage) {
    case TG_TO_PREDICT: next = tg_follow_in_copy(turn); break;
    case TG_TO_PRICE: next = tg_price_law(turn); break;
    case TG_TO_GUIDE: next = tg_take_guide(turn); break;
    case TG_TO_FLY:
        tg_warm_start(turn->task, &planner->candidate, &planner->candidate);
        tg_charge_pass(planner, turn->task, TG_WORK_FLY);
        next = TG_TO_MOVE;
        break;
    case TG_TO_MOVE: next = tg_move_boxes(turn); break;
    case TG_TO_LEARN: next = tg_learn_from_boxes(turn); break;
    case TG_TO_SHORTEN: next = tg_shorten_step(turn); break;
    case TG_TO_SOFTEN: next = tg_soften_round(turn); break;
    case TG_TO_ITERATE: next = iterate_on(turn); break;
    case TG_TO_COST: next = find_cost(turn); break;
    case TG_TO_LOOP_GAIN:
        next = tg_continue_loop_gain(planner, turn->task) ? TG_TO_LOOP_GAIN : TG_TO_GAINS;
        break;
    case TG_TO_GAINS: next = fit_gains(turn); break;
    case TG_TO_OBSERVER: next = fit_observer(turn); break;
    case TG_TO_SUBMIT:
        next = (turn->round->purpose == TG_FOR_RECOVERY) ? tg_store_best_effort(turn) : tg_submit_in_time(turn);
        break;
    case TG_TO_VERDICT: next = tg_take_verdict(turn); break;
    default: next = tg_aim_round(turn); break;
    }
    /* clang-format on */
    return next;
}

/* The round's task, in the rows of the guard's copy. The parts of an iteration count their work on
 * a meter of their own, since here it is counted more finely. */
static void make_task(const tg_call *call, const tg_guard *ahead, tg_meter *unused,
                      tg_request *request) {
    static const tg_budget whole = {TG_ROUND_ITERATIONS, NULL, NULL};
    const tg_planner *planner = call->context->planner;
    const tg_round *round = &planner->round;
    const bool soft = (round->purpose == TG_FOR_RECOVERY) &&
                      ((round->stage > (int)TG_TO_SOFTEN) ||
                       ((round->stage == (int)TG_TO_SOFTEN) && (round->row < TG_N)));
    tg_task task = tg_task_from(call->context, &whole);
    task.data = &ahead->data;
    task.meter = unused;
    task.stage = call->stage;
    task.start = TG_RECEDING ? 0 : tg_within(round->step, 0, TG_N - 1);
    task.origin = round->origin;
    task.previous = round->previous;
    task.held = (round->terms.held != 0) ? round->input : NULL;
    task.in_round = true;
    task.caution = round->caution;
    task.flown = tg_within(round->lead, 0, TG_N);
    if (soft) {
        task.soft = &round->softening;
        task.scale = round->softening.scale;
        task.cost_scale = round->softening.cost_scale;
    } else if ((round->filtering == 0) && tg_holds(call->context->guard)) {
        task.iteration = tg_within(round->iterations, 0, TG_ROUND_ITERATIONS);
        task.far_damping = planner->far_damping;
    } else {
        /* There is no certified plan to keep near to. */
    }
    request->task = task;
    if ((round->filtering != 0) && !soft && (round->stage == (int)TG_TO_ITERATE)) {
        tg_make_request(&task, round->wish, request);
        request->proximal.lookahead = round->lookahead;
    }
}

bool tg_continue_search(tg_call *call) {
    tg_planner *planner = call->context->planner;
    tg_round *round = &planner->round;
    const int filtering = (call->aim->wish != NULL) ? 1 : 0;
    bool going = !tg_has_run_out(call->budget, &planner->meter);
    if ((filtering != round->filtering) &&
        (call->aim->measured || (round->stage == (int)TG_TO_AIM))) {
        tg_forget_round(planner);
        round->filtering = filtering;
        round->near_wish = 1;
    }
    if ((round->guaranteed != 0) && !tg_holds(call->context->guard)) {
        tg_forget_round(planner); /* Its data, or its prediction, no longer hold. */
        round->guaranteed = 0;
    }
    if (going) {
        tg_meter unused = {TG_ZERO, TG_INF};
        tg_request request;
        const tg_guard *ahead = tg_ahead(call->context->adopter);
        const tg_turn turn = {call, call->context->guard, ahead, planner, round, &request.task};
        round->lead = tg_within(round->lead, 0, TG_MOST_LEAD);
        make_task(call, ahead, &unused, &request);
        planner->candidate.start = request.task.start; /* It may hold anything between calls. */
        const tg_round_stage next = do_stage(&turn);
        going = next != TG_TO_WAIT;
        if (going && ((int)next != round->stage)) {
            round->row = (next == TG_TO_PREDICT) ? 0 : (TG_N + 1);
            round->stage = (int)next;
        }
    }
    return going;
}

/* One that was given up so is followed by one that is not, lest a goal that keeps moving leave no
 * round to end. */
bool tg_gives_up_round(const tg_call *call) {
    tg_planner *planner = call->context->planner;
    tg_round *round = &planner->round;
    const tg_guard *guard = call->context->guard;
    const bool outdated = (round->stage != (int)TG_TO_AIM) && (round->restarted == 0) &&
                          (round->filtering == 0) && (round->guaranteed != 0) && tg_holds(guard) &&
                          (tg_steps_until(guard, round->step) > 1) && tg_has_new_goal(round, guard);
    if (outdated) {
        tg_forget_round(planner);
        round->restarted = 1;
    }
    return outdated;
}
