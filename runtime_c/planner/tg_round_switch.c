/* The beginning of a round: what it is for, when its plan is to take over, and from where. */
#include "tg_round.h"

#include "../reach/tg_law.h"

/* The value of a parameter that only the cost uses, as it was last set for all later steps. It is
 * NaN while a profile gives it, whose changes are foreseen. */
static tg_real goal_of(const tg_guard *guard, int j) {
#if TG_RECEDING
    const int column = TG_SERIES - (TG_NP - j);
    const tg_real value = (guard->window.place[column] < 0) ? guard->window.held[column] : TG_NAN;
#else
    const tg_real value = guard->data.parameter[TG_N - 1][j];
#endif
    return tg_parameter_is_certified[j] ? TG_ZERO : value;
}

bool tg_has_new_goal(const tg_round *round, const tg_guard *guard) {
    bool changed = false;
    for (int j = 0; j < TG_NP; ++j) {
        changed = changed || (tg_abs(round->goal[j] - goal_of(guard, j)) > TG_ZERO);
    }
    return changed;
}

static int choose_purpose(const tg_turn *turn) {
    const tg_round *round = turn->round;
    const tg_pace *pace = &round->pace;
    const tg_meter *meter = &turn->planner->meter;
    const bool fresh = round->setbacks == 0;
    const bool ample =
        ((TG_TWO * pace->certifying) + pace->optimising) < (meter->most - meter->spent);
    int purpose = TG_FOR_COST;
    if (round->age >= 0) {
        purpose = (round->finished != 0) ? TG_FOR_ITERATE : TG_FOR_COST;
    } else if (round->filtering != 0) {
        const bool only = turn->call->budget->iterations == 0;
        purpose =
            (only || (fresh && (ample || (round->near_wish != 0)))) ? TG_FOR_WISH : TG_FOR_COST;
    } else if (fresh && !tg_holds(turn->guard) && (turn->guard->best_effort == 0)) {
        purpose = TG_FOR_LAW;
    } else {
        /* The usual round. */
    }
    return purpose;
}

/* Choose the switch, and how the tube starts. False if no step is left for that. */
static bool choose_switch(const tg_turn *turn) {
    const tg_guard *guard = turn->guard;
    tg_round *round = turn->round;
    const int now = tg_latest_row(guard);
    const bool iterating = round->purpose == TG_FOR_COST;
    bool following = tg_holds(guard) && tg_can_follow(turn->planner, &guard->data) &&
                     !(tg_has_wound_up(guard) && (round->setbacks == 0));
    int lead = tg_is_patient(turn) ? 0 : tg_choose_lead(turn->call, iterating, following);
    round->terms.held = tg_is_under_way(guard) ? 1 : 0;
    if (following && TG_RECEDING && ((lead + round->terms.held) >= tg_steps_from(guard, now))) {
        following = false;
        lead = tg_choose_lead(turn->call, iterating, following);
    }
    round->terms.from_box = ((lead > 0) && !following) ? 1 : 0;
    const bool room = TG_RECEDING || (lead == 0) || ((now + lead + round->terms.held) < TG_N);
    if (room && !((lead == 0) && turn->call->adopted)) {
        const int step = tg_step_of(guard, now + lead);
#if TG_RECEDING
        round->age =
            (round->age >= 0) ? tg_within(tg_steps_between(round->step, step), 0, TG_N) : -1;
#endif
        round->step = step;
        round->lead = lead;
    }
    return room && !((lead == 0) && turn->call->adopted);
}

/* The input that the stored law is predicted to give in row k. */
static void predict_input(const tg_turn *turn, int k) {
    const tg_data *data = &turn->ahead->data;
    tg_real *u = turn->round->input;
    tg_feedback_law(&turn->ahead->plan, k, turn->round->origin, u);
    for (int i = 0; i < TG_NU; ++i) {
        u[i] = tg_clamp(u[i], data->lower[k][TG_NX + i], data->upper[k][TG_NX + i]);
    }
}

static void prepare_round(const tg_turn *turn) {
    const tg_aim *aim = turn->call->aim;
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const bool held = tg_holds(turn->guard);
    if (round->age < 0) {
        const tg_real decay = (round->lead > 1) ? TG_TRUST_RELIEF : TG_TRUST_DECAY;
        tg_renew_trust(planner, held ? decay : TG_ZERO);
        round->refused = 0;
    }
    if (held && (planner->untried != 0) && (tg_step_of(turn->guard, turn->guard->step) <= 1)) {
        tg_optimiser_start(&planner->optimiser);
    }
    if (aim->wish != NULL) {
        tg_copy(round->wish, aim->wish, TG_NU);
        round->lookahead = tg_min(tg_max(aim->smooth, (tg_real)round->lead), (tg_real)TG_N);
    }
    round->guaranteed = (held && (TG_LOOPS || !TG_RECEDING)) ? 1 : 0;
    for (int j = 0; j < TG_NP; ++j) {
        round->goal[j] = goal_of(turn->guard, j);
    }
    planner->untried = 0;
    planner->unfinished = 0;
    if ((round->age < 0) || (round->refused != 0) || (round->finished != 0)) {
        round->iterations = 0;
    }
    round->settled = 0;
    round->pace.optimised = TG_ZERO;
}

