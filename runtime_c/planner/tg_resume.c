/* Algorithm 2 across calls. A round predicts where the stored law will have taken the plant at some
 * later step, the switch, optimises a plan from there, and has it certified in time for that step.
 * A candidate that is late or refused is taken up again by the next round. */
#include "tg_resume.h"

#include "../reach/tg_angle.h"
#include "../reach/tg_standing.h"
#include "tg_filter.h"
#include "tg_iteration.h"
#include "tg_unwind.h"

#if TG_LOOPS
#include "tg_terminal_law.h"
#endif

typedef enum {
    TG_TO_AIM,
    TG_TO_PREDICT,
    TG_TO_PRICE,
    TG_TO_GUIDE,
    TG_TO_FLY,
    TG_TO_MOVE,
    TG_TO_LEARN,
    TG_TO_SHORTEN,
    TG_TO_SOFTEN,
    TG_TO_ITERATE,
    TG_TO_COST,
    TG_TO_LOOP_GAIN,
    TG_TO_GAINS,
    TG_TO_OBSERVER,
    TG_TO_SUBMIT,
    TG_TO_VERDICT,
    TG_TO_WAIT /* no stage: the call ends, and the next takes the same stage again */
} tg_round_stage;

/* One stage's view of the round. */
typedef struct {
    tg_call *call;
    const tg_guard *guard;
    const tg_guard *ahead;
    tg_planner *planner;
    tg_round *round;
    const tg_task *task;
} tg_turn;

static int steps_to_switch(const tg_turn *turn) {
    return tg_steps_until(turn->guard, turn->round->step);
}

/* Whether more calls are expected before the next step, so that no switch lies ahead. */
static bool is_patient(const tg_turn *turn) {
    const tg_aim *aim = turn->call->aim;
    return (turn->round->patient != 0) || aim->committing ||
           (!aim->measured && !tg_is_under_way(turn->guard));
}

/* The next round starts from the stored law, or else takes the candidate up. */
static tg_round_stage set_back(tg_round *round, bool keep) {
    round->setbacks =
        (tg_within(round->setbacks, 0, TG_MOST_SETBACKS) + 1) % (TG_MOST_SETBACKS + 1);
    round->age = (keep && (round->setbacks < TG_MOST_SETBACKS) && (round->setbacks > 0)) ? 0 : -1;
    return TG_TO_AIM;
}

