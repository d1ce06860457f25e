/* The end of a round: handing its candidate to the guard in time, and learning from the outcome. */
#include "tg_round.h"

#include "tg_unwind.h"

#if TG_LOOPS
#include "tg_terminal_law.h"
#endif

/* A best effort needs no certificate, and is stored even if it is late. */
tg_round_stage tg_store_best_effort(const tg_turn *turn) {
    tg_plan *plan = &turn->planner->candidate;
    tg_round_stage next = TG_TO_WAIT;
    if (tg_steps_left(turn) <= 0) {
#if TG_LOOPS
        tg_move_loop(&plan->loop, plan->x[TG_N], plan->u[TG_N]);
#endif
#if TG_RECEDING
        tg_slide_plan(plan, tg_steps_between(turn->round->step, tg_step_of(turn->guard, 0)));
#else
        (void)plan;
#endif
        tg_submit_best_effort(turn->call->context->adopter);
        tg_charge_part(turn->planner, TG_WORK_COPY_PLAN + TG_WORK_CHECKSUM(TG_PLAN_WORDS),
                       TG_N + 1);
        tg_forget_round(turn->planner);
        turn->round->softened = 0;
        next = TG_TO_AIM;
    }
    return next;
}

/* A certificate begins as late as it can, so that its tube starts from a fresh measurement. One
 * that has waited is begun even if that now seems too late, or nothing would correct the estimate
 * that made it wait. The round's row is 0 from then on. */
tg_round_stage tg_submit_in_time(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const int steps = tg_steps_left(turn);
    const tg_real spare = tg_spare_work(turn->call, steps);
    const tg_real left = planner->meter.most - planner->meter.spent;
    const bool fresh = (round->lead > 0) && (round->row != 0);
    tg_round_stage next = TG_TO_VERDICT;
    round->refused = 0;
    round->finished = 1;
    if ((steps < 0) || (fresh && (spare < (-TG_LATE_SHARE * round->pace.certifying)))) {
        tg_raise_slack(round);
        next = tg_set_back(round, round->purpose >= TG_FOR_COST);
    } else if ((steps > 0) && (round->terms.from_box == 0) && (spare > left)) {
        round->row = 0;
        next = TG_TO_WAIT;
    } else {
        if ((round->terms.from_box != 0) || (round->lead == 0)) {
            tg_unwind(planner);
        }
        tg_choose_box(planner, turn->task, round->lead);
        tg_submit_ahead(turn->call->context->adopter, &round->terms);
        tg_charge_part(planner, TG_WORK_COPY_PLAN, TG_N + 1);
        round->pace.certified = TG_ZERO;
    }
    return next;
}

static void note_adoption(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const bool settled = (round->settled != 0) && !(planner->far_damping > TG_ZERO);
    tg_real miss = TG_ZERO;
    for (int i = 0; i < TG_NU; ++i) {
        miss += tg_abs(planner->candidate.u[turn->task->start][i] - round->wish[i]) /
                turn->task->scale[TG_NX + i];
    }
    planner->converged =
        (turn->call->adopted && (settled || (round->purpose == TG_FOR_WISH))) ? 1 : 0;
    round->near_wish = ((round->purpose == TG_FOR_WISH) || (miss <= TG_NEAR_WISH)) ? 1 : 0;
    round->inflation *= TG_INFLATION_DECAY;
    round->pace.slack *= TG_SLACK_DECAY;
    round->caution *= TG_CAUTION_DECAY;
    round->setbacks = 0;
    round->refusals = 0;
    round->restarted = 0;
    round->age = -1;
}

tg_round_stage tg_take_verdict(const tg_turn *turn) {
    tg_round *round = turn->round;
    tg_pace *pace = &round->pace;
    const tg_outcome outcome = tg_latest_outcome(turn->call->context->adopter);
    const bool unwound = tg_has_wound_up(turn->guard);
    const bool iterate = (round->purpose >= TG_FOR_COST) && !unwound;
    if (outcome == TG_OUTCOME_LATE) {
        pace->certifying = tg_max(TG_LATE_GROWTH * pace->certified, pace->certifying);
        round->patient = 0;
    } else if (outcome != TG_OUTCOME_DROPPED) {
        pace->certifying =
            tg_max(pace->certified, pace->certifying + (TG_CERTIFICATE_DECAY *
                                                        (pace->certified - pace->certifying)));
        turn->planner->candidate = turn->ahead->plan;
    } else {
        /* It tells nothing. */
    }
    tg_charge_part(turn->planner, TG_WORK_COPY_PLAN, TG_N + 1);
    if (outcome == TG_OUTCOME_ADOPTED) {
        note_adoption(turn);
    } else if (outcome == TG_OUTCOME_REFUSED) {
        round->refused = 1;
        round->refusals = tg_within(round->refusals, 0, TG_MOST_SETBACKS) + 1;
        round->finished = 0;
        round->near_wish = 0;
        tg_raise_caution(round, TG_TWO * tg_largest_miss(turn->task, &turn->planner->candidate));
        tg_charge_pass(turn->planner, turn->task, TG_WORK_SCAN);
        (void)tg_set_back(round, !unwound && (round->purpose != TG_FOR_WISH));
    } else {
        if (outcome == TG_OUTCOME_STRAYED) {
            round->inflation = TG_INFLATION_GROWTH * tg_max(round->inflation, TG_LEAST_INFLATION);
        }
        round->cautious = (outcome == TG_OUTCOME_CHANGED) ? TG_CAUTIOUS_ROUNDS : round->cautious;
        (void)tg_set_back(round, iterate);
        if (outcome == TG_OUTCOME_DROPPED) {
            tg_forget_round(turn->planner);
        }
    }
    return TG_TO_AIM;
}
