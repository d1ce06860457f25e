/* Where a mission and a window that moves differ. A project holds one of tg_timetable.c and
 * tg_window.c. */
#ifndef TG_CLOCK_H
#define TG_CLOCK_H

#include "../include/tg_api.h"
#include "../reach/tg_model.h"

/* The data as they were described, at step 0. */
void tg_load_data(tg_mission *mission);

typedef struct {
    tg_real lower;
    tg_real upper;
} tg_limits;

/* The largest lower and the least upper limit that output j was described with, over all steps. */
tg_limits tg_tightest_limits(int j);

#if TG_RECEDING
/* The first column of each kind, among the TG_SERIES. */
#define TG_LOWER 0
#define TG_UPPER TG_NY
#define TG_NOMINAL (2 * TG_NY)
#define TG_BELOW (TG_NOMINAL + TG_ND)
#define TG_ABOVE (TG_BELOW + TG_ND)
#define TG_PARAMETER (TG_ABOVE + TG_ND)

/* The step index of row k. */
static inline int tg_step_of(const tg_mission *mission, int k) {
    const unsigned int sum = (unsigned int)mission->window.clock + (unsigned int)k;
    const unsigned int wrapped = sum & (unsigned int)TG_FOR_EVER;
    return (int)wrapped;
}

/* From one step index forward to another. */
static inline int tg_steps_between(int earlier, int later) {
    const unsigned int difference = (unsigned int)later - (unsigned int)earlier;
    const unsigned int wrapped = difference & (unsigned int)TG_FOR_EVER;
    return (int)wrapped;
}

/* window.ahead, which is in this range unless the controller has been written to. */
static inline int tg_rows_ahead(const tg_mission *mission) {
    return tg_within(mission->window.ahead, 0, TG_N);
}

/* How many steps from row k on the stored plan's certificate is about. */
static inline int tg_steps_from(const tg_mission *mission, int k) {
    return TG_LOOPS ? TG_FOR_EVER : ((tg_rows_ahead(mission) - (TG_N - TG_PROMISE)) - k);
}

/* A row of the data, with its checksum. */
void tg_copy_row(tg_mission *mission, int to, int from);

/* Drop row 0 of the data, and let the next row enter. The profiles keep their places. */
void tg_slide_data(tg_mission *mission);

/* Drop a plan's first rows. What follows its end takes their room. */
void tg_slide_plan(tg_plan *plan, int steps);

/* Move the window, and all that is counted from it, on by a step. */
void tg_slide(tg_mission *mission);

/* Keep at most one past row, and end a finite promise that has run out. */
void tg_keep_up(tg_mission *mission);

/* From now on, let `value` enter the window in that column. Returns whether that is a change. */
bool tg_hold_value(tg_mission *mission, int column, tg_real value);

/* Note that the stored plan has just been certified, up to row `last`. */
void tg_note_certificate(tg_mission *mission, int last);
#else
static inline int tg_step_of(const tg_mission *mission, int k) {
    (void)mission;
    return k;
}

static inline int tg_steps_from(const tg_mission *mission, int k) {
    (void)mission;
    return TG_N - k;
}

#define tg_keep_up(mission) ((void)0)
#define tg_note_certificate(mission, last) ((void)0)
#endif

/* Count a fault in the alarm. The first is recorded, with the latest measurement. */
static inline void tg_count_evidence(tg_mission *mission, int step, int state) {
    tg_alarm *alarm = &mission->alarm;
    if (alarm->count == 0) {
        alarm->step = tg_step_of(mission, step);
        alarm->state = state;
        tg_copy(alarm->measurement, mission->seen, TG_NX);
    }
    if (alarm->count < INT_MAX) {
        ++alarm->count;
    }
}

#endif
