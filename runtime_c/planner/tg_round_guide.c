/* The first iterate of a round: the stored law or an earlier candidate, flown from the predicted
 * state, with the boxes that it is expected to have. */
#include "tg_round.h"

#include "../reach/tg_standing.h"
#include "tg_iteration.h"

#if TG_RECEDING
static tg_real distance_from(const tg_task *task, const tg_real x[TG_NX]) {
    tg_real sum = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        sum += tg_abs(x[j] - task->origin[j]) / task->scale[j];
    }
    return sum;
}
#endif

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
        const bool kept = (k < own) || (TG_LOOPS && (k == TG_N) && (turn->ahead->best_effort == 0));
        tg_plan_outputs(task, kept ? law : plan, k, turn->planner->optimiser.y[k]);
        if (kept) {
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
    for (int k = task->start; k < tg_end_of_wish(turn); ++k) {
        tg_copy(plan->u[k], turn->round->wish, TG_NU);
        TG_CLEAR(plan->gain[k]);
    }
}

/* A candidate that is taken up again is joined where it was to be by now, unless the plant has
 * stayed nearer to its start, and no phase is to be kept. */
tg_round_stage tg_take_guide(const tg_turn *turn) {
    const tg_task *task = turn->task;
    tg_plan *plan = &turn->planner->candidate;
    if (turn->round->age < 0) {
        take_law(turn);
    } else {
#if TG_RECEDING
        const int age = tg_within(turn->round->age, 0, TG_N);
        if ((TG_ORBIT > 0) ||
            (distance_from(task, plan->x[age]) < distance_from(task, plan->x[0]))) {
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
    tg_charge_part(turn->planner, TG_WORK_OUTPUTS + TG_WORK_COPY_PLAN, TG_N + 1);
    return TG_TO_FLY;
}

/* From a later measurement, the stored law's tube lies within the one that it has. So that law
 * stays a solution, wherever in its tube the state is predicted to be. */
static void keep_within_law(const tg_turn *turn) {
    const tg_plan *law = &turn->ahead->plan;
    tg_plan *plan = &turn->planner->candidate;
    for (int k = turn->task->start; k < tg_within(own_rows(turn->ahead), 0, TG_N); ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const bool widened = tg_limit_span[j].steered && (turn->round->lead > 0) &&
                                 (k < (turn->task->start + TG_NEAR_STEPS));
            const tg_real middle = TG_HALF * (plan->lower[k][j] + plan->upper[k][j]);
            if (!widened) {
                plan->lower[k][j] = tg_max(tg_min(law->lower[k][j], middle), plan->lower[k][j]);
                plan->upper[k][j] = tg_min(tg_max(law->upper[k][j], middle), plan->upper[k][j]);
            }
        }
    }
}

tg_round_stage tg_move_boxes(const tg_turn *turn) {
    tg_round *round = turn->round;
    tg_plan *plan = &turn->planner->candidate;
    tg_round_stage next = TG_TO_COST;
    tg_move_sets(turn->task, plan, turn->planner->optimiser.y, plan);
    if ((round->age < 0) && (round->purpose == TG_FOR_COST) && (round->terms.from_box == 0) &&
        tg_holds(turn->guard)) {
        keep_within_law(turn);
    }
    tg_charge_pass(turn->planner, turn->task, TG_WORK_MOVE + TG_WORK_SCAN);
    if (round->purpose == TG_FOR_RECOVERY) {
        next = TG_TO_SOFTEN;
    } else if (round->purpose == TG_FOR_COST) {
        const bool learns = (round->age >= 0) && (round->refused != 0) && (round->price <= TG_HUGE);
        round->refused = 0;
        next = learns ? TG_TO_LEARN : tg_begin_iteration(round);
    } else if ((round->purpose == TG_FOR_ITERATE) &&
               !(tg_largest_miss(turn->task, plan) <= TG_ZERO)) {
        round->purpose = TG_FOR_COST; /* It has to catch up with where it was to be. */
        next = tg_begin_iteration(round);
    } else {
        /* It is certified as it is. */
    }
    return next;
}

/* A slight miss is left to the next iteration. After any other, the step is shortened. Its cost is
 * compared with the price of this round, whose window and goals may be new. */
tg_round_stage tg_learn_from_boxes(const tg_turn *turn) {
    tg_planner *planner = turn->planner;
    tg_round *round = turn->round;
    const tg_real before = (round->setbacks < (TG_MOST_SETBACKS - 1)) ? TG_INF : TG_ZERO;
    planner->candidate.cost =
        tg_plan_cost(turn->task->data, &planner->candidate, turn->task->previous);
    const tg_real miss = tg_learn_from_refusal(turn->task, &turn->ahead->plan, round->price,
                                               &planner->candidate, before, &planner->far_damping);
    tg_charge_pass(planner, turn->task, TG_WORK_LEARN);
    return tg_finite(miss) ? tg_begin_iteration(round) : TG_TO_SHORTEN;
}

/* The shorter step takes its boxes along, and is then treated as an iterate that was late. */
tg_round_stage tg_shorten_step(const tg_turn *turn) {
    tg_plan *plan = &turn->planner->candidate;
    for (int k = turn->task->start; k <= TG_N; ++k) {
        tg_plan_outputs(turn->task, plan, k, turn->planner->optimiser.y[k]);
    }
    tg_shorten(turn->task, &turn->ahead->plan, TG_BACKTRACK_SHARE, plan);
    tg_charge_pass(turn->planner, turn->task, TG_WORK_OUTPUTS + TG_WORK_FLY + TG_WORK_SCAN);
    turn->round->purpose = TG_FOR_ITERATE;
    return TG_TO_MOVE;
}

tg_round_stage tg_soften_round(const tg_turn *turn) {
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
        next = tg_begin_iteration(round);
    }
    tg_charge_pass(planner, turn->task, TG_WORK_PREDICT);
    return next;
}
