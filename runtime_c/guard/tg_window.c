/* A window that moves. Its rows slide, so no index grows, and the present step is row 0, 1 or 2. */
#include "../reach/tg_law.h"
#include "tg_phases.h"
#include "tg_reading.h"

/* The optimiser's row has no checksum, and the spare one has the last. */
void tg_copy_row(tg_guard *guard, int to, int from) {
    tg_data *data = &guard->data;
    if (to != TG_STEADY_ROW) {
        tg_copy_checksum(guard, (to == TG_SPARE) ? TG_PARTS : (TG_DATA_ROW + to),
                         (from == TG_SPARE) ? TG_PARTS : (TG_DATA_ROW + from));
    }
    tg_copy(data->lower[to], data->lower[from], TG_NY);
    tg_copy(data->upper[to], data->upper[from], TG_NY);
    tg_copy(data->nominal[to], data->nominal[from], TG_ND);
    tg_copy(data->below[to], data->below[from], TG_ND);
    tg_copy(data->above[to], data->above[from], TG_ND);
    tg_copy(data->parameter[to], data->parameter[from], TG_NP);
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

void tg_slide_data(tg_guard *guard) {
    for (int k = 0; k < TG_LAST_ROW; ++k) {
        tg_copy_row(guard, k, k + 1);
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

/* Without a loop, the last law goes on, and promises nothing. */
void tg_slide_plan(tg_plan *plan, int steps) {
    tg_real gain[TG_NU][TG_NX];
#if TG_LOOPS
    tg_copy(plan->x[TG_N], plan->loop.x, TG_NX);
    tg_copy(plan->u[TG_N], plan->loop.u, TG_NU);
    for (int i = 0; i < TG_NU; ++i) {
        tg_copy(gain[i], plan->loop.gain[i], TG_NX);
    }
#else
    for (int i = 0; i < TG_NU; ++i) {
        tg_copy(gain[i], plan->gain[TG_N - 1][i], TG_NX);
    }
    for (int j = 0; j < TG_NY; ++j) {
        plan->lower[TG_N][j] = -TG_INF;
        plan->upper[TG_N][j] = TG_INF;
    }
#endif
    for (int k = 0; k < TG_N; ++k) {
        const int from = k + tg_within(steps, 0, TG_N - k);
        const bool planned = from < TG_N;
        const int row = tg_within(from, 0, TG_N - 1);
        tg_copy(plan->x[k], plan->x[from], TG_NX);
        tg_copy(plan->u[k], plan->u[TG_LOOPS ? from : row], TG_NU);
        tg_copy(plan->lower[k], plan->lower[from], TG_NY);
        tg_copy(plan->upper[k], plan->upper[from], TG_NY);
#if TG_CONTINUOUS
        tg_copy(plan->path_lower[k], planned ? plan->path_lower[row] : plan->lower[TG_N], TG_NY);
        tg_copy(plan->path_upper[k], planned ? plan->path_upper[row] : plan->upper[TG_N], TG_NY);
#endif
        for (int i = 0; i < TG_NU; ++i) {
            tg_copy(plan->gain[k][i], planned ? plan->gain[row][i] : gain[i], TG_NX);
        }
    }
    follow_orbit(plan, steps);
    slide_observers(plan, steps);
    tg_copy(plan->origin, plan->x[0], TG_NX);
}

static void step_back(int *row, int least) {
    *row = (*row > least) ? (*row - 1) : least;
}

/* Rows take their checksums along. The plan's last row is made anew from its end. */
void tg_slide(tg_guard *guard) {
    (void)tg_check_part(guard, TG_PLAN_ROW + 1); /* the new origin */
    (void)tg_check_plan(guard, TG_N - 1);
    (void)tg_check_part(guard, TG_DATA_ROW + TG_STANDING);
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
    tg_protect_head(guard);
}

void tg_drop_past_rows(tg_guard *guard) {
    if (guard->step > 1) {
        tg_slide(guard);
    }
    if (tg_steps_from(guard, guard->step) <= 0) {
        tg_void_certificate(guard);
    }
}
