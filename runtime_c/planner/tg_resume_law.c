/* The gains, the observer and the start of a candidate, a part at a time. */
#include "tg_resume.h"

#include "../model/tg_patterns.h"

#if TG_LOOPS
#include "tg_terminal_law.h"
#endif

bool tg_continue_loop_gain(tg_planner *planner, const tg_task *task) {
#if TG_LOOPS
    tg_round *round = &planner->round;
    const int most = TG_LARGER(TG_PART_STEPS, 2);
    const int steps = tg_fit_gain(task->data, &planner->weights, most, &planner->candidate.loop);
    tg_charge_part(planner, TG_WORK_LQR, steps);
    round->row = tg_within(round->row, 0, TG_N + 1) - steps;
    return (steps == most) && (round->row > 1);
#else
    (void)planner;
    (void)task;
    return false;
#endif
}

bool tg_continue_gains(tg_planner *planner, const tg_task *task) {
    tg_round *round = &planner->round;
    tg_plan *plan = &planner->candidate;
    const bool recovering = round->purpose == TG_FOR_RECOVERY;
    const tg_weights *weights = recovering ? &planner->tuning.recovery : &planner->weights;
    const tg_step_range steps = tg_part_before(task->start, tg_within(round->row, 0, TG_N));
    if (round->row > TG_N) {
        (void)memcpy(round->matrix, weights->q_end, sizeof round->matrix);
#if TG_LOOPS
        (void)memcpy(round->matrix, recovering ? weights->q_end[0] : plan->loop.cost_to_go[0],
                     sizeof round->matrix);
#endif
    }
    for (int k = tg_within(steps.end, 1, TG_N) - 1; k >= steps.first; --k) {
        tg_real slopes[TG_SOME(TG_NNZ_SLOPES)];
        tg_model_slopes(plan->x[k], plan->u[k], tg_forecast(task->data, k),
                        task->data->parameter[k], slopes);
        tg_lqr_step(task->data, k, weights, slopes, round->matrix, plan->gain[k]);
    }
    tg_charge_part(planner, TG_WORK_LQR, steps.end - steps.first);
    round->row = steps.first;
    return steps.first > task->start;
}

#if TG_SENSORS > 0
/* The observer goes on from the stored law's, whose state is about that law's trajectory. So the
 * first row is restated about the same point. */
static void restate_first_row(const tg_plan *stored, int k, tg_plan *plan) {
    tg_real u[TG_NU];
    tg_feedback_law(plan, k, stored->x[k], u);
    tg_copy(plan->u[k], u, TG_NU);
    tg_copy(plan->x[k], stored->x[k], TG_NX);
}

/* The round's row counts down the rows, and then the steps at the steady state. */
bool tg_continue_observer(tg_planner *planner, const tg_task *task, const tg_plan *stored,
                          bool read) {
    tg_round *round = &planner->round;
    tg_plan *plan = &planner->candidate;
    const tg_start start = tg_start_of(task->data, plan, task->previous);
    const int first = task->start + ((task->held != NULL) ? 1 : 0);
    const int k = first + ((TG_N + 1) - tg_within(round->row, -TG_KALMAN_STEPS, TG_N + 1));
    bool going = false;
    if (k == first) {
        tg_first_covariance(&start, round->matrix);
        if ((stored != NULL) && (k < TG_N)) {
            restate_first_row(stored, k, plan);
        }
    }
    round->row = (TG_N - k) + first;
    if (k < TG_N) {
        tg_fit_observer_step(task->data, &start, k, read && (k == task->start), round->matrix,
                             plan);
        going = TG_LOOPS || ((k + 1) < TG_N);
        tg_charge_part(planner, TG_WORK_KALMAN, 1);
    } else {
#if TG_LOOPS
        going =
            !tg_settle_observer(task->data, &start, TG_PART_STEPS, round->matrix, &plan->loop) &&
            ((((k + 1) - TG_N) * TG_PART_STEPS) < TG_KALMAN_STEPS);
#endif
        tg_charge_part(planner, TG_WORK_KALMAN, (TG_PART_STEPS + 1) / 2);
    }
    return going;
}
#else
bool tg_continue_observer(tg_planner *planner, const tg_task *task, const tg_plan *stored,
                          bool read) {
    (void)planner;
    (void)task;
    (void)stored;
    (void)read;
    return false;
}
#endif

static tg_real first_radius(int k, int j) {
    return TG_HALF * (tg_first_plan.upper[k][j] - tg_first_plan.lower[k][j]);
}

/* The row of the first plan whose tube is about as old as that of row k will be. */
static int row_of_same_age(int k, int lead) {
    return tg_within(TG_RECEDING ? (k + lead) : k, 1, TG_N - TG_LOOPS);
}

void tg_allow_for_box(tg_planner *planner, const tg_task *task, int lead) {
    tg_plan *plan = &planner->candidate;
    const tg_real factor = TG_BOX_WRAPPING * tg_max(planner->round.inflation, TG_LEAST_INFLATION);
    for (int k = task->start; k < tg_within(task->start + TG_NEAR_STEPS, 0, TG_N); ++k) {
        const tg_real *y = planner->optimiser.y[k];
        for (int j = 0; j < TG_NY; ++j) {
            const tg_real radius =
                factor * first_radius(tg_within(row_of_same_age(k, lead), 0, TG_N - 1), j);
            plan->lower[k][j] = tg_min(y[j] - radius, plan->lower[k][j]);
            plan->upper[k][j] = tg_max(y[j] + radius, plan->upper[k][j]);
        }
    }
}

/* It lies about the predicted state, and is as wide as the first plan's tube after as many steps.
 */
void tg_choose_box(tg_planner *planner, const tg_task *task, int lead) {
    tg_round *round = &planner->round;
    tg_start_box *box = &round->terms.box;
    const tg_plan *plan = &planner->candidate;
    const int held = (task->held != NULL) ? 1 : 0;
    const int k = row_of_same_age(task->start + held, lead);
    const tg_real *previous = (held != 0) ? task->held : task->previous;
    const tg_real factor = tg_max(round->inflation, TG_LEAST_INFLATION);
    for (int j = 0; j < TG_NX; ++j) {
#if TG_SENSORS > 0
        const tg_real error = task->data->estimate.radius[j];
#else
        const tg_real error = task->data->sensor[j];
#endif
        box->centre[j] = plan->x[task->start + held][j];
        box->radius[j] = factor * (first_radius(k, j) + error + (TG_LEAST_BOX * task->scale[j]));
    }
    for (int i = 0; i < TG_NV; ++i) {
        const int j = TG_NX + tg_remembered[i];
        box->centre[TG_NX + i] = previous[tg_remembered[i]];
        box->radius[TG_NX + i] =
            factor * (first_radius(k - 1, j) + (TG_LEAST_BOX * task->scale[j]));
    }
#if TG_LEARNED > 0
    for (int c = 0; c < TG_LEARNED; ++c) {
        const tg_bounded *known = &task->data->estimate.learned[c];
        const tg_real way = ((tg_real)(lead + 2) * tg_drift[c]) +
                            (TG_LEAST_BOX * factor * (known->upper - known->lower));
        box->learned[c].lo = known->lower - way;
        box->learned[c].hi = known->upper + way;
    }
#endif
}
