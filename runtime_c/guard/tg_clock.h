/* Where a mission and a window that moves differ. A project holds tg_timetable.c, or else
 * tg_profile.c and tg_window.c. */
#ifndef TG_CLOCK_H
#define TG_CLOCK_H

#include "../include/tg_api.h"
#include "tg_row.h"
#include "tg_view.h"

/* The data as they were described, at step 0. */
void tg_load_data(tg_guard *guard);

typedef struct {
    tg_real lower;
    tg_real upper;
} tg_limits;

/* The largest lower and the least upper limit that output j was described with, over all steps. */
tg_limits tg_tightest_limits(int j);

/* The first column of each kind, among the TG_SERIES. */
#define TG_LOWER 0
#define TG_UPPER TG_NY
#define TG_NOMINAL (2 * TG_NY)
#define TG_BELOW (TG_NOMINAL + TG_ND)
#define TG_ABOVE (TG_BELOW + TG_ND)
#define TG_PARAMETER (TG_ABOVE + TG_ND)

#if TG_RECEDING
/* tg_profile.c */

/* Fill row k with what enters next. */
void tg_enter_row(tg_guard *guard, int k);

/* Move each profile on by a step. */
void tg_advance_profiles(tg_guard *guard);

/* From now on, let `value` enter the window in that column. Returns whether that is a change. The
 * caller renews the head's checksum, and the standing row. */
bool tg_hold_value(tg_window *window, int column, tg_real value);

/* Make `row` cover all that is still to enter the window. */
void tg_cover_future(const tg_window *window, tg_row *row);

/* tg_window.c */

/* Copy a row of the data to another, with its checksum. */
void tg_copy_row(tg_guard *guard, int to, int from);

/* Drop row 0 of the data, and let the next row enter. The profiles keep their places. */
void tg_slide_data(tg_guard *guard);

/* Move the window, and all that is counted from it, on by a step. */
void tg_slide(tg_guard *guard);

/* Keep at most one past row, and end a finite promise that has run out. */
void tg_drop_past_rows(tg_guard *guard);

/* The same, but the caller renews the head's checksum if this returns true, before it checks any
 * part. */
bool tg_drop_rows_unprotected(tg_guard *guard);

#else
#define tg_drop_rows_unprotected(guard) false

static inline void tg_drop_past_rows(const tg_guard *guard) {
    (void)guard;
}
#endif

/* Count a fault in the alarm. The first is recorded, with the latest measurement. */
static inline void tg_count_evidence(tg_guard *guard, int step, int state) {
    tg_alarm *alarm = &guard->alarm;
    if (alarm->count == 0) {
        alarm->step = tg_step_of(guard, step);
        alarm->state = state;
        tg_copy(alarm->measurement, guard->measurement, TG_NX);
    }
    if (alarm->count < INT_MAX) {
        ++alarm->count;
    }
}

#endif
