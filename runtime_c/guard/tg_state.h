/* The set that holds the true state. The tube's start, the box test, tg_restart and the monitor all
 * take theirs from here. The errors of later measurements enter the tube through the law, in
 * reach/tg_feedback.c. */
#ifndef TG_STATE_H
#define TG_STATE_H

#include "../reach/tg_start.h"

/* The states that could have been measured as x. The set points to x and into the data. */
static inline tg_state_set tg_measured_set(const tg_data *data, const tg_real x[TG_NX]) {
    const tg_state_set set = {x, data->sensor};
    return set;
}

/* The start of a plan whose origin was measured or estimated, after the input `previous`. */
static inline tg_start tg_start_of(const tg_data *data, const tg_plan *plan,
                                   const tg_real previous[TG_NU]) {
    tg_start start;
    start.state = tg_measured_set(data, plan->origin);
    start.previous = previous;
#if (TG_SENSORS > 0) && TG_HAS_CERTIFIER
    start.estimate = &data->estimate;
    start.observer = plan->initial;
#endif
    return start;
}

#endif
