/* A window that moves. Its rows slide, so no index grows, and the present step is row 0, 1 or 2. */
#include "../reach/tg_law.h"
#include "tg_phases.h"
#include "tg_reading.h"

#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define TG_AT_ONCE ((int)(32U / sizeof(tg_real)))

/* Between two rows. Once it knows their alignment, GCC moves four words with one instruction. */
TG_KERNEL void copy_apart(tg_real *to, const tg_real *from, int count) {
    TG_UNROLL_SHORT
    for (int i = 0; i < count; i += TG_AT_ONCE) {
        (void)memcpy(__builtin_assume_aligned(&to[i], __alignof__(tg_real)),
                     __builtin_assume_aligned(&from[i], __alignof__(tg_real)),
                     (size_t)tg_within(count - i, 0, TG_AT_ONCE) * sizeof(tg_real));
    }
}
#else
#define copy_apart tg_copy
#endif

TG_KERNEL void copy_data_row(tg_data *data, int to, int from) {
    copy_apart(data->lower[to], data->lower[from], TG_NY);
    copy_apart(data->upper[to], data->upper[from], TG_NY);
    copy_apart(data->nominal[to], data->nominal[from], TG_ND);
    copy_apart(data->below[to], data->below[from], TG_ND);
    copy_apart(data->above[to], data->above[from], TG_ND);
    copy_apart(data->parameter[to], data->parameter[from], TG_NP);
#if TG_HAS_CERTIFIER
    const tg_leeway leeway = data->leeway[from];
    data->leeway[to] = leeway;
#endif
#if TG_RANGES > 0
    for (int j = 0; j < TG_NP; ++j) {
        const tg_range range = data->range[from][j];
        data->range[to][j] = range;
    }
#endif
}

/* The optimiser's row has no checksum, and the spare one has the last. */
void tg_copy_row(tg_guard *guard, int to, int from) {
    if (to != TG_STEADY_ROW) {
        tg_copy_checksum(guard, (to == TG_SPARE) ? TG_PARTS : (TG_DATA_ROW + to),
                         (from == TG_SPARE) ? TG_PARTS : (TG_DATA_ROW + from));
    }
    copy_data_row(&guard->data, to, from);
}

void tg_slide_data(tg_guard *guard) {
    for (int k = 0; k < TG_LAST_ROW; ++k) {
        tg_copy_checksum(guard, TG_DATA_ROW + k, TG_DATA_ROW + k + 1);
        copy_data_row(&guard->data, k, k + 1);
    }
    tg_enter_row(guard, TG_LAST_ROW);
    tg_enter_ranges(guard);
    tg_protect_part(guard, TG_DATA_ROW + TG_LAST_ROW);
    tg_advance_phase(&guard->data, 1);
}

#if TG_ORBIT > 0
/* Give each row that has come from the loop the point of its own phase. */
static void follow_orbit(tg_plan *plan, int steps) {
    plan->loop.phase = tg_phase_after(plan->loop.phase, steps);
    for (int k = TG_N - tg_within(steps, 0, TG_N); k <= TG_N; ++k) {
        tg_real point[TG_NXU];
        tg_loop_point(&plan->loop, k, point);
        tg_copy(plan->x[k], point, TG_NX);
        tg_copy(plan->u[k], &point[TG_NX], TG_NU);
    }
}
#else
#define follow_orbit(plan, steps) ((void)0)
#endif

#if TG_SENSORS > 0
static void slide_observers(tg_plan *plan, int steps) {
#if TG_LOOPS
    const tg_observer last = plan->loop.observer;
#else
    const tg_observer last = plan->observer[TG_N - 1];
#endif
    for (int k = 0; k < TG_N; ++k) {
        const int from = k + tg_within(steps, 0, TG_N - k);
        const tg_observer observer = (from < TG_N) ? plan->observer[from] : last;
        plan->observer[k] = observer;
    }
}
#else
#define slide_observers(plan, steps) ((void)0)
#endif

TG_KERNEL void copy_plan_row(tg_plan *plan, int to, int from) {
    copy_apart(plan->x[to], plan->x[from], TG_NX);
    copy_apart(plan->u[to], plan->u[from], TG_NU);
    copy_apart(plan->lower[to], plan->lower[from], TG_NY);
    copy_apart(plan->upper[to], plan->upper[from], TG_NY);
#if TG_CONTINUOUS
    copy_apart(plan->path_lower[to], plan->path_lower[from], TG_NY);
    copy_apart(plan->path_upper[to], plan->path_upper[from], TG_NY);
#endif
    for (int i = 0; i < TG_NU; ++i) {
        copy_apart(plan->gain[to][i], plan->gain[from][i], TG_NX);
    }
}

