/* Reading the guard's state. The planner includes this too, and has only a const pointer. */
#ifndef TG_VIEW_H
#define TG_VIEW_H

#include "../include/tg_private_guard.h"
#include "../reach/tg_model.h"

/* Whether the stored plan's certificate covers all that has happened, and the steps that remain. */
static inline bool tg_holds(const tg_guard *guard) {
    return (guard->certified != 0) && (guard->on_track != 0);
}

/* Whether that is a guarantee, since the set that the plan started from held the state. */
#if TG_SENSORS > 0
#define tg_promises(guard) (tg_holds(guard) && ((guard)->sensing.doubted == 0))
#else
#define tg_promises(guard) tg_holds(guard)
#endif

/* The row of the latest measurement, if there is one. A window's plans start at row 0. */
static inline int tg_latest_row(const tg_guard *guard) {
    return TG_RECEDING ? 0 : tg_within(guard->measured_step, 0, TG_N - 1);
}

/* The latest measurement, as the stored plan's law sees it. */
#if TG_ANGLES > 0
#define tg_located(guard) ((guard)->located)
#else
#define tg_located(guard) ((guard)->measurement)
#endif

/* Whether the step of the latest measurement is under way: its input has been returned. */
static inline bool tg_is_under_way(const tg_guard *guard) {
    return guard->measured_step < guard->step;
}

/* The input of the step before the latest measurement's. */
static inline const tg_real *tg_previous_input(const tg_guard *guard) {
    return tg_is_under_way(guard) ? guard->earlier : guard->applied;
}

#if TG_RECEDING
/* The step index of row k. */
static inline int tg_step_of(const tg_guard *guard, int k) {
    const unsigned int sum = (unsigned int)guard->window.clock + (unsigned int)k;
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
static inline int tg_rows_ahead(const tg_guard *guard) {
    return tg_within(guard->window.ahead, 0, TG_N);
}

/* How many steps from row k on the stored plan's certificate is about. */
static inline int tg_steps_from(const tg_guard *guard, int k) {
    return TG_LOOPS ? TG_FOR_EVER : ((tg_rows_ahead(guard) - (TG_N - TG_PROMISE)) - k);
}

/* Drop a plan's first rows. What follows its end takes their room. */
void tg_slide_plan(tg_plan *plan, int steps);
#else
static inline int tg_step_of(const tg_guard *guard, int k) {
    (void)guard;
    return k;
}

static inline int tg_steps_from(const tg_guard *guard, int k) {
    (void)guard;
    return TG_N - k;
}
#endif

#if TG_RESUMABLE
#define TG_MOST_LEAD 4096 /* steps from a measurement to the switch to a new plan */

/* From the latest measurement to the step with that index; negative if that is past. */
static inline int tg_steps_until(const tg_guard *guard, int step) {
#if TG_RECEDING
    const int steps = tg_steps_between(tg_step_of(guard, 0), step);
    return (steps <= TG_MOST_LEAD) ? steps : -1;
#else
    return tg_within(step, 0, TG_N) - tg_latest_row(guard);
#endif
}
#endif

#endif
