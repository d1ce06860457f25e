/* Limits that hold between the samples too. The rows that the optimiser has for a step are its two
 * ends and any waypoints. Each backs off by its own set, and all by what the path adds to that. */
#include "tg_iteration.h"

/* An output on one side of its limits, with the sign that makes that the upper one. */
typedef struct {
    const tg_task *task;
    const tg_plan *plan;
    int row;
    int side;
    tg_real sign;
} tg_edge;

void tg_visit_waypoints(const tg_data *data, int k, const tg_real *previous, tg_real y[TG_NR]) {
#if TG_WAYPOINTS > 0
    for (int i = TG_NY; i < TG_NR; ++i) {
        y[i] = TG_ZERO;
    }
    if (k < TG_N) {
        tg_model_waypoints(y, &y[TG_NX], previous, data->nominal[k], data->parameter[k], &y[TG_NY]);
    }
#else
    (void)data;
    (void)k;
    (void)previous;
    (void)y;
#endif
}

static bool is_swept(int row, int k) {
    return (k < TG_N) && ((row < TG_NX) || (row >= TG_NXU)) && tg_is_enforced(row, k, -1);
}

/* Whether the output at the next sample is where this step's path ends. */
static bool runs_on(int row) {
    return !tg_limit_span[row].steered && (tg_limit_span[row].last == TG_N);
}

static tg_real sample_bound(const tg_edge *edge, int k) {
    return (edge->side == 0) ? edge->plan->upper[k][edge->row] : -edge->plan->lower[k][edge->row];
}

static tg_real path_bound(const tg_edge *edge, int k) {
    return (edge->side == 0) ? edge->plan->path_upper[k][edge->row]
                             : -edge->plan->path_lower[k][edge->row];
}

static tg_real limit_of(const tg_edge *edge, int k) {
    const tg_data *data = edge->task->data;
    return (edge->side == 0) ? data->upper[k][edge->row] : -data->lower[k][edge->row];
}

static void restrain(const tg_edge *edge, int k, int row, tg_real room, tg_optimiser_work *work) {
    const tg_task *task = edge->task;
    tg_real *own = &work->side[edge->side].room[(k * TG_NR) + row];
    const bool held = (k == task->start) && (task->held != NULL);
    if (!((row < TG_NY) ? tg_is_open(task, k, row) : held)) {
        *own = tg_min((room / task->scale[edge->row]) - task->tuning->margin, *own);
    }
}

/* The row of the end of the window also has the loop's boxes, which are not this step's. */
static void tighten_step(const tg_edge *edge, int k, tg_optimiser_work *work) {
    const tg_task *task = edge->task;
    const int j = edge->row;
    const bool joined = runs_on(j) && !(TG_LOOPS && (k == (TG_N - 1)));
    const tg_real first = sample_bound(edge, k);
    const tg_real last = joined ? sample_bound(edge, k + 1) : -TG_INF;
    const tg_real own = first - (edge->sign * work->y[k][j]);
    const tg_real next = joined ? (last - (edge->sign * work->y[k + 1][j])) : own;
    const tg_real middle = TG_HALF * (own + next);
    tg_real highest = tg_max(first, last);
    for (int row = TG_NY; row < TG_NR; ++row) {
        const tg_real bound = (edge->sign * work->y[k][row]) + middle;
        highest = (tg_limit_of(row) == j) ? tg_max(bound, highest) : highest;
    }
    if (runs_on(j) && !joined) {
        highest = tg_max(tg_min(path_bound(edge, k), sample_bound(edge, k + 1)), highest);
    }
    const tg_real excess = tg_max(TG_ZERO, path_bound(edge, k) - highest);
    const tg_real ahead = tg_min((tg_real)((k + 1) - task->start) * TG_RESERVE_RAMP, TG_ONE);
    const tg_real reserve = TG_TWO * task->tuning->reserve * ahead * tg_abs(middle + excess);
    const tg_real width = task->data->upper[k][j] - task->data->lower[k][j];
    /* Where the sets have diverged, the waypoints at least keep the limit itself. */
    const bool tame = (TG_TWO * (middle + excess)) < tg_min(width, TG_FAR * task->scale[j]);
    const tg_real limit = limit_of(edge, k) - (tame ? (excess + reserve) : TG_ZERO);
    for (int row = TG_NY; row < TG_NR; ++row) {
        if (tg_limit_of(row) == j) {
            restrain(edge, k, row,
                     limit - ((edge->sign * work->y[k][row]) + (tame ? middle : TG_ZERO)), work);
        }
    }
    if (tame) {
        restrain(edge, k, j, limit - first, work);
    }
    if (tame && joined) {
        restrain(edge, k + 1, j, limit - last, work);
    }
    if (tame && joined && (k == task->start) && (task->held == NULL)) {
        /* The start cannot back off, so the next sample must, by more. */
        const tg_real leverage = (tg_real)(TG_PATH_LEVERAGE * task->data->fineness.substeps);
        restrain(edge, k + 1, j, leverage * (limit_of(edge, k) - path_bound(edge, k)), work);
    }
}

void tg_tighten_path(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    for (int row = TG_NY; row < TG_NR; ++row) {
        tg_set_give(work, row, TG_HARD_INVERSE_PENALTY);
        for (int k = task->start; k <= TG_N; ++k) {
            work->side[0].room[(k * TG_NR) + row] = TG_FAR;
            work->side[1].room[(k * TG_NR) + row] = TG_FAR;
        }
    }
    for (int n = 0; (task->soft == NULL) && (n < (2 * TG_NY)); ++n) {
        const tg_edge edge = {task, plan, n / 2, n % 2, ((n % 2) == 0) ? TG_ONE : -TG_ONE};
        for (int k = task->start; k < TG_N; ++k) {
            if (is_swept(edge.row, k) && tg_finite(limit_of(&edge, k))) {
                tighten_step(&edge, k, work);
            }
        }
    }
}

void tg_inherit_path(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    for (int k = task->start; k < TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const int next = runs_on(j) ? (k + 1) : k;
            const tg_real *const ends[4] = {guide->upper[k], guide->upper[next], plan->upper[k],
                                            plan->upper[next]};
            const tg_real first = ends[2][j] - ends[0][j];
            const tg_real last = ends[3][j] - ends[1][j];
            /* A state's box goes with the end that is further out, and any other with both. */
            const tg_real mean = TG_HALF * (first + last);
            const bool rising = ends[1][j] > ends[0][j];
            plan->path_upper[k][j] =
                guide->path_upper[k][j] + ((j >= TG_NX) ? mean : (rising ? last : first));
            plan->path_lower[k][j] =
                guide->path_lower[k][j] + ((j >= TG_NX) ? mean : (rising ? first : last));
        }
    }
}

tg_real tg_overrun_of_path(const tg_task *task, const tg_plan *plan, int k, int j) {
    return is_swept(j, k) ? (tg_max(task->data->lower[k][j] - plan->path_lower[k][j],
                                    plan->path_upper[k][j] - task->data->upper[k][j]) /
                             task->scale[j])
                          : TG_ZERO;
}
