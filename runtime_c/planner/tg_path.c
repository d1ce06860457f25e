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
} tg_output_side;

void tg_evaluate_waypoints(const tg_task *task, tg_real y[TG_N + 1][TG_NR]) {
#if TG_WAYPOINTS > 0
    for (int k = task->start; k <= TG_N; ++k) {
        const tg_real *before = (k > task->start) ? &y[k - 1][TG_NX] : task->previous;
        for (int i = TG_NY; i < TG_NR; ++i) {
            y[k][i] = TG_ZERO;
        }
        if (k < TG_N) {
            tg_model_waypoints(y[k], &y[k][TG_NX], before, tg_forecast(task->data, k),
                               task->data->parameter[k], &y[k][TG_NY]);
        }
    }
#else
    (void)task;
    (void)y;
#endif
}

/* Whether a limit holds from sample k to the next. An input's needs no path, for it is constant. */
static bool holds_between(int row, int k) {
    return (k < TG_N) && ((row < TG_NX) || (row >= TG_NXU)) && tg_is_enforced(row, k, -1);
}

/* Whether the output at the next sample is where this step's path ends. */
static bool is_continuous(int row) {
    return !tg_limit_span[row].steered && (tg_limit_span[row].last == TG_N);
}

static tg_real sample_bound(const tg_output_side *output, int k) {
    return (output->side == 0) ? output->plan->upper[k][output->row]
                               : -output->plan->lower[k][output->row];
}

static tg_real path_bound(const tg_output_side *output, int k) {
    return (output->side == 0) ? output->plan->path_upper[k][output->row]
                               : -output->plan->path_lower[k][output->row];
}

static tg_real limit_of(const tg_output_side *output, int k) {
    const tg_data *data = output->task->data;
    return (output->side == 0) ? data->upper[k][output->row] : -data->lower[k][output->row];
}

static void tighten_to(const tg_output_side *output, int k, int row, tg_real bound,
                       tg_optimiser_work *work) {
    const tg_task *task = output->task;
    tg_real *own = &work->side[output->side].bound[(k * TG_NR) + row];
    const bool held = (k == task->start) && (task->held != NULL);
    if (!((row < TG_NY) ? tg_is_unbounded_row(task, k, row) : held)) {
        *own = tg_min((bound / task->scale[output->row]) - task->tuning->margin, *own);
    }
}

/* The row of the end of the window also has the loop's boxes, which are not this step's. */
static void tighten_step(const tg_output_side *output, int k, tg_optimiser_work *work) {
    const tg_task *task = output->task;
    const int j = output->row;
    const bool joined = is_continuous(j) && !(TG_LOOPS && (k == (TG_N - 1)));
    const tg_real first = sample_bound(output, k);
    const tg_real last = joined ? sample_bound(output, k + 1) : -TG_INF;
    const tg_real own = first - (output->sign * work->y[k][j]);
    const tg_real next = joined ? (last - (output->sign * work->y[k + 1][j])) : own;
    const tg_real middle = TG_HALF * (own + next);
    tg_real highest = tg_max(first, last);
    for (int row = TG_NY; row < TG_NR; ++row) {
        const tg_real bound = (output->sign * work->y[k][row]) + middle;
        highest = (tg_limit_of(row) == j) ? tg_max(bound, highest) : highest;
    }
    if (is_continuous(j) && !joined) {
        highest = tg_max(tg_min(path_bound(output, k), sample_bound(output, k + 1)), highest);
    }
    const tg_real excess = tg_max(TG_ZERO, path_bound(output, k) - highest);
    const tg_real ahead = tg_min((tg_real)((k + 1) - task->start) * TG_RESERVE_RAMP, TG_ONE);
    const tg_real reserve = TG_TWO * task->tuning->reserve * ahead * tg_abs(middle + excess);
    const tg_real width = task->data->upper[k][j] - task->data->lower[k][j];
    /* Where the sets have diverged, the waypoints at least keep the limit itself. */
    const bool bounded = (TG_TWO * (middle + excess)) < tg_min(width, TG_FAR * task->scale[j]);
    const tg_real limit = limit_of(output, k) - (bounded ? (excess + reserve) : TG_ZERO);
    for (int row = TG_NY; row < TG_NR; ++row) {
        if (tg_limit_of(row) == j) {
            tighten_to(output, k, row,
                       limit - ((output->sign * work->y[k][row]) + (bounded ? middle : TG_ZERO)),
                       work);
        }
    }
    if (bounded) {
        tighten_to(output, k, j, limit - first, work);
    }
    if (bounded && joined) {
        tighten_to(output, k + 1, j, limit - last, work);
    }
    if (bounded && joined && (k == task->start) && (task->held == NULL)) {
        /* The start cannot back off, so the next sample must, by more. */
        const tg_real leverage = (tg_real)(TG_PATH_LEVERAGE * task->data->fineness.substeps);
        tighten_to(output, k + 1, j, leverage * (limit_of(output, k) - path_bound(output, k)),
                   work);
    }
}

void tg_tighten_path(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    for (int row = TG_NY; row < TG_NR; ++row) {
        tg_set_inverse_penalty(work, row, TG_HARD_INVERSE_PENALTY);
        for (int k = task->start; k <= TG_N; ++k) {
            work->side[0].bound[(k * TG_NR) + row] = TG_FAR;
            work->side[1].bound[(k * TG_NR) + row] = TG_FAR;
        }
    }
    for (int n = 0; (task->soft == NULL) && (n < (2 * TG_NY)); ++n) {
        const tg_output_side output = {task, plan, n / 2, n % 2, ((n % 2) == 0) ? TG_ONE : -TG_ONE};
        for (int k = task->start; k < TG_N; ++k) {
            if (holds_between(output.row, k) && tg_finite(limit_of(&output, k))) {
                tighten_step(&output, k, work);
            }
        }
    }
}

void tg_move_path(const tg_plan *guide, int k, const tg_real first[TG_NY],
                  const tg_real next[TG_NY], tg_plan *plan) {
    for (int j = 0; j < TG_NY; ++j) {
        const tg_real last = is_continuous(j) ? next[j] : first[j];
        /* A state's box goes with the end that is further out, and any other with both. */
        const tg_real mean = TG_HALF * (first[j] + last);
        const bool rising = (j < TG_NX) && (guide->x[k + 1][j] > guide->x[k][j]);
        plan->path_upper[k][j] =
            guide->path_upper[k][j] + ((j >= TG_NX) ? mean : (rising ? last : first[j]));
        plan->path_lower[k][j] =
            guide->path_lower[k][j] + ((j >= TG_NX) ? mean : (rising ? first[j] : last));
    }
}

tg_real tg_path_violation(const tg_task *task, const tg_plan *plan, int k, int j) {
    return holds_between(j, k) ? tg_max(task->data->lower[k][j] - plan->path_lower[k][j],
                                        plan->path_upper[k][j] - task->data->upper[k][j])
                               : TG_ZERO;
}
