#include "tg_locate.h"

/* It starts from the measurement as it was given, so that no rounding adds up. */
void tg_locate(tg_guard *guard) {
    tg_copy(guard->located, guard->measurement, TG_NX);
    tg_move_to_turn(guard->located, guard->plan.x[tg_within(guard->measured_step, 0, TG_N)]);
}

#if TG_HAS_CERTIFIER
void tg_locate_origin(const tg_guard *guard, const tg_proposal *proposal, int k, tg_plan *plan) {
    const tg_real *stored = guard->plan.x[tg_within(k, 0, TG_N)];
    tg_move_to_turn(plan->origin, (proposal->x != NULL) ? proposal->x : stored);
}
#endif
