#include "tg_rest.h"

#include "../model/tg_patterns.h"

/* From the scaled rows to the cost's and the variables' own units. */
typedef struct {
    tg_real inverse[TG_NR];
    tg_real first[TG_NR];
    tg_real second[TG_NR];
} tg_units;

static inline void stage_cost(const tg_task *task, const tg_optimiser_work *work,
                              const tg_units *units, int k, tg_quadratic *q) {
    const tg_real damping = work->damping + (task->caution * tg_wariness(task, k));
    const tg_stage *stage = &task->stage[k];
    const tg_real *weight = &work->weight[k * TG_NR];
    const tg_real *pull = &work->pull[k * TG_NR];
    TG_UNROLL
    for (int i = 0; i < TG_NT; ++i) {
        q->v[i] = stage->gradient[i];
        TG_UNROLL
        for (int j = 0; j < (TG_DENSE ? TG_DENSE_ROW : (i + 1)); ++j) {
            q->m[i][j] = -TG_ZERO; /* adding to minus zero costs nothing */
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_HESSIAN; ++n) {
        q->m[tg_hessian_row[n]][tg_hessian_column[n]] = stage->hessian[n];
    }
    TG_UNROLL
    for (int row = 0; row < TG_NXU; ++row) {
        const int i = tg_variable_of(row);
        q->m[i][i] += (weight[row] + damping) * units->second[row];
        q->v[i] += pull[row] * units->first[row];
    }
    TG_UNROLL_ROWS
    for (int n = 0; n < TG_NNZ_ROWS; ++n) {
        const int row = TG_NXU + tg_rows_row[n];
        const tg_real weighted = weight[row] * units->second[row] * stage->rows[n];
        q->v[tg_rows_column[n]] += pull[row] * units->first[row] * stage->rows[n];
        TG_UNROLL_ROWS
        for (int l = 0; l <= n; ++l) {
            if (tg_rows_row[l] == tg_rows_row[n]) {
                q->m[tg_rows_column[n]][tg_rows_column[l]] += weighted * stage->rows[l];
            }
        }
    }
}

static inline tg_real transition_entry(const tg_stage *stage, int n) {
    return (tg_transition_row[n] < TG_NX) ? stage->transition[n] : TG_ONE;
}

#if TG_DENSE
static void add_cost_to_go(const tg_stage *stage, tg_quadratic *next, tg_quadratic *q) {
    tg_real f[TG_NS][TG_DENSE_ROW] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        f[tg_transition_row[n]][tg_transition_column[n]] = transition_entry(stage, n);
    }
    TG_UNROLL
    for (int i = 0; i < TG_NS; ++i) {
        for (int j = 0; j < TG_NT; ++j) {
            q->v[j] += next->v[i] * f[i][j];
        }
        TG_UNROLL
        for (int j = 0; j < i; ++j) {
            next->m[j][i] = next->m[i][j];
        }
    }
    tg_add_congruence(q->m, next->m, f, TG_NT, TG_NS);
}
#else
static inline void add_cost_to_go(const tg_stage *stage, const tg_quadratic *next,
                                  tg_quadratic *q) {
    tg_real product[TG_NT][TG_NS];
    TG_UNROLL
    for (int i = 0; i < TG_NT; ++i) {
        TG_UNROLL
        for (int j = 0; j < TG_NS; ++j) {
            product[i][j] = -TG_ZERO;
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        const int i = tg_transition_row[n];
        const tg_real entry = transition_entry(stage, n);
        q->v[tg_transition_column[n]] += entry * next->v[i];
        TG_UNROLL
        for (int j = 0; j < TG_NS; ++j) {
            product[tg_transition_column[n]][j] +=
                entry * ((j < i) ? next->m[i][j] : next->m[j][i]);
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        const int i = tg_transition_column[n];
        TG_UNROLL
        for (int j = 0; j <= i; ++j) {
            q->m[i][j] += transition_entry(stage, n) * product[j][tg_transition_row[n]];
        }
    }
}
#endif

/* Minimise over each input, last first. An input that cannot move is left at zero. */
static inline bool eliminate_inputs(const tg_task *task, int k, tg_stage *stage, tg_quadratic *q) {
    const bool held = (k == task->start) && (task->held != NULL);
    bool convex = true;
    TG_UNROLL
    for (int v = TG_NT - 1; v >= TG_NS; --v) {
        const int row = v - TG_NW;
        const bool fixed = held || (task->data->lower[k][row] >= task->data->upper[k][row]);
        const tg_real inverse = fixed ? TG_ZERO : (TG_ONE / q->m[v][v]);
        convex = convex && (fixed || (q->m[v][v] > TG_ZERO));
        stage->feedforward[v - TG_NS] = inverse * q->v[v];
        TG_UNROLL
        for (int i = 0; i < v; ++i) {
            const tg_real factor = inverse * q->m[v][i];
            stage->law[v - TG_NS][i] = factor;
            q->v[i] -= factor * q->v[v];
            tg_eliminate(q->m[i], factor, q->m[v], i + 1);
        }
    }
    return convex;
}

static bool backward(const tg_task *task, const tg_units *units, tg_optimiser_work *work) {
    tg_quadratic next;
    stage_cost(task, work, units, TG_N, &next);
    tg_hold_rest(task, work, &next);
    bool convex = !TG_LOOPS || eliminate_inputs(task, TG_N, &task->stage[TG_N], &next);
    for (int k = TG_N - 1; convex && (k >= task->start); --k) {
        tg_quadratic q;
        stage_cost(task, work, units, k, &q);
        add_cost_to_go(&task->stage[k], &next, &q);
        convex = eliminate_inputs(task, k, &task->stage[k], &q);
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            next.v[i] = q.v[i];
            TG_UNROLL
            for (int j = 0; j < (TG_DENSE ? TG_DENSE_ROW : (i + 1)); ++j) {
                next.m[i][j] = q.m[i][j];
            }
        }
    }
    return convex;
}

static void forward(const tg_task *task, const tg_units *units, tg_optimiser_work *work) {
    tg_real dt[TG_NT] = {0};
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_stage *stage = &task->stage[k];
        tg_real dy[TG_NR];
        tg_real next[TG_NS];
        TG_UNROLL
        for (int v = TG_NS; v < TG_NT; ++v) {
            tg_real sum = stage->feedforward[v - TG_NS];
            TG_UNROLL
            for (int i = 0; i < v; ++i) {
                sum += stage->law[v - TG_NS][i] * dt[i];
            }
            dt[v] = -sum;
        }
        TG_UNROLL
        for (int row = 0; row < TG_NR; ++row) {
            dy[row] = (row < TG_NXU) ? dt[tg_variable_of(row)] : -TG_ZERO;
        }
        TG_UNROLL_ROWS
        for (int n = 0; n < TG_NNZ_ROWS; ++n) {
            dy[TG_NXU + tg_rows_row[n]] += stage->rows[n] * dt[tg_rows_column[n]];
        }
        TG_UNROLL
        for (int row = 0; row < TG_NR; ++row) {
            work->dy[(k * TG_NR) + row] = dy[row] * units->inverse[row];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            next[i] = -TG_ZERO;
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
            next[tg_transition_row[n]] += transition_entry(stage, n) * dt[tg_transition_column[n]];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            dt[i] = next[i];
        }
    }
}

bool tg_riccati_solve(const tg_task *task, tg_optimiser_work *work) {
    tg_units units;
    for (int row = 0; row < TG_NR; ++row) {
        units.inverse[row] = TG_ONE / task->scale[tg_limit_of(row)];
        units.first[row] = task->cost_scale * units.inverse[row];
        units.second[row] = units.first[row] * units.inverse[row];
    }
    if (task->springs != NULL) {
        tg_add_springs(task, work);
    }
    tg_charge_steps(task, TG_WORK_SWEEP);
    const bool convex = backward(task, &units, work);
    if (convex) {
        forward(task, &units, work);
    }
    return convex;
}
