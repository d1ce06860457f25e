/* The Riccati recursion that solves each Newton system of the quadratic program. */
#include "tg_end_constraint.h"
#include "tg_stage.h"

/* The factors that take a row's first and second derivative from scaled units to the problem's. */
typedef struct {
    tg_real first[TG_NR];
    tg_real second[TG_NR];
} tg_row_units;

static inline void find_units(const tg_task *task, tg_row_units *units) {
    for (int row = 0; row < TG_NR; ++row) {
        const tg_real inverse = tg_inverse_scale(task, row);
        units->first[row] = task->cost_scale * inverse;
        units->second[row] = units->first[row] * inverse;
    }
}

static inline void add_stage_cost(const tg_task *task, const tg_optimiser_work *work,
                                  const tg_row_units *units, const tg_real *weight,
                                  const tg_real *gradient, int k, tg_quadratic *q) {
    const tg_real damping =
        work->damping + ((task->far_damping / task->cost_scale) * tg_damping_profile(task, k));
    const tg_stage *stage = &task->stage[k];
    const tg_real *rows = TG_ROWS_IN(stage);
    TG_UNROLL
    for (int i = 0; i < TG_NT; ++i) {
        q->v[i] += stage->gradient[i];
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_HESSIAN; ++n) {
        q->m[tg_hessian_row[n]][tg_hessian_column[n]] +=
            tg_hessian_entry(stage, TG_COMMON_AT(work, k), n);
    }
    TG_UNROLL
    for (int row = 0; row < TG_NXU; ++row) {
        const int i = tg_variable_of(row);
        q->m[i][i] += (weight[row] + damping) * units->second[row];
        q->v[i] += gradient[row] * units->first[row];
    }
    TG_UNROLL_ROWS
    for (int n = 0; n < TG_NNZ_ROWS; ++n) {
        const int row = TG_NXU + tg_rows_row[n];
        const tg_real weighted = weight[row] * units->second[row] * rows[n];
        q->v[tg_rows_column[n]] += gradient[row] * units->first[row] * rows[n];
        TG_UNROLL_ROWS
        for (int l = 0; l <= n; ++l) {
            if (tg_rows_row[l] == tg_rows_row[n]) {
                q->m[tg_rows_column[n]][tg_rows_column[l]] += weighted * rows[l];
            }
        }
    }
}

/* Turn the cost to go in the next s into that in this stage's t. `f` is zero outside the pattern.
 */