tg_round_stage tg_aim_round(const tg_turn *turn) {
    const tg_guard *guard = turn->guard;
    tg_call *call = turn->call;
    tg_round *round = turn->round;
    tg_round_stage next = TG_TO_WAIT;
    round->purpose = choose_purpose(turn);
    const bool allowed =
        (call->budget->iterations > 0) || ((round->purpose <= TG_FOR_WISH) && (call->rounds == 0));
    const bool wanted = !(call->aim->committing && tg_holds(guard));
    if (allowed && wanted && (call->rounds < TG_MOST_SETBACKS) && choose_switch(turn)) {
        ++call->rounds;
        prepare_round(turn);
        tg_look_ahead(call->context->adopter);
        tg_copy(round->origin, tg_located(guard), TG_NX);
        tg_copy(round->previous, tg_previous_input(guard), TG_NU);
        predict_input(turn, tg_latest_row(guard));
        tg_copy(round->input, guard->applied, tg_is_under_way(guard) ? TG_NU : 0);
        tg_charge_part(turn->planner, TG_WORK_COPY_GUARD, TG_STATE_ROWS);
        round->row = 0;
        next = (round->lead > 0) ? TG_TO_PREDICT : TG_TO_PRICE;
    }
    return next;
}

/* A step along the stored law. The round's row counts them. */
tg_round_stage tg_follow_in_copy(const tg_turn *turn) {
    tg_round *round = turn->round;
    const tg_data *data = &turn->ahead->data;
    const int left =
        tg_within(round->lead, 0, TG_MOST_LEAD) - tg_within(round->row, 0, TG_MOST_LEAD);
    const int k = TG_RECEDING ? 0 : tg_within(turn->task->start - left, 0, TG_N - 2);
    tg_real x[TG_NX];
    tg_copy(x, round->origin, TG_NX);
    tg_model_next(x, round->input, tg_forecast(data, k), data->parameter[k], round->origin);
    tg_copy(round->previous, round->input, TG_NU);
    tg_look_further(turn->call->context->adopter);
    predict_input(turn, TG_RECEDING ? 0 : (k + 1));
    turn->planner->meter.spent += tg_looking_work();
    round->row = tg_within(round->row, 0, TG_MOST_LEAD) + 1;
#if TG_LOOPS
    if ((left <= 1) && (round->cautious > 0)) {
        const int known = TG_N - tg_within(round->lead, 0, TG_N);
        tg_expect_standing(turn->call->context->adopter, known);
        tg_charge(&turn->planner->meter, TG_WORK_CHECKSUM(TG_DATA_WORDS) + TG_WORK_COPY_GUARD,
                  (TG_N + 2) - known);
        --round->cautious;
    }
#endif
    return (left > 1) ? TG_TO_PREDICT : TG_TO_PRICE;
}

/* While the guarantee holds, no plan may cost more than the stored law. Once it is lost, a
 * round is a recovery if that law breaks a limit, or others have failed, unless the last found
 * nothing better. */
tg_round_stage tg_price_law(const tg_turn *turn) {
    tg_round *round = turn->round;
    const bool lost = !tg_holds(turn->guard);
    const bool any = lost || (round->filtering != 0) || (TG_RECEDING && !TG_LOOPS);
    round->price = TG_INF;
    if (lost || !any) {
        const tg_prediction law = tg_predict_law(turn->task, &turn->ahead->plan);
        const bool failing = round->setbacks >= (TG_MOST_SETBACKS - 1);
        const bool hopeless = failing || !(law.excess <= TG_ZERO);
        tg_charge_pass(turn->planner, turn->task, TG_WORK_PREDICT);
        round->price = any ? TG_INF : law.merit;
        if (lost && hopeless && (round->softened == 0) && !turn->call->aim->committing) {
            round->purpose = TG_FOR_RECOVERY;
            round->age = -1;
        }
    }
    round->softened = (round->purpose == TG_FOR_RECOVERY) ? 1 : 0;
    return TG_TO_GUIDE;
}
