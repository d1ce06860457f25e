/* Linked with and without the controller's functions, and never run. The difference in size is what
 * the controller adds to a program, with all that it takes from the C library. */
#include "tg.h"

#include <stdint.h>

int main(void) {
    volatile uintptr_t kept = 0;
#ifdef WITH_FILTER
    kept = (uintptr_t)tg_init;
    kept = (uintptr_t)tg_filter;
#endif
#ifdef WITH_CONTROLLER
    kept = (uintptr_t)tg_init;
    kept = (uintptr_t)tg_act;
    kept = (uintptr_t)tg_step_index;
    kept = (uintptr_t)tg_guaranteed;
    kept = (uintptr_t)tg_certified_steps;
    kept = (uintptr_t)tg_stored_plan;
    kept = (uintptr_t)tg_assumptions_held;
    kept = (uintptr_t)tg_stored_alarm;
    kept = (uintptr_t)tg_acknowledge;
#if TG_HAS_CERTIFIER
    kept = (uintptr_t)tg_monitor;
    kept = (uintptr_t)tg_set_widening;
    kept = (uintptr_t)tg_widening;
    kept = (uintptr_t)tg_certify;
    kept = (uintptr_t)tg_offer;
    kept = (uintptr_t)tg_offer_plan;
    kept = (uintptr_t)tg_set_limit;
    kept = (uintptr_t)tg_set_disturbance;
    kept = (uintptr_t)tg_set_parameter;
    kept = (uintptr_t)tg_restart;
    kept = (uintptr_t)tg_commit;
#endif
#if TG_HAS_OPTIMISER
    kept = (uintptr_t)tg_step;
    kept = (uintptr_t)tg_improve;
    kept = (uintptr_t)tg_share;
#endif
#endif
    return kept == 0U;
}
