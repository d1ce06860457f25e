/* The controller's functions. Include tg.h, which adds the names of this plant.
 *
 * The caller owns a tg_controller, anywhere but on a small stack, and may copy it. Calls on one
 * controller must not overlap; calls on different ones may. No function allocates, blocks or
 * aborts. Whenever a tg_result is passed, it receives a finite input within the input limits, even
 * if the call returns an error. */
#ifndef TG_API_H
#define TG_API_H

#include "tg_private.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Start the mission at step 0, with the data and the first plan that were generated. If the build
 * has the certifier, the plan is certified again on this processor. */
tg_error tg_init(tg_controller *controller);

/* Apply the stored plan's feedback law to the measured state, and advance one step. */
tg_error tg_act(tg_controller *controller, const tg_real x[TG_NX], tg_result *result);

/* The step that the next measurement belongs to, or -1 if the controller is not ready. */
int tg_step_index(const tg_controller *controller);

/* 1 if the limits are guaranteed to hold from here on. */
int tg_guaranteed(const tg_controller *controller);

/* The stored plan, which the next call may change; NULL if the controller is not ready. */
const tg_plan *tg_stored_plan(const tg_controller *controller);

#if TG_HAS_CERTIFIER
/* Decide whether a proposal is valid under the present data, in a fixed time. `plan` receives its
 * gains and boxes. The mission is not changed. */
tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict);

/* Certify a proposal and, if it is valid, store it. Its start must be the present step and its
 * origin the present measurement, which is then passed to tg_act. */
tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict);

/* Offer what remains of `plan`, for instance a background planner's, from the measurement x. */
tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_NX], const tg_plan *plan,
                       tg_verdict *verdict);

/* The setters give new values for the `count` steps from `first`. Steps that are past, or at which
 * the item does not apply, are skipped. A NULL array leaves that value as it is. The change counts
 * at once; if it bears on safety, the guarantee lapses until tg_commit or tg_step certifies a plan
 * for it. Infinite limits are allowed. `below` and `above` are distances from `nominal`. */
tg_error tg_set_limit(tg_controller *controller, tg_limit_id limit, int first, int count,
                      const tg_real *lower, const tg_real *upper);
tg_error tg_set_disturbance(tg_controller *controller, tg_disturbance_id disturbance, int first,
                            int count, const tg_real *nominal, const tg_real *below,
                            const tg_real *above);
tg_error tg_set_parameter(tg_controller *controller, tg_parameter_id parameter, int first,
                          int count, const tg_real *value);

/* Start the mission again at step 0 from the state x, under the present data. The guarantee lapses
 * until tg_commit or tg_step certifies a plan from there. */
tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NX]);

/* Restore the guarantee after a change: certify the stored plan again or, if that fails and the
 * build has the optimiser, look for a new one. A NULL budget means TG_DEFAULT_ITERATIONS. */
tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress);
#endif

#if TG_HAS_OPTIMISER
/* Plan from the measured state, then act on the best certified plan. Work that the budget cuts
 * short is resumed by the next call. A NULL budget means TG_DEFAULT_ITERATIONS. */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_NX], const tg_budget *budget,
                 tg_result *result);

/* Plan from the latest known state. After tg_act, the input that it returned is held fixed. */
tg_error tg_improve(tg_controller *controller, const tg_budget *budget, tg_progress *progress);

/* Copy the mission into `planner`, an initialised controller on which a background task can then
 * call tg_improve. Hand its stored plan back with tg_offer_plan. */
tg_error tg_share(const tg_controller *controller, tg_controller *planner);
#endif

#ifdef __cplusplus
}
#endif

#endif
