/* A window that moves. Its rows slide, so no index grows, and the present step is row 0, 1 or 2. */
#include "tg_seal.h"

/* The place of a column whose held value enters. The standing row covers that value alone, or
 * still the whole range of the profile that has ended in it. */
#define TG_HELD (-1)
#define TG_ENDED (-2)

static tg_real *cell(tg_data *data, int k, int column) {
    tg_real *const rows[6] = {data->lower[k], data->upper[k], data->nominal[k],
                              data->below[k], data->above[k], data->parameter[k]};
    static const int first[6] = {TG_LOWER, TG_UPPER, TG_NOMINAL, TG_BELOW, TG_ABOVE, TG_PARAMETER};
    int kind = 5;
    while (column < first[kind]) {
        --kind;
    }
    return &rows[kind][column - first[kind]];
}

/* Where a column is in its profile, if it still takes its values from that; else -1. */
static int place_of(const tg_window *window, int c) {
    return tg_within(window->place[c], -1, tg_profiles[c].length - 1);
}

/* Fill row k with what enters next. */
static void enter(tg_mission *mission, int k) {
    const tg_window *window = &mission->window;
    /*@ loop unroll TG_SERIES; */
    for (int c = 0; c < TG_SERIES; ++c) {
        const int place = place_of(window, c);
        *cell(&mission->data, k, c) = (place < 0) ? window->held[c] : tg_profiles[c].values[place];
    }
#if TG_HAS_CERTIFIER
    static const tg_leeway none = {0};
    mission->data.leeway[k] = none;
    mission->data.leeway[k].widening = mission->watch.widening;
#endif
}

/* The range that the standing row covers in a column. */
static tg_real least_of(const tg_window *window, int c) {
    return (window->place[c] == TG_HELD) ? window->held[c] : tg_profiles[c].least;
}

static tg_real most_of(const tg_window *window, int c) {
    return (window->place[c] == TG_HELD) ? window->held[c] : tg_profiles[c].most;
}

static tg_real middle_of(const tg_window *window, int c) {
    return least_of(window, c) + (TG_HALF * (most_of(window, c) - least_of(window, c)));
}

/* How far from their middle the values of column c extend, each with the distance in column
 * `bound`, or none if that is -1. The rounding of the values and of the middle is in it several
 * times, so that tg_is_covered accepts each. */
static tg_real from_middle(const tg_window *window, int c, int bound) {
    const tg_real least = least_of(window, c);
    const tg_real most = most_of(window, c);
    const tg_real distance = (bound < 0) ? TG_ZERO : most_of(window, bound);
    const tg_real plain = (TG_HALF * (most - least)) + distance;
    /* The described reach also holds for a bound that is no wider than any of its profile's. */
    const bool described = (bound >= 0) && (least_of(window, bound) <= tg_profiles[bound].least);
    const tg_real reach = described ? tg_min(tg_profiles[bound].reach, plain) : plain;
    const tg_real rounding = TG_REAL(8.0) * TG_ROUND * (tg_abs(least) + tg_abs(most));
    return (least == most) ? distance : tg_pad(reach + rounding, 16);
}

void tg_cover_future(const tg_window *window, tg_row *row) {
    for (int j = 0; j < TG_NY; ++j) {
        row->lower[j] = most_of(window, TG_LOWER + j);
        row->upper[j] = least_of(window, TG_UPPER + j);
    }
    for (int j = 0; j < TG_ND; ++j) {
        const int c = TG_NOMINAL + j;
        row->nominal[j] = middle_of(window, c);
        row->below[j] = from_middle(window, c, TG_BELOW + j);
        row->above[j] = from_middle(window, c, TG_ABOVE + j);
    }
    for (int j = 0; j < TG_NP; ++j) {
        row->parameter[j] = middle_of(window, TG_PARAMETER + j);
        row->leeway.parameter[j] = from_middle(window, TG_PARAMETER + j, -1);
    }
}

/* Only for a standing row that asks no more than it did. */
TG_COLD void make_standing_row(tg_mission *mission) {
    tg_row row;
    tg_get_row(&mission->data, TG_STANDING, &row);
    tg_cover_future(&mission->window, &row);
    tg_put_row(&mission->data, TG_STANDING, &row);
    tg_seal_part(mission, TG_DATA_ROW + TG_STANDING);
}

bool tg_hold_value(tg_window *window, int column, tg_real value) {
    const bool changed = (window->place[column] != TG_HELD) || (window->held[column] != value);
    window->place[column] = TG_HELD;
    window->held[column] = value;
    return changed;
}