/* Make row k one that follows the plan's end. Without a loop, the last law goes on. */
static void extend_plan(tg_plan *plan, int k) {
    tg_copy(plan->x[k], plan->x[TG_N], TG_NX);
    tg_copy(plan->u[k], plan->u[(TG_N - 1) + TG_LOOPS], TG_NU);
    tg_copy(plan->lower[k], plan->lower[TG_N], TG_NY);
    tg_copy(plan->upper[k], plan->upper[TG_N], TG_NY);
#if TG_CONTINUOUS
    tg_copy(plan->path_lower[k], plan->lower[TG_N], TG_NY);
    tg_copy(plan->path_upper[k], plan->upper[TG_N], TG_NY);
#endif
    for (int i = 0; i < TG_NU; ++i) {
#if TG_LOOPS
        tg_copy(plan->gain[k][i], plan->loop.gain[i], TG_NX);
#else
        tg_copy(plan->gain[k][i], plan->gain[TG_N - 1][i], TG_NX);
#endif
    }
}

/* Without a loop, the rows after the end promise nothing. */
void tg_slide_plan(tg_plan *plan, int steps) {
    const int dropped = tg_within(steps, 0, TG_N);
#if TG_LOOPS
    tg_copy(plan->x[TG_N], plan->loop.x, TG_NX);
    tg_copy(plan->u[TG_N], plan->loop.u, TG_NU);
#else
    for (int j = 0; j < TG_NY; ++j) {
        plan->lower[TG_N][j] = -TG_INF;
        plan->upper[TG_N][j] = TG_INF;
    }
#endif
    if (dropped > 0) {
        /*@ loop unroll TG_N; */
        for (int k = 0; (k + dropped) < TG_N; ++k) {
            copy_plan_row(plan, k, k + dropped);
        }
    }
    for (int k = TG_N - dropped; k < TG_N; ++k) {
        extend_plan(plan, k);
    }
    follow_orbit(plan, steps);
    slide_observers(plan, steps);
    tg_copy(plan->origin, plan->x[0], TG_NX);
}

static void step_back(int *row, int least) {
    *row = (*row > least) ? (*row - 1) : least;
}

/* Rows take their checksums along. The plan's last row is made anew from its end. */
static void slide(tg_guard *guard) {
    (void)tg_check_part(guard, TG_PLAN_ROW + 1); /* the new origin */
    (void)tg_check_plan(guard, (TG_N - 1) + TG_LOOPS);
    tg_refresh_phase(guard);
    tg_slide_data(guard);
    tg_advance_profiles(guard);
    tg_slide_plan(&guard->plan, 1);
    for (int k = 0; k < (TG_N - 1); ++k) {
        tg_copy_checksum(guard, TG_PLAN_ROW + k, TG_PLAN_ROW + k + 1);
    }
    tg_protect_parts(guard, TG_PLAN_ROW + (TG_N - 1),
                     (TG_ORBIT > 0) ? TG_PLAN_LOOP : (TG_PLAN_ROW + TG_N));
    guard->window.clock = tg_step_of(guard, 1);
    guard->plan.step = guard->window.clock;
    step_back(&guard->window.ahead, 0);
    step_back(&guard->step, 0);
    step_back(&guard->measured_step, -1);
    step_back(&guard->alarm_step, -1);
#if TG_HAS_CERTIFIER
    step_back(&guard->late.step, -1);
    guard->monitor.pending = 0;
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    step_back(&guard->window.own[0], -1);
    step_back(&guard->window.own[1], -1);
#endif
}

void tg_slide(tg_guard *guard) {
    slide(guard);
    tg_protect_head(guard);
}

bool tg_drop_rows_unprotected(tg_guard *guard) {
    bool changed = guard->step > 1;
    if (changed) {
        slide(guard);
    }
    if (tg_steps_from(guard, guard->step) <= 0) {
        guard->certified = 0;
        changed = true;
    }
    return changed;
}

void tg_drop_past_rows(tg_guard *guard) {
    if (tg_drop_rows_unprotected(guard)) {
        tg_protect_head(guard);
    }
}
