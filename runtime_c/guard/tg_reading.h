/* Keeping the rows' ranges. The value that a setter gives for the present step is a reading, and
 * each later row's range is that of the row before, a step on. Only a project with such parameters
 * holds tg_reading.c. Some of these are on tg_act's path, so otherwise they are macros. */
#ifndef TG_READING_H
#define TG_READING_H

#include "../reach/tg_range.h"
#include "tg_steps.h"

#if TG_RANGES > 0
/* Take the values of row 0 as the readings of the step before. The caller renews all checksums. */
void tg_open_ranges(tg_guard *guard);

/* For the row that has just entered a window. The caller renews its checksum. */
void tg_enter_ranges(tg_guard *guard);

/* The leeway that step k needs for a value of parameter j that comes while it is under way. */
tg_real tg_late_shift(const tg_data *data, int k, int j, tg_real value);

/* As tg_write_row and tg_hold_for_ever, for a parameter with a range. All rows must have been
 * checked. `now` is the step under way if `values` speak of it, and else -1. */
void tg_write_ranged(tg_guard *guard, tg_steps *steps, int j, int now, const tg_real *values);

/* For a new certificate, which is only about the ranges as they are now. */
static inline void tg_forget_unread(tg_guard *guard) {
    guard->unread.step = -1;
}
#else
#define tg_open_ranges(guard) ((void)0)
#define tg_enter_ranges(guard) ((void)0)
#define tg_late_shift(data, k, j, value) tg_abs((value) - (data)->parameter[(k)][(j)])
#define tg_write_ranged(guard, steps, j, now, values) ((void)0)
#define tg_forget_unread(guard) ((void)0)
#endif

#endif