/* A limit that has ended must not hold the loop back, so the standing row loosens, and what was
 * proved for it still holds. Any other profile keeps its range there, for the rows that are pushed.
 */
static void end_profile(tg_mission *mission, int c) {
    const tg_profile *profile = &tg_profiles[c];
    const tg_real last = profile->values[profile->length - 1];
    mission->window.held[c] = last;
    mission->window.place[c] = TG_ENDED;
    if ((c < TG_NOMINAL) || (profile->length == 1)) {
        (void)tg_hold_value(&mission->window, c, last);
        make_standing_row(mission);
    }
}

static void advance_profiles(tg_mission *mission) {
    /*@ loop unroll TG_SERIES; */
    for (int c = 0; c < TG_SERIES; ++c) {
        const tg_profile *profile = &tg_profiles[c];
        const int place = place_of(&mission->window, c);
        if (place >= 0) {
            mission->window.place[c] = (place + 1) % profile->length;
            if ((mission->window.place[c] == 0) && !profile->periodic) {
                end_profile(mission, c);
            }
        }
    }
}

tg_limits tg_tightest_limits(int j) {
    const tg_profile *lower = &tg_profiles[TG_LOWER + j];
    const tg_profile *upper = &tg_profiles[TG_UPPER + j];
    tg_limits limits = {lower->most, upper->least};
    for (int k = 0; k < TG_N; ++k) {
        limits.lower = tg_max(lower->values[tg_within(k, 0, lower->length - 1)], limits.lower);
        limits.upper = tg_min(upper->values[tg_within(k, 0, upper->length - 1)], limits.upper);
    }
    return limits;
}

void tg_load_data(tg_mission *mission) {
    mission->window.clock = 0;
    mission->window.ahead = TG_N;
    for (int c = 0; c < TG_SERIES; ++c) {
        mission->window.place[c] = 0;
        mission->window.held[c] = TG_ZERO;
    }
    enter(mission, TG_STANDING);
    enter(mission, TG_RESTING);
    for (int k = 0; k <= TG_LAST_ROW; ++k) {
        enter(mission, k);
        advance_profiles(mission);
    }
    make_standing_row(mission);
#if TG_LOOPS && TG_HAS_CERTIFIER
    mission->data.rules = tg_first_loop_rules;
#endif
}

/* The optimiser's row has no checksum, and the spare one has the last. */
void tg_copy_row(tg_mission *mission, int to, int from) {
    tg_data *data = &mission->data;
    if (to != TG_RESTING) {
        tg_copy_seal(mission, (to == TG_SPARE) ? TG_PARTS : (TG_DATA_ROW + to),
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
}

void tg_slide_data(tg_mission *mission) {
    for (int k = 0; k < TG_LAST_ROW; ++k) {
        tg_copy_row(mission, k, k + 1);
    }
    enter(mission, TG_LAST_ROW);
    tg_seal_part(mission, TG_DATA_ROW + TG_LAST_ROW);
}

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
    tg_copy(plan->origin, plan->x[0], TG_NX);
}

static void step_back(int *row, int least) {
    *row = (*row > least) ? (*row - 1) : least;
}

/* Rows take their checksums along. The plan's last row is made anew from its end. */
void tg_slide(tg_mission *mission) {
    (void)tg_check_part(mission, TG_PLAN_ROW + 1); /* the new origin */
    (void)tg_check_plan(mission, TG_N - 1);
    (void)tg_check_part(mission, TG_DATA_ROW + TG_STANDING);
    tg_slide_data(mission);
    advance_profiles(mission);
    tg_slide_plan(&mission->plan, 1);
    for (int k = 0; k < (TG_N - 1); ++k) {
        tg_copy_seal(mission, TG_PLAN_ROW + k, TG_PLAN_ROW + k + 1);
    }
    tg_seal_parts(mission, TG_PLAN_ROW + (TG_N - 1), TG_PLAN_ROW + TG_N);
    mission->window.clock = tg_step_of(mission, 1);
    mission->plan.step = mission->window.clock;
    step_back(&mission->window.ahead, 0);
    step_back(&mission->step, 0);
    step_back(&mission->seen_step, -1);
    step_back(&mission->alarm_step, -1);
#if TG_HAS_CERTIFIER
    step_back(&mission->late.step, -1);
    mission->watch.pending = 0;
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    step_back(&mission->window.own[0], -1);
    step_back(&mission->window.own[1], -1);
#endif
    tg_seal_head(mission);
}

void tg_keep_up(tg_mission *mission) {
    if (mission->step > 1) {
        tg_slide(mission);
    }
    if (tg_steps_from(mission, mission->step) <= 0) {
        tg_void_certificate(mission);
    }
}
