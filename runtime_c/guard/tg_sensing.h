/* What the guard does differently if it is given readings and not the state. Without sensors,
 * macros stand in. */
#ifndef TG_SENSING_H
#define TG_SENSING_H

#include "../reach/tg_start.h"
#include "tg_checksum.h"

#if (TG_SENSORS > 0) && TG_HAS_CERTIFIER
/* tg_estimate.c */

/* Make the estimate that box, at row 0 and with no reading yet. The caller renews the head's
 * checksum. */
void tg_begin_estimate(tg_guard *guard, const tg_state_set *states);

/* Bring the estimate up to the latest readings, if that is still to be done. True if they show a
 * breach. It must be called before the window moves, and before the next step's readings. */
bool tg_update_estimate(tg_controller *controller);

/* Whether the estimate is about row k. */
#define tg_is_estimated(guard, k) ((guard)->data.estimate.step == tg_step_of((guard), (k)))

/* Note that it need not hold the truth. The caller renews the head's checksum. */
static inline void tg_doubt_estimate(tg_guard *guard) {
    guard->sensing.doubted = 1;
}
#else
#define tg_doubt_estimate(guard) ((void)0)
#define tg_begin_estimate(guard, states) ((void)(states))
#define tg_update_estimate(controller) false
#define tg_is_estimated(guard, k) true
#endif

#if TG_SENSORS > 0
/* tg_sensing.c, which also has tg_is_usable, tg_observe and tg_check_box */

/* Give the observer the state that the stored plan has for the present step. The plan must start
 * there, or with the step that is under way. The caller renews the head's checksum. */
void tg_start_observer(tg_guard *guard);

/* Take the present step's readings y, which may be NULL, and give the input. Returns false if the
 * guarantee is lost and a reading is missing. The caller renews the head's checksum. */
bool tg_answer_readings(tg_controller *controller, const tg_real *y, tg_real u[TG_NU]);
#else
#define tg_start_observer(guard) ((void)0)
#endif

#endif
