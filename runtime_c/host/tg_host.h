/* Extra entry points of the shared library that Python loads. Firmware does not need them. */
#ifndef TG_HOST_H
#define TG_HOST_H

#include "../include/tg_api.h"

#include <stddef.h>

typedef enum {
    TG_REGION_CONTROLLER = 0,
    TG_REGION_PLAN = 1,
    TG_REGION_DATA = 2, /* the stated values, without their leeway */
    TG_REGION_WEIGHTS = 3,
    TG_REGION_CANDIDATE = 4,
    TG_REGION_TUNING = 5,
    TG_REGION_OPTIMISER = 6,
    TG_REGION_LOOP_RULES = 7,
    TG_REGION_STEP = 8,  /* the row of the present step, an int */
    TG_REGION_CLOCK = 9, /* the step index of row 0, an int */
    TG_REGION_FINENESS = 10,
    TG_REGION_LAST_SENT = 11, /* with a delay, the newest pending input */
    TG_REGIONS = 12
} tg_region;

/* Where a part of the controller lies, in bytes. The size is 0 if this build lacks it. */
size_t tg_host_offset(tg_region region);
size_t tg_host_size(tg_region region);

/* For when the guard's state has been written to from outside. */
void tg_host_seal(tg_controller *controller);

/* The period of the loop's orbit, which sizes the plan and the data; 0 if there is none. */
int tg_host_orbit(void);

#if TG_HAS_OPTIMISER
/* Go back to step 0 with `guide` as an uncertified stored plan, for tg_host_replan to start from.
 * `cold` forgets the optimiser's multipliers. */
void tg_host_seed(tg_controller *controller, const tg_plan *guide, int cold);

/* As tg_improve, but it seeks only certified plans. */
tg_error tg_host_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress);

/* As tg_certify, but never sharply: a first plan must be valid by the sets that tg_init makes. */
tg_error tg_host_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                         tg_verdict *verdict);

/* Replace a plan's trajectory by the one that its feedback law flies without disturbance. */
void tg_host_fly(const tg_controller *controller, tg_plan *plan);

/* The optimiser's multipliers for the upper (0) or lower (1) limits, in the tuning's units: TG_ROWS
 * of them. */
tg_real *tg_host_multipliers(tg_controller *controller, int side);

/* Move the set cost by the fraction `rate` toward the sensitivity of the sets of `plan`. */
void tg_host_set_cost(tg_controller *controller, const tg_plan *plan, tg_real rate, int blocks);

#if TG_LOOPS
/* Give a loop the gain for its steady state, and certify it after a window that follows it for
 * `loop->steps` steps. */
void tg_host_loop(tg_controller *controller, tg_loop *loop, tg_verdict *verdict);
#endif
#endif

#endif
