/* A reading within the rate lies in its row's range, so every later range shrinks or stays, and the
 * certificate holds without being looked at. */
#include "tg_reading.h"

#include "tg_scope.h"

static tg_range only(tg_real value) {
    tg_range range;
    range.least = value;
    range.most = value;
    return range;
}

static tg_range hull(tg_range a, tg_range b) {
    tg_range both;
    both.least = tg_min(a.least, b.least);
    both.most = tg_max(a.most, b.most);
    return both;
}

static bool lies_within(tg_range inner, tg_range outer) {
    return (inner.least >= outer.least) && (inner.most <= outer.most);
}

/* Row k's range holds all that `reachable` does, and its stated value. Returns the next row's. */
static tg_range fill_row(tg_data *data, int k, int j, tg_range reachable) {
    data->range[k][j] = hull(reachable, only(data->parameter[k][j]));
    return tg_range_after(j, data->range[k][j]);
}

#if TG_LOOPS
/* Let the standing row hold every range that will enter the window. Returns whether it has grown.
 * Its value and its leeway say the same as its range, with room for tg_is_covered's rounding. */
static bool cover_future(tg_guard *guard, int j) {
    tg_data *data = &guard->data;
    tg_range range = hull(tg_whole_range(j), data->range[TG_LAST_ROW][j]);
    if (guard->window.place[TG_PARAMETER + j] < 0) {
        range = hull(range, only(guard->window.held[TG_PARAMETER + j]));
    }
    const bool grown = !lies_within(range, data->range[TG_STANDING][j]);
    const tg_real rounding = TG_REAL(8.0) * TG_ROUND * (tg_abs(range.least) + tg_abs(range.most));
    data->range[TG_STANDING][j] = range;
    data->parameter[TG_STANDING][j] = (TG_HALF * range.least) + (TG_HALF * range.most);
    data->leeway[TG_STANDING].parameter[j] =
        tg_pad(((TG_HALF * range.most) - (TG_HALF * range.least)) + rounding, 16);
    tg_protect_part(guard, TG_DATA_ROW + TG_STANDING);
    return grown;
}
#else
#define cover_future(guard, j) false
#endif

void tg_open_ranges(tg_guard *guard) {
    for (int j = 0; j < TG_NP; ++j) {
        if (tg_has_range(j)) {
            tg_range reachable = tg_range_after(j, only(guard->data.parameter[0][j]));
            for (int k = 0; k <= TG_LAST_ROW; ++k) {
                reachable = fill_row(&guard->data, k, j, reachable);
            }
            (void)cover_future(guard, j);
        }
    }
}

#if TG_RECEDING
void tg_enter_ranges(tg_guard *guard) {
    tg_data *data = &guard->data;
    (void)tg_check_part(guard, TG_DATA_ROW + TG_N);
    for (int j = 0; j < TG_NP; ++j) {
        if (tg_has_range(j)) {
            (void)fill_row(data, TG_LAST_ROW, j, tg_range_after(j, data->range[TG_N][j]));
        }
    }
}
#endif

/* A reading within reach needs none. From any other, the parameter may move on in that step. */
tg_real tg_late_shift(const tg_data *data, int k, int j, tg_real value) {
    const tg_real stated = data->parameter[k][j];
    tg_range needed = only(value);
    if (tg_has_range(j)) {
        const bool reached = lies_within(needed, tg_range_after(j, data->range[k][j]));
        needed = reached ? only(stated) : tg_range_after(j, needed);
    }
    return tg_max(stated - needed.least, needed.most - stated);
}

/* The range of parameter j at the present step, before any setter of that step. The certificate
 * covers all that can follow from it, so a second reading may replace the first. At a mission's end
 * it is what the last step's dynamics were certified for. */
static tg_range unread_range(tg_guard *guard, int j) {
    tg_unread *unread = &guard->unread;
    const int k = tg_within(guard->step, 0, TG_N);
    if (unread->step != tg_step_of(guard, k)) {
        unread->step = tg_step_of(guard, k);
        (void)memcpy(unread->range, guard->data.range[k], sizeof unread->range);
#if !TG_RECEDING
        for (int i = 0; (k == TG_N) && (i < TG_NP); ++i) {
            unread->range[i] = tg_range_after(i, guard->data.range[TG_N - 1][i]);
        }
#endif
    }
    return unread->range[j];
}

/* What is known of parameter j at the first step that is not past. A reading that comes while a
 * step is under way may be from any time in that step. Once one has been out of reach, the step has
 * a leeway, and its range says nothing. */
static tg_range known_range(const tg_guard *guard, const tg_steps *steps, int j, int now,
                            const tg_real *values) {
    const int k = steps->open;
    tg_range known = guard->data.range[k][j];
    if (now >= 0) {
        const tg_real reading = tg_value_or(values, steps, now, TG_ZERO);
        const tg_range reachable = tg_range_after(j, guard->data.range[now][j]);
        known = tg_range_after(j, only(reading));
        if (lies_within(only(reading), reachable) &&
            (guard->data.leeway[now].parameter[j] == TG_ZERO)) {
            known.least = tg_max(known.least, reachable.least);
            known.most = tg_min(known.most, reachable.most);
        }
    } else if ((guard->in_frame == 0) && (steps->first <= k) && (k < tg_end_of(steps))) {
        known = only(tg_value_or(values, steps, k, TG_ZERO));
    } else {
        /* The values are a forecast. */
    }
    return known;
}

/* Returns whether a row that the certificate is about now holds more than it covers. */
static bool renew_ranges(tg_guard *guard, int first, int j, tg_range known, tg_range unread) {
    tg_data *data = &guard->data;
    tg_range reachable = known;
    tg_range covered = unread;
    bool more = false;
    for (int k = first; k <= TG_LAST_ROW; ++k) {
        const tg_range before = hull(data->range[k][j], covered);
        reachable = fill_row(data, k, j, reachable);
        covered = tg_range_after(j, covered);
        tg_protect_part(guard, TG_DATA_ROW + k);
        more = more ||
               (!lies_within(data->range[k][j], before) && !tg_is_beyond_certificate(guard, k));
    }
    return more;
}

void tg_write_ranged(tg_guard *guard, tg_steps *steps, int j, int now, const tg_real *values) {
    const tg_range unread = unread_range(guard, j);
    const tg_range known = known_range(guard, steps, j, now, values);
    for (int k = steps->first; k < tg_end_of(steps); ++k) {
        tg_change(steps, k, true, values, &guard->data.parameter[k][j]);
    }
#if TG_RECEDING
    if (steps->stride == 0) {
        (void)tg_hold_value(&guard->window, TG_PARAMETER + j, *values);
    }
#endif
    tg_protect_head(guard);
    const bool rows_ask_more = renew_ranges(guard, steps->open, j, known, unread);
    const bool future_asks_more = cover_future(guard, j);
    /* Once the last step has begun the rows are the next mission's, and only its end is promised.
     */
    const tg_range last =
        hull(only(guard->data.parameter[TG_N - 1][j]), only(guard->data.parameter[TG_N][j]));
    const bool more = (guard->step == TG_N) ? !lies_within(last, unread) : rows_ask_more;
    if (more || future_asks_more) {
        tg_void_certificate(guard);
    }
}