/* A refusal wastes a whole round, so a plan backs off further while its sets are changing. */
static void raise_caution(tg_round *round, tg_real wanted) {
    round->caution = tg_clamp(tg_max(round->caution, wanted), TG_ZERO, TG_MOST_CAUTION);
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

/* An angle that keeps turning is brought back only by a tube that starts from a box. */
static bool has_wound_up(const tg_guard *guard) {
    bool wound = false;
#if (TG_ANGLES > 0) && TG_RECEDING
    for (int j = 0; j < TG_NM; ++j) {
        wound =
            wound || (tg_is_angle(j) && (tg_abs(guard->located[j]) > (TG_TWO * tg_period_head[j])));
    }
#else
    (void)guard;
#endif
    return wound;
}

/* Choose the switch, and how the tube starts. False if no step is left for that. */
static bool choose_switch(const tg_turn *turn) {
    const tg_guard *guard = turn->guard;
    tg_round *round = turn->round;
    const int now = tg_latest_row(guard);
    const bool iterating = round->purpose == TG_FOR_COST;
    bool following = tg_holds(guard) && tg_can_follow(turn->planner, &guard->data) &&
                     !(has_wound_up(guard) && (round->setbacks == 0));
    int lead = is_patient(turn) ? 0 : tg_choose_lead(turn->call, iterating, following);
    if (following && TG_RECEDING && (lead >= tg_steps_from(guard, now))) {
        following = false;
        lead = tg_choose_lead(turn->call, iterating, following);
    }
    round->terms.held = tg_is_under_way(guard) ? 1 : 0;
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
        tg_relax_trust(held ? decay : TG_ZERO, planner->optimiser.cost_scale,
                       &planner->far_damping);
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
    planner->untried = 0;
    planner->unfinished = 0;
    if ((round->age < 0) || (round->refused != 0) || (round->finished != 0)) {
        round->iterations = 0;
    }
    round->settled = 0;
    round->pace.optimised = TG_ZERO;
}

static tg_round_stage aim_round(const tg_turn *turn) {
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
static tg_round_stage predict_step(const tg_turn *turn) {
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
static tg_round_stage price_law(const tg_turn *turn) {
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

#if TG_RECEDING
static tg_real distance_from(const tg_task *task, const tg_real x[TG_NX]) {
    tg_real sum = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        sum += tg_abs(x[j] - task->origin[j]) / task->scale[j];
    }
    return sum;
}
#endif

/* The rows that the wish is held for. */
static int end_of_wish(const tg_turn *turn) {
    const int count = (int)tg_clamp(turn->round->lookahead, TG_ZERO, (tg_real)TG_N) + 1;
    return (turn->round->purpose == TG_FOR_WISH) ? tg_within(turn->task->start + count, 0, TG_N)
                                                 : 0;
}

/* The rows before this one have the boxes of the stored plan's own certificate. */
static int own_rows(const tg_guard *ahead) {
#if TG_RECEDING
    return (ahead->best_effort != 0) ? 0 : tg_rows_ahead(ahead);
#else
    return (ahead->best_effort != 0) ? 0 : (TG_N + 1);
#endif
}

/* A certificate's first boxes lie about a later measurement than the prediction did. The next may
 * lie anywhere within the stored plan's, so the near rows are made as wide as those. The new gains
 * act on that offset too. */
static void widen_near_rows(const tg_turn *turn) {
    const tg_plan *law = &turn->ahead->plan;
    tg_plan *plan = &turn->planner->candidate;
    const int start = turn->task->start;
    const int end = tg_within(start + TG_NEAR_STEPS + turn->task->flown, 0,
                              tg_within(own_rows(turn->ahead), 0, TG_N));
    for (int k = start; k < end; ++k) {
        const tg_real *y = turn->planner->optimiser.y[k];
        for (int j = 0; j < TG_NY; ++j) {
            const bool steered = tg_limit_span[j].steered && (k < (start + TG_NEAR_STEPS));
            const tg_real radius =
                (steered ? TG_STEERED_SHARE : TG_HALF) * (law->upper[k][j] - law->lower[k][j]);
            plan->lower[k][j] = tg_min(y[j] - radius, plan->lower[k][j]);
            plan->upper[k][j] = tg_max(y[j] + radius, plan->upper[k][j]);
        }
    }
}

/* Give the candidate the stored law. A row that came after that law's certificate has the boxes of
 * its whole loop, or none, so it keeps those of the last candidate. */
static void take_law(const tg_turn *turn) {
    const tg_task *task = turn->task;
    const tg_plan *law = &turn->ahead->plan;
    tg_plan *plan = &turn->planner->candidate;
    const int own = own_rows(turn->ahead);
    for (int k = TG_N; k >= task->start; --k) {
        tg_plan_outputs(task, (k < own) ? law : plan, k, turn->planner->optimiser.y[k]);
        if (k < own) {
            tg_copy(plan->lower[k], law->lower[k], TG_NY);
            tg_copy(plan->upper[k], law->upper[k], TG_NY);
#if TG_CONTINUOUS
            const int from = tg_within(k, 0, TG_N - 1);
            tg_copy(plan->path_lower[from], law->path_lower[from], TG_NY);
            tg_copy(plan->path_upper[from], law->path_upper[from], TG_NY);
#endif
        }
    }
    (void)memcpy(plan->x, law->x, sizeof plan->x);
    (void)memcpy(plan->u, law->u, sizeof plan->u);
    (void)memcpy(plan->gain, law->gain, sizeof plan->gain);
#if TG_LOOPS
    plan->loop = law->loop;
#endif
    for (int k = task->start; k < end_of_wish(turn); ++k) {
        tg_copy(plan->u[k], turn->round->wish, TG_NU);
        TG_CLEAR(plan->gain[k]);
    }
}

/* A candidate that is taken up again is joined where it was to be by now, unless the plant has
 * stayed nearer to its start. */
static tg_round_stage take_guide(const tg_turn *turn) {
    const tg_task *task = turn->task;
    tg_plan *plan = &turn->planner->candidate;
    if (turn->round->age < 0) {
        take_law(turn);
    } else {
#if TG_RECEDING
        const int age = tg_within(turn->round->age, 0, TG_N);
        if (distance_from(task, plan->x[age]) < distance_from(task, plan->x[0])) {
            tg_slide_plan(plan, age);
        }
#if TG_LOOPS
        tg_align_loop(task->data, &plan->loop);
#endif
#endif
        for (int k = task->start; k <= TG_N; ++k) {
            tg_plan_outputs(task, plan, k, turn->planner->optimiser.y[k]);
        }
    }
    if (turn->round->lead > 0) {
        widen_near_rows(turn);
    }
    if (turn->round->terms.from_box != 0) {
        tg_allow_for_box(turn->planner, task, turn->round->lead);
    }
    plan->start = task->start;
    tg_charge_pass(turn->planner, task, TG_WORK_OUTPUTS + TG_WORK_COPY_PLAN);
    return TG_TO_FLY;
}

static tg_round_stage begin_iteration(tg_round *round) {
    round->iteration.stage = 0;
    return TG_TO_ITERATE;
}

static tg_round_stage move_boxes(const tg_turn *turn) {
    tg_round *round = turn->round;
    tg_plan *plan = &turn->planner->candidate;
    tg_round_stage next = TG_TO_COST;
    tg_move_sets(turn->task, plan, turn->planner->optimiser.y, plan);
    tg_charge_pass(turn->planner, turn->task, TG_WORK_MOVE);
    if (round->purpose == TG_FOR_RECOVERY) {
        next = TG_TO_SOFTEN;
    } else if (round->purpose == TG_FOR_COST) {
        const bool learns = (round->age >= 0) && (round->refused != 0) && (round->price <= TG_HUGE);
        round->refused = 0;
        next = learns ? TG_TO_LEARN : begin_iteration(round);
    } else if ((round->purpose == TG_FOR_ITERATE) &&
               !(tg_largest_miss(turn->task, plan) <= TG_ZERO)) {
        round->purpose = TG_FOR_COST; /* It has to catch up with where it was to be. */
        next = begin_iteration(round);
    } else {
        /* It is certified as it is. */
    }
    return next;
}

/* A slight miss is left to the next iteration. After any other, the step is shortened. */
static tg_round_stage learn(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const tg_real before = (round->setbacks < (TG_MOST_SETBACKS - 1)) ? TG_INF : TG_ZERO;
    const tg_real miss = tg_learn_from_refusal(turn->task, &turn->ahead->plan, &planner->candidate,
                                               before, &planner->far_damping);
    tg_charge_pass(planner, turn->task, TG_WORK_PREDICT + (TG_TWO * TG_WORK_SCAN));
    return tg_finite(miss) ? begin_iteration(round) : TG_TO_SHORTEN;
}

static tg_round_stage soften(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    tg_plan *plan = &planner->candidate;
    const int near = tg_within(turn->task->start + TG_BACK_OFF_STEPS, 0, TG_N - TG_LOOPS);
    tg_round_stage next = TG_TO_SOFTEN;
    if (round->row > TG_N) {
        plan->cost = tg_plan_cost(turn->task->data, plan, turn->task->previous);
        tg_optimiser_reset(&planner->optimiser);
        round->row = TG_N;
    } else if (round->row == TG_N) {
        tg_soften(turn->task, plan, near, &round->softening);
        tg_raise_penalty(turn->call->context, (2 * tg_within(round->lead, 0, TG_N)) + 1,
                         &round->softening);
        round->row = 0;
    } else {
        round->price = tg_predict(turn->task, plan).merit;
        next = begin_iteration(round);
    }
    tg_charge_pass(planner, turn->task, TG_WORK_PREDICT);
    return next;
}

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
    const tg_real each = pace->optimised;
    const tg_real spare = tg_spare_work(turn->call, steps_to_switch(turn));
    const bool more = round->iterations < TG_ROUND_ITERATIONS;
    pace->optimising = tg_max(each, pace->optimising + (TG_PACE_RATE * (each - pace->optimising)));
    pace->optimised = TG_ZERO;
    if (outcome == TG_SQP_FAILED) {
        next = set_back(round, false);
    } else if ((outcome == TG_SQP_STALLED) && (round->purpose == TG_FOR_COST) &&
               (round->setbacks > 0)) {
        next = set_back(round, false); /* It has had sets of its own, and still does not fit. */
    } else if (more && (outcome == TG_SQP_RETRY)) {
        raise_caution(round, TG_CAUTION_PER_STEP * tg_min(largest_step(turn), TG_ONE));
        next = begin_iteration(round);
        if ((spare < (TG_HALF * pace->optimising)) && (round->purpose == TG_FOR_COST) &&
            !is_patient(turn)) {
            round->age = 0;
            round->finished = 0;
            next = TG_TO_AIM;
        }
    } else if (more && (outcome == TG_SQP_IMPROVED) && (spare > (TG_TWO * pace->optimising))) {
        next = begin_iteration(round);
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
        next = (tg_predict(task, plan).merit < round->price) ? next : set_back(round, false);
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
        for (int k = turn->task->start; k < end_of_wish(turn); ++k) {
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

/* A best effort needs no certificate, and is stored even if it is late. */
static tg_round_stage store_best_effort(const tg_turn *turn) {
    tg_plan *plan = &turn->planner->candidate;
    tg_round_stage next = TG_TO_WAIT;
    if (steps_to_switch(turn) <= 0) {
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

/* A certificate begins as late as it can, so that its tube starts from a fresh measurement. */
static tg_round_stage submit_in_time(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const int steps = steps_to_switch(turn);
    const tg_real spare = tg_spare_work(turn->call, steps);
    const tg_real left = planner->meter.most - planner->meter.spent;
    tg_round_stage next = TG_TO_VERDICT;
    round->refused = 0;
    round->finished = 1;
    if ((steps < 0) || ((round->lead > 0) && (spare < (-TG_LATE_SHARE * round->pace.certifying)))) {
        round->pace.slack = tg_min((TG_TWO * round->pace.slack) + TG_LEAST_SLACK, TG_MOST_SLACK);
        next = set_back(round, round->purpose >= TG_FOR_COST);
    } else if ((steps > 0) && (round->terms.from_box == 0) && (spare > left)) {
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
    round->age = -1;
}

static tg_round_stage take_verdict(const tg_turn *turn) {
    tg_round *round = turn->round;
    tg_pace *pace = &round->pace;
    const tg_outcome outcome = tg_latest_outcome(turn->call->context->adopter);
    const bool unwound = has_wound_up(turn->guard);
    const bool iterate = (round->purpose >= TG_FOR_COST) && !unwound;
    if (outcome == TG_OUTCOME_LATE) {
        pace->certifying = tg_max(TG_LATE_GROWTH * pace->certified, pace->certifying);
        round->patient = 0;
    } else if (outcome != TG_OUTCOME_DROPPED) {
        pace->certifying += TG_PACE_RATE * (pace->certified - pace->certifying);
        turn->planner->candidate = turn->ahead->plan;
    } else {
        /* It tells nothing. */
    }
    tg_charge_part(turn->planner, TG_WORK_COPY_PLAN, TG_N + 1);
    if (outcome == TG_OUTCOME_ADOPTED) {
        note_adoption(turn);
    } else if (outcome == TG_OUTCOME_REFUSED) {
        round->refused = 1;
        round->finished = 0;
        round->near_wish = 0;
        raise_caution(round, TG_TWO * tg_largest_miss(turn->task, &turn->planner->candidate));
        tg_charge_pass(turn->planner, turn->task, TG_WORK_SCAN);
        (void)set_back(round, !unwound && (round->purpose != TG_FOR_WISH));
    } else {
        if (outcome == TG_OUTCOME_STRAYED) {
            round->inflation = TG_INFLATION_GROWTH * tg_max(round->inflation, TG_LEAST_INFLATION);
        }
        round->cautious = (outcome == TG_OUTCOME_CHANGED) ? TG_CAUTIOUS_ROUNDS : round->cautious;
        (void)set_back(round, iterate);
        if (outcome == TG_OUTCOME_DROPPED) {
            tg_forget_round(turn->planner);
        }
    }
    return TG_TO_AIM;
}

static tg_round_stage do_stage(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round_stage next;
    /* clang-format off */
    switch (turn->round->stage) {
    case TG_TO_PREDICT: next = predict_step(turn); break;
    case TG_TO_PRICE: next = price_law(turn); break;
    case TG_TO_GUIDE: next = take_guide(turn); break;
    case TG_TO_FLY:
        tg_warm_start(turn->task, &planner->candidate, &planner->candidate);
        tg_charge_pass(planner, turn->task, TG_WORK_FLY);
        next = TG_TO_MOVE;
        break;
    case TG_TO_MOVE: next = move_boxes(turn); break;
    case TG_TO_LEARN: next = learn(turn); break;
    case TG_TO_SHORTEN:
        tg_shorten(turn->task, &turn->ahead->plan, TG_BACKTRACK_SHARE, &planner->candidate);
        tg_charge_pass(planner, turn->task, TG_WORK_FLY + TG_WORK_SCAN);
        next = TG_TO_COST;
        break;
    case TG_TO_SOFTEN: next = soften(turn); break;
    case TG_TO_ITERATE: next = iterate_on(turn); break;
    case TG_TO_COST: next = find_cost(turn); break;
    case TG_TO_LOOP_GAIN:
        next = tg_continue_loop_gain(planner, turn->task) ? TG_TO_LOOP_GAIN : TG_TO_GAINS;
        break;
    case TG_TO_GAINS: next = fit_gains(turn); break;
    case TG_TO_OBSERVER: next = fit_observer(turn); break;
    case TG_TO_SUBMIT:
        next = (turn->round->purpose == TG_FOR_RECOVERY) ? store_best_effort(turn) : submit_in_time(turn);
        break;
    case TG_TO_VERDICT: next = take_verdict(turn); break;
    default: next = aim_round(turn); break;
    }
    /* clang-format on */
    return next;
}

/* The round's task, in the rows of the guard's copy. The parts of an iteration count their work on
 * a meter of their own, since here it is counted more finely. */
static void make_task(const tg_call *call, const tg_guard *ahead, tg_meter *unused,
                      tg_request *request) {
    static const tg_budget of_round = {TG_ROUND_ITERATIONS, NULL, NULL};
    const tg_planner *planner = call->context->planner;
    const tg_round *round = &planner->round;
    const bool soft = (round->purpose == TG_FOR_RECOVERY) &&
                      ((round->stage > (int)TG_TO_SOFTEN) ||
                       ((round->stage == (int)TG_TO_SOFTEN) && (round->row < TG_N)));
    tg_task task = tg_task_from(call->context, &of_round);
    task.data = &ahead->data;
    task.meter = unused;
    task.stage = call->stage;
    task.start = TG_RECEDING ? 0 : tg_within(round->step, 0, TG_N - 1);
    task.origin = round->origin;
    task.previous = round->previous;
    task.held = (round->terms.held != 0) ? round->input : NULL;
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
        make_task(call, ahead, &unused, &request);
        const tg_round_stage next = do_stage(&turn);
        going = next != TG_TO_WAIT;
        if (going && ((int)next != round->stage)) {
            round->row = (next == TG_TO_PREDICT) ? 0 : (TG_N + 1);
            round->stage = (int)next;
        }
    }
    return going;
}
