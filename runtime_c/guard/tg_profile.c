/* The data that enter a window, and the standing row, which covers all that are still to enter. */
#include "../reach/tg_range.h"
#include "tg_checksum.h"

/* The place of a column whose held value enters. The standing row covers that value alone, or
 * still the whole range of the profile that has ended in it. */
#define TG_HELD (-1)
#define TG_ENDED (-2)

/* The next value of a column that still takes them from its profile. */
static tg_real next_of(const tg_window *window, int c) {
    return tg_profiles[c].values[tg_within(window->place[c], 0, tg_profiles[c].length - 1)];
}

static void enter_columns(const tg_window *window, int first, int count, tg_real *values) {
    /*@ loop unroll TG_SERIES; */
    for (int j = 0; j < count; ++j) {
        const int c = first + j;
        values[j] = (window->place[c] < 0) ? window->held[c] : next_of(window, c);
    }
}

void tg_enter_row(tg_guard *guard, int k) {
    const tg_window *window = &guard->window;
    enter_columns(window, TG_LOWER, TG_NY, guard->data.lower[k]);
    enter_columns(window, TG_UPPER, TG_NY, guard->data.upper[k]);
    enter_columns(window, TG_NOMINAL, TG_ND, guard->data.nominal[k]);
    enter_columns(window, TG_BELOW, TG_ND, guard->data.below[k]);
    enter_columns(window, TG_ABOVE, TG_ND, guard->data.above[k]);
    enter_columns(window, TG_PARAMETER, TG_NP, guard->data.parameter[k]);
#if TG_HAS_CERTIFIER
    static const tg_leeway none = {0};
    guard->data.leeway[k] = none;
    guard->data.leeway[k].widening = guard->monitor.widening;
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
        /* tg_reading.c covers the others. */
        if (!tg_has_range(j)) {
            row->parameter[j] = middle_of(window, TG_PARAMETER + j);
            row->leeway.parameter[j] = from_middle(window, TG_PARAMETER + j, -1);
        }
    }
}

/* Only for a standing row that asks no more than it did. A check needs a head that is protected. */
TG_COLD void make_standing_row(tg_guard *guard) {
    tg_row row;
    tg_protect_head(guard);
    (void)tg_check_part(guard, TG_DATA_ROW + TG_STANDING);
    tg_get_row(&guard->data, TG_STANDING, &row);
    tg_cover_future(&guard->window, &row);
    tg_put_row(&guard->data, TG_STANDING, &row);
    tg_protect_part(guard, TG_DATA_ROW + TG_STANDING);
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
static void end_profile(tg_guard *guard, int c) {
    const tg_profile *profile = &tg_profiles[c];
    const tg_real last = profile->values[profile->length - 1];
    guard->window.held[c] = last;
    guard->window.place[c] = TG_ENDED;
    if ((c < TG_NOMINAL) || (profile->length == 1)) {
        (void)tg_hold_value(&guard->window, c, last);
        make_standing_row(guard);
    }
}

static void advance_profile(tg_guard *guard, int c) {
    const tg_profile *profile = &tg_profiles[c];
    const int place = tg_within(guard->window.place[c], 0, profile->length - 1);
    guard->window.place[c] = (place + 1) % profile->length;
    if ((guard->window.place[c] == 0) && !profile->periodic) {
        end_profile(guard, c);
    }
}

void tg_advance_profiles(tg_guard *guard) {
    /*@ loop unroll TG_SERIES; */
    for (int c = 0; c < TG_SERIES; ++c) {
        if (guard->window.place[c] >= 0) {
            advance_profile(guard, c);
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

void tg_load_data(tg_guard *guard) {
    guard->window.clock = 0;
    guard->window.ahead = TG_N;
    for (int c = 0; c < TG_SERIES; ++c) {
        guard->window.place[c] = 0;
        guard->window.held[c] = TG_ZERO;
    }
    tg_enter_row(guard, TG_STANDING);
    tg_protect_part(guard, TG_DATA_ROW + TG_STANDING);
    tg_enter_row(guard, TG_STEADY_ROW);
    for (int k = 0; k <= TG_LAST_ROW; ++k) {
        tg_enter_row(guard, k);
        tg_advance_profiles(guard);
    }
    make_standing_row(guard);
#if TG_LOOPS && TG_HAS_CERTIFIER
    guard->data.rules = tg_first_loop_rules;
#endif
}
