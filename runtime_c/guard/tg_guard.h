/* What the guard's files share. Each calls only those that are listed before it. The planner never
 * includes this. */
#ifndef TG_GUARD_H
#define TG_GUARD_H

#include "tg_checksum.h"
#include "tg_locate.h"
#include "tg_sensing.h"
#include "tg_state.h"

/* tg_delay.c, with a delay. These are on tg_act's path, so without one they are inline. */

#if TG_PENDING > 0
/* Every input so far was the initial one. */
void tg_forget_sent(tg_guard *guard);

/* u is the input of the step that has just begun. */
void tg_note_sent(tg_guard *guard, const tg_real u[TG_NU]);

/* Complete a state of the present step, of the one before, or of a mission's step 0. */
void tg_add_pending(const tg_guard *guard, int step, tg_real state[TG_NX]);
#else
static inline void tg_forget_sent(const tg_guard *guard) {
    (void)guard;
}

static inline void tg_note_sent(const tg_guard *guard, const tg_real u[TG_NU]) {
    (void)guard;
    (void)u;
}

static inline void tg_add_pending(const tg_guard *guard, int step, const tg_real state[TG_NX]) {
    (void)guard;
    (void)step;
    (void)state;
}
#endif

/* tg_act.c */

/* TG_OK if the controller can be used. */
tg_error tg_check_ready(const tg_controller *controller);

/* The same, once the head has been checked: the start of each call that may write. */
tg_error tg_enter(tg_controller *controller);

/* What a call returns if it met no other error: damage to the guard's state may have been found in
 * it. */
static inline tg_error tg_leave(const tg_controller *controller, tg_error error) {
    return (TG_CHECKSUMS && (error == TG_OK)) ? tg_check_ready(controller) : error;
}

/* The caller's measurement may point into the stored plan, which a call can slide or replace. So it
 * is read once, into `copy`. Returns that, or NULL if x is. */
static inline const tg_real *tg_read_once(const tg_real *x, tg_real copy[TG_READINGS]) {
    const tg_real *read = NULL;
    if (x != NULL) {
        tg_copy(copy, x, TG_READINGS);
        read = copy;
    }
    return read;
}

/* Whether the present step's law can use the measurement x, which may be NULL. */
bool tg_is_usable(const tg_guard *guard, const tg_real *x);

/* Take x as the measurement of the present step. The caller renews the head's checksum after this
 * and the next two. */
void tg_observe(tg_guard *guard, const tg_real x[TG_READINGS]);

/* Whether the state's set meets the stored plan's box. If not, the guarantee is lost. */
bool tg_check_box(tg_guard *guard);

/* Record that the latest measurement, which belongs to `step`, shows a failed assumption. */
void tg_raise_alarm(tg_guard *guard, int step, int state);

/* tg_begin.c. The caller renews all checksums after either. */

/* Clear the controller, and load the data and the first plan that were generated. It is left not
 * ready if the arithmetic is not what the certificate assumes. */
tg_error tg_load_described(tg_controller *controller);

/* Go to step 0 of the first plan, from the state x, with no certificate. */
void tg_begin(tg_guard *guard, const tg_real x[TG_NM]);

#endif
