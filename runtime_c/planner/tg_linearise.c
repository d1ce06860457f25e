#include "tg_iteration.h"
#include "tg_stage.h"

tg_real tg_evaluate(const tg_task *task, tg_real y[TG_N + 1][TG_NR]) {
    tg_real h[TG_SOME(TG_NH)];
    tg_real sum = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        tg_real cost;
        const tg_real *before = (k > task->start) ? &y[k - 1][TG_NX] : task->previous;
        tg_evaluate_step(task->data, k, y[k], &y[k][TG_NX], before, &cost, h);
        for (int j = 0; (k < TG_N) && (j < TG_NXU); ++j) {
            cost += task->tuning->set_cost[k][j] * y[k][j];
        }
        for (int i = 0; i < TG_NH; ++i) {
            y[k][TG_NXU + i] = h[i];
        }
        tg_visit_waypoints(task->data, k, before, y[k]);
        sum += cost;
    }
    return task->costless ? TG_ZERO : sum;
}

/* A plan starts from the whole box about its measurement, which may reach twice the sensor error
 * past the last plan's set. A window can stay at a limit for ever, so it keeps room for that; and
 * so does a path, which has only a substep to come back in. */
static tg_real sensor_reserve(const tg_task *task, int k, int row) {
    const bool noisy = (TG_RECEDING || TG_CONTINUOUS) && (TG_NOISY > 0) && (row < TG_NX);
    const tg_real share = tg_clamp((tg_real)(k - task->start) - TG_ONE, TG_ZERO, TG_SENSOR_RESERVE);
    return noisy ? (share * task->data->sensor[row]) : TG_ZERO;
}

/* The next plan has other sets, and more so the further ahead. The reserve for that is released as
 * its step comes near, and in a routine iteration an input's only then, so it costs the closed loop
 * little. */
static inline void tighten_row(const tg_task *task, const tg_plan *restrict plan, int row,
                               tg_optimiser_work *restrict work) {
    const tg_data *restrict data = task->data;
    const bool input = (row >= TG_NX) && (row < TG_NXU);
    const tg_real inverse = TG_ONE / task->scale[row];
    const tg_real pace =
        task->tuning->reserve * ((input && task->routine) ? TG_ONE : TG_RESERVE_RAMP);
    tg_real reserve = TG_ZERO;
    tg_real over = TG_ZERO;
    tg_real under = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_real y = work->y[k][row];
        const tg_real up = (data->upper[tg_row_of(k)][row] - y) * inverse;
        const tg_real down = (y - data->lower[tg_row_of(k)][row]) * inverse;
        const tg_real above = (plan->upper[k][row] - y) * inverse;
        const tg_real below = (y - plan->lower[k][row]) * inverse;
        /* Where the sets have diverged, the last believable tightening stands in. */
        if ((above + below) < tg_min(up + down, TG_FAR)) {
            over = above;
            under = below;
        }
        const tg_real wanted = task->tuning->margin + (reserve * (over + under)) +
                               (sensor_reserve(task, k, row) * inverse);
        const tg_real margin =
            tg_min(TG_MOST_BACK_OFF_SHARE * ((up - over) + (down - under)), wanted);
        const bool open = tg_is_open(task, k, row);
        const int n = (k * TG_NR) + row;
        work->side[0].room[n] = open ? TG_FAR : tg_min((up - over) - margin, TG_FAR);
        work->side[1].room[n] = open ? TG_FAR : tg_min((down - under) - margin, TG_FAR);
        reserve = tg_min(reserve + pace, task->tuning->reserve);
    }
}

void tg_tighten(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    const tg_task own = *task; /* which no store can change */
    for (int row = 0; row < TG_NY; ++row) {
        tg_set_give(work, row, TG_HARD_INVERSE_PENALTY);
        tighten_row(&own, plan, row, work);
    }
}

