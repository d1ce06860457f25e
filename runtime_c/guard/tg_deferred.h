/* What the guard's files share in a build that plans across calls. Each calls only those that are
 * listed before it, and those of tg_adopt.h. */
#ifndef TG_DEFERRED_H
#define TG_DEFERRED_H

#include "../planner/tg_pace.h"
#include "../reach/tg_tube.h"
#include "tg_adopt.h"

/* The last row of the data that a certificate reads. */
#define TG_LAST_CERTIFIED (TG_LOOPS ? TG_LAST_STANDING : TG_N)

/* NaN is equal to nothing. */
static inline bool tg_are_equal(const tg_real *a, const tg_real *b, int count) {
    bool equal = true;
    for (int j = 0; j < count; ++j) {
        equal = equal && (a[j] == b[j]);
    }
    return equal;
}

static inline void tg_end_deferred(tg_deferred *deferred, tg_outcome outcome) {
    deferred->state.stage = TG_DEFERRED_IDLE;
    deferred->state.home = NULL;
    deferred->outcome = outcome;
}

/* The steps from the latest measurement to the switch; negative once that has passed. */
static inline int tg_steps_to_switch(const tg_controller *controller) {
    const tg_guard *guard = &controller->guard;
    const tg_deferred *deferred = &controller->deferred;
    return tg_steps_until(guard, tg_step_of(&deferred->ahead, deferred->state.row));
}

/* tg_ahead.c */

/* The last row up to which the data, from row `first` on, ask no more than was expected. */
int tg_last_row_as_expected(const tg_controller *controller, int first);

/* tg_deferred.c */

/* Begin a tube at the latest measurement, with its angles at the turn of `near`. The law's observer
 * is in that state. */
void tg_begin_from_latest(tg_controller *controller, const tg_real near[TG_NX],
                          const tg_real *observer, tg_tube *tube);

/* Take such a tube over the step that is under way, with that row of its data. The boxes go into
 * the new plan's first row. False if the model cannot be enclosed. */
bool tg_take_held_step(tg_controller *controller, int row, const tg_real *observer, tg_tube *tube);

/* Do the certificate's next stage, which must come before TG_DEFERRED_READY. */
void tg_continue_deferred(tg_controller *controller);

/* tg_switch.c */

/* At the step of the switch: store the plan, if all that its certificate assumed has come true. If
 * it relies on the stored plan, that must hold. */
void tg_switch_plan(tg_controller *controller);

#endif