#if TG_DENSE
static inline void cross_stage(const tg_stage *stage, tg_real f[][TG_DENSE_ROW], tg_quadratic *q) {
    tg_real v[TG_NS];
    tg_copy(v, q->v, TG_NS);
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        f[tg_transition_row[n]][tg_transition_column[n]] = tg_transition_entry(stage, n);
    }
    tg_congruence(q->m, f, true);
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_NT; j += TG_STRIDE) {
        tg_vector sum = tg_vector_zero();
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            sum += v[i] * tg_load(&f[i][j]);
        }
        tg_store(&q->v[j], sum);
    }
}
#else
static inline void cross_stage(const tg_stage *stage, tg_real f[][TG_DENSE_ROW], tg_quadratic *q) {
    tg_real product[TG_NT][TG_NS];
    tg_real v[TG_NT];
    (void)f;
    TG_UNROLL
    for (int i = 0; i < TG_NT; ++i) {
        v[i] = -TG_ZERO; /* adding to minus zero costs nothing */
        TG_UNROLL
        for (int j = 0; j < TG_NS; ++j) {
            product[i][j] = -TG_ZERO;
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        const int i = tg_transition_row[n];
        const tg_real entry = tg_transition_entry(stage, n);
        v[tg_transition_column[n]] += entry * q->v[i];
        TG_UNROLL
        for (int j = 0; j < TG_NS; ++j) {
            product[tg_transition_column[n]][j] += entry * ((j < i) ? q->m[i][j] : q->m[j][i]);
        }
    }
    TG_UNROLL
    for (int i = 0; i < TG_NT; ++i) {
        q->v[i] = v[i];
        TG_UNROLL
        for (int j = 0; j <= i; ++j) {
            q->m[i][j] = -TG_ZERO;
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
        const int i = tg_transition_column[n];
        TG_UNROLL
        for (int j = 0; j <= i; ++j) {
            q->m[i][j] += tg_transition_entry(stage, n) * product[j][tg_transition_row[n]];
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
        tg_real *law = TG_LAW_IN(stage, v - TG_NS);
        law[v] = inverse * q->v[v];
        TG_UNROLL
        for (int i = 0; i < v; ++i) {
            const tg_real factor = inverse * q->m[v][i];
            law[i] = factor;
            q->v[i] -= factor * q->v[v];
            tg_eliminate(q->m[i], factor, q->m[v], i + 1);
        }
    }
    return convex;
}

/* The last stage has no cost to go, so its transition does not count. */
bool tg_sweep_back(const tg_task *task, tg_step_range steps, tg_real mu,
                   const tg_optimiser_work *work, tg_quadratic *cost_to_go) {
    tg_real f[TG_LARGER(TG_DENSE * TG_NS, 1)][TG_DENSE_ROW] TG_ALIGNED;
    tg_quadratic q TG_ALIGNED;
    tg_row_units units;
    tg_barrier barrier;
    int first = steps.end; /* of the steps that the barrier is for */
    bool convex = true;
    TG_CLEAR(f);
    find_units(task, &units);
    q = *cost_to_go;
    tg_charge(task->meter, TG_WORK_SWEEP + tg_proximal_work(task), steps.end - steps.first);
    for (int k = steps.end - 1; convex && (k >= steps.first); --k) {
        if (k < first) {
            first = TG_LARGER(steps.first, first - TG_QP_BATCH);
            const tg_step_range batch = {first, k + 1};
            tg_find_barrier(task, batch, mu, work, &barrier);
        }
        const int n = (k - first) * TG_NR;
        cross_stage(&task->stage[k], f, &q);
        add_stage_cost(task, work, &units, &barrier.weight[n], &barrier.gradient[n], k, &q);
        /* Without a loop no call may take the address of q, or it could not stay in registers. */
        if (TG_LOOPS && (k == TG_N)) {
            tg_add_terminal_penalty(task, work, &q);
        }
        convex = (k >= TG_INPUT_STEPS) || eliminate_inputs(task, k, &task->stage[k], &q);
    }
    *cost_to_go = q;
    return convex;
}

void tg_sweep_forward(const tg_task *task, tg_step_range steps, tg_optimiser_work *work,
                      tg_real ds[TG_NS]) {
    tg_real dt[TG_NT] = {0};
    tg_real inverse[TG_NR];
    for (int row = 0; row < TG_NR; ++row) {
        inverse[row] = tg_inverse_scale(task, row);
    }
    tg_copy(dt, ds, TG_NS);
    for (int k = steps.first; k < steps.end; ++k) {
        const tg_stage *stage = &task->stage[k];
        tg_real dy[TG_NR];
        tg_real next[TG_NS];
        TG_UNROLL
        for (int v = TG_NS; v < TG_NT; ++v) {
            const tg_real *law = TG_LAW_IN(stage, v - TG_NS);
            tg_real sum = law[v];
            TG_UNROLL
            for (int i = 0; i < v; ++i) {
                sum += law[i] * dt[i];
            }
            dt[v] = -sum;
        }
        TG_UNROLL
        for (int row = 0; row < TG_NR; ++row) {
            dy[row] = (row < TG_NXU) ? dt[tg_variable_of(row)] : -TG_ZERO;
        }
        TG_UNROLL_ROWS
        for (int n = 0; n < TG_NNZ_ROWS; ++n) {
            dy[TG_NXU + tg_rows_row[n]] += TG_ROWS_IN(stage)[n] * dt[tg_rows_column[n]];
        }
        TG_UNROLL
        for (int row = 0; row < TG_NR; ++row) {
            work->dy[(k * TG_NR) + row] = dy[row] * inverse[row];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            next[i] = -TG_ZERO;
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_TRANSITION; ++n) {
            next[tg_transition_row[n]] +=
                tg_transition_entry(stage, n) * dt[tg_transition_column[n]];
        }
        TG_UNROLL
        for (int i = 0; i < TG_NS; ++i) {
            dt[i] = next[i];
        }
    }
    tg_copy(ds, dt, TG_NS);
}