void tg_price_soft_limits(const tg_task *task, tg_optimiser_work *work) {
    for (int row = 0; row < TG_NY; ++row) {
        const tg_real scale = task->scale[row];
        if (tg_is_soft(row)) {
            const tg_real give = task->cost_scale / (TG_TWO * tg_penalty[row] * scale * scale);
            tg_set_give(work, row, tg_max(give, TG_TWO * TG_HARD_INVERSE_PENALTY));
        }
        for (int k = task->start; tg_is_soft(row) && (k <= TG_N); ++k) {
            const int n = (k * TG_NR) + row;
            const tg_real y = work->y[k][row];
            if (tg_applies(row, k, task->start)) {
                work->side[0].room[n] = tg_min((task->data->upper[k][row] - y) / scale, TG_FAR);
                work->side[1].room[n] = tg_min((y - task->data->lower[k][row]) / scale, TG_FAR);
            }
        }
    }
}

/* The derivative of the Lagrangian in this stage's s, when the inputs follow the feedback law.
 * With open-loop inputs it would diverge on an unstable plant. */
static void step_costate(const tg_stage *stage, const tg_real price[TG_NR],
                         const tg_real gain[TG_NU][TG_NX], tg_real costate[TG_NS]) {
    tg_real slope[TG_NT];
    tg_copy(slope, stage->gradient, TG_NT);
    TG_UNROLL
    for (int row = 0; row < TG_NXU; ++row) {
        slope[tg_variable_of(row)] += price[row];
    }
    TG_UNROLL_ROWS
    for (int n = 0; n < TG_NNZ_ROWS; ++n) {
        slope[tg_rows_column[n]] += price[TG_NXU + tg_rows_row[n]] * TG_ROWS_IN(stage)[n];
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        slope[tg_transition_column[n]] +=
            costate[tg_transition_row[n]] * tg_transition_entry(stage, n);
    }
    tg_copy(costate, slope, TG_NS);
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            costate[j] += gain[i][j] * slope[TG_NS + i];
        }
    }
}

void tg_linearise(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                  tg_optimiser_work *work) {
    static const tg_stage empty = {0};
    static const tg_real none[TG_SOME(TG_NR - TG_NXU)] = {0};
    static const tg_real at_end[TG_NU][TG_NX] = {0};
    const tg_data *data = task->data;
    tg_real costate[TG_NS] = {0};
    tg_real price[TG_NR + 1] = {0};
    const bool exact = curvature == TG_CURVATURE_EXACT;
    const bool lean = TG_LEAN && !exact;
    tg_charge_steps(task, TG_WORK_LINEARISE - (lean ? (tg_real)TG_WORK_CURVATURE : TG_ZERO));
    for (int k = TG_N; k >= task->start; --k) {
        tg_stage *stage = &task->stage[k];
        tg_real *common = TG_COMMON_AT(work, k);
        const tg_real *y = work->y[k];
        for (int row = 0; (curvature != TG_CURVATURE_COST) && (row < TG_NR); ++row) {
            price[row] = tg_price(task, work, k, row);
        }
        if (k < TG_N) {
            const tg_real *before = (k > task->start) ? &work->y[k - 1][TG_NX] : task->previous;
            if (lean) {
                tg_expand_leanly(task, k, before, &price[TG_NXU], work);
            } else {
                tg_model_expand_stage(y, &y[TG_NX], before, data->nominal[k], data->parameter[k],
                                      costate, &price[TG_NXU], stage->jacobians, TG_ROWS_IN(stage),
                                      stage->gradient, stage->hessian, common);
            }
            for (int j = 0; j < TG_NXU; ++j) {
                stage->gradient[tg_variable_of(j)] += task->tuning->set_cost[k][j];
            }
        } else {
            *stage = empty;
            tg_model_expand_end(y, data->nominal[TG_LOOPS ? TG_RESTING : (k - 1)],
                                data->parameter[tg_row_of(k)], TG_LOOPS ? none : &price[TG_NXU],
                                TG_ROWS_IN(stage), stage->gradient, stage->hessian, common);
            tg_expand_rest(task, &price[TG_NXU], exact, work);
            for (int i = TG_NX; i < TG_NXU; ++i) {
                price[i] = TG_ZERO;
            }
        }
        if (task->costless) {
            tg_copy(stage->gradient, empty.gradient, TG_NT);
            tg_copy(stage->hessian, empty.hessian, TG_VARYING_HESSIAN);
        }
        if (exact) {
            step_costate(stage, price, (k < TG_N) ? plan->gain[k] : at_end, costate);
            if (k == TG_N) {
                tg_price_rest(task, work, costate);
            }
        }
    }
    if (task->costless) {
        TG_CLEAR(work->common);
    }
}
