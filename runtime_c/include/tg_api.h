/* The controller's functions. Include tg.h, which adds the names of this plant.
 *
 * The caller owns a tg_controller, anywhere but on a small stack, and may copy it. Calls on one
 * controller must not overlap; calls on different ones may. No function allocates, blocks or
 * aborts. Whenever a tg_result is passed, it receives a finite input, even if the call returns an
 * error. A controller that is ready keeps it within the input limits. One that is not knows neither
 * its step nor any limit that was set. It gives the first plan's first input, clipped so that it
 * keeps the described limits of every step. If those have no value in common, no input can, and it
 * lies halfway between the largest lower and the least upper limit.
 *
 * Of a state that is passed in, only the TG_NM measured elements are read. With a delay, the
 * controller adds the inputs that it has returned and that are still pending.
 *
 * A measurement x is such a state or, in a controller with TG_SENSORS, their readings. One that is
 * not finite is then left out. */
#ifndef TG_API_H
#define TG_API_H

#include "tg_private.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Start the mission at step 0, with the data and the first plan that were generated. If the build
 * has the certifier, the plan is certified again on this processor. After TG_ERROR_ARITHMETIC the
 * controller is not ready. Call it in the task that will run the controller, since the rounding
 * mode may belong to the task. */
tg_error tg_init(tg_controller *controller);

/* Apply the stored plan's feedback law to the measured state, and advance one step. */
tg_error tg_act(tg_controller *controller, const tg_real x[TG_READINGS], tg_result *result);

/* The step that the next measurement belongs to, or -1 if the controller is not ready. In a
 * receding controller 0 follows TG_FOR_EVER. It is -1 too while a flipped bit could falsify it. */
int tg_step_index(const tg_controller *controller);

/* 1 if the limits hold from here on, as long as the assumptions do. 0 after the last step. */
int tg_guaranteed(const tg_controller *controller);

/* For how many more steps tg_guaranteed holds; with a terminal controller, TG_FOR_EVER or 0. */
int tg_certified_steps(const tg_controller *controller);

/* 0 from the first evidence that an assumption failed, until it is acknowledged. */
int tg_assumptions_held(const tg_controller *controller);

/* That evidence, which the next call may change; NULL if the controller is not ready. */
const tg_alarm *tg_stored_alarm(const tg_controller *controller);

/* Forget the evidence so far. It does not restore a lost guarantee. */
tg_error tg_acknowledge(tg_controller *controller);

/* Check all of the stored plan and the data against their checksums; other calls check what they
 * use. A flipped bit is put right, and raises the alarm. After any other damage the controller is
 * not ready, until tg_init. In a build without checksums it only tells whether it is ready. */
tg_error tg_check_memory(tg_controller *controller);

/* How many flipped bits have been put right since tg_init; -1 if the controller is not ready. */
int tg_memory_upsets(const tg_controller *controller);

/* The stored plan, which the next call may change; NULL if the controller is not ready. */
const tg_plan *tg_stored_plan(const tg_controller *controller);

#if TG_HAS_CERTIFIER
/* Test the latest measurement against the set that the one before and the applied input allow.
 * tg_act leaves that out, so call this once its input is on its way. tg_step, tg_improve and
 * tg_commit do it themselves. Each also moves a receding controller's horizon, which otherwise the
 * next tg_act has to do. */
tg_error tg_monitor(tg_controller *controller);

/* Let the monitor multiply all disturbance bounds by the factor that explains an alarm, up to
 * `most`, which is at least 1. As after a setter, the guarantee then lapses until a plan is
 * certified for them. A `most` below the factor in force lowers that; 1, the default, turns it off.
 */
tg_error tg_set_widening(tg_controller *controller, tg_real most);

/* The factor on the disturbance bounds that is in force; 0 if the controller is not ready. */
tg_real tg_widening(const tg_controller *controller);

/* Decide whether a proposal is valid under the present data, in a bounded time. `plan` receives its
 * gains and tube. The stored plan stays; a receding controller first does as tg_monitor. If a
 * constraint uses an input's move, or there is a delay, the start must be 0, the present step or
 * the one before: no other previous input is known. */
tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict);

/* Certify a proposal and, if it is valid, store it. Its start must be the present step and its
 * origin the present measurement, which is then passed to tg_act. */
tg_error tg_offer(tg_controller *controller, const tg_proposal *proposal, tg_verdict *verdict);

/* Offer what remains of `plan`, for instance a background planner's, from the measurement x. */
tg_error tg_offer_plan(tg_controller *controller, const tg_real x[TG_READINGS], const tg_plan *plan,
                       tg_verdict *verdict);

/* The setters give new values for the `count` steps from `first`; see also TG_REMAINING. Steps that
 * are past, or at which the item does not apply, are skipped; TG_ERROR_NO_EFFECT says that all
 * were. A NULL array leaves that value as it is. Infinite limits are allowed. `below` and `above`
 * are distances from `nominal`.
 *
 * The change counts at once. Wider limits keep the guarantee, and so do narrower bounds, unless
 * their disturbance is constant. After any other change that bears on safety, the guarantee lapses
 * until tg_commit or tg_step certifies a plan for it. Between tg_act and tg_improve the step that
 * tg_act began is not yet past: its dynamics are certified for both the old and the new value.
 * After the last step no step is past, and the values are kept for tg_restart.
 *
 * In a receding controller `first` counts from the present step, so first = TG_N, count = 1 gives
 * the row that has just entered the horizon. Later rows stay as they were described, unless the
 * count is TG_REMAINING; but a constant that only the cost uses keeps the horizon's last value. The
 * guarantee does not lapse for rows that the terminal condition covers. Only TG_REMAINING from
 * first = 0 speaks of the step that tg_act began.
 *
 * For a parameter that was described with a range or a rate, the value for the present step, or for
 * the one that tg_act began, is a reading. Any others are a forecast. The guarantee stays as long
 * as the parameter can reach all of them from its last reading. */
tg_error tg_set_limit(tg_controller *controller, tg_limit_id limit, int first, int count,
                      const tg_real *lower, const tg_real *upper);
tg_error tg_set_disturbance(tg_controller *controller, tg_disturbance_id disturbance, int first,
                            int count, const tg_real *nominal, const tg_real *below,
                            const tg_real *above);
tg_error tg_set_parameter(tg_controller *controller, tg_parameter_id parameter, int first,
                          int count, const tg_real *value);

/* Start the mission again at step 0 from the state x, under the present data. The guarantee lapses
 * until tg_commit or tg_step certifies a plan from there. A receding controller keeps its step
 * index, its place in each profile, and its last and its pending inputs. */
tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NM]);

/* Restore the guarantee after a change: certify the stored plan again or, if that fails and the
 * build has the optimiser, look for a new one. A NULL budget means TG_DEFAULT_ITERATIONS. */
tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress);
#endif

#if TG_HAS_CERTIFIER && (TG_SENSORS > 0)
/* What is known of the states and the learned constants. It does as tg_monitor first, which with
 * sensors updates the estimate; if no call has done that, the next tg_act does. After readings that
 * the model cannot explain, the estimate recovers, but nothing is guaranteed before a restart.
 * tg_set_widening takes only 1, and tg_set_disturbance no learned constant. */
tg_error tg_get_estimate(tg_controller *controller, tg_estimate *estimate);

/* As tg_restart, which takes the state to be within the described initial_error of x, but within
 * `error`. Both forget what was learned. */
tg_error tg_restart_within(tg_controller *controller, const tg_real x[TG_NM],
                           const tg_real error[TG_NM]);

/* Advance one step in which something else answered the readings y with the input u. This only
 * narrows the estimate. The guarantee lapses until a plan is certified from that. */
tg_error tg_observe_step(tg_controller *controller, const tg_real y[TG_READINGS],
                         const tg_real u[TG_NU]);
#endif

#if TG_HAS_OPTIMISER
/* Plan from the measured state, then act on the best certified plan. Work that the budget cuts
 * short is resumed by the next call. A NULL budget means TG_DEFAULT_ITERATIONS. Once the guarantee
 * is lost, this and tg_improve store the plan of least violation until one can be certified. */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_READINGS], const tg_budget *budget,
                 tg_result *result);

/* As tg_step, but the input is `wish` itself if a plan that starts with it can be certified, and
 * otherwise the nearest one for which that succeeds. The problem's cost plays no part. */
tg_error tg_filter(tg_controller *controller, const tg_real x[TG_READINGS],
                   const tg_real wish[TG_NU], const tg_budget *budget, tg_result *result);

/* As tg_filter, but it looks `smooth` steps ahead, as if the wish were held. So it intervenes early
 * and gently, and a correction fades over about as many steps. With 0 it is tg_filter, and more
 * than TG_N counts as TG_N. If `smooth` is negative or NaN, the stored law gives the input, and the
 * call returns TG_ERROR_ARGUMENT. What this file says of tg_filter holds for it too. */
tg_error tg_filter_smooth(tg_controller *controller, const tg_real x[TG_READINGS],
                          const tg_real wish[TG_NU], tg_real smooth, const tg_budget *budget,
                          tg_result *result);

/* Plan from the latest known state. After tg_act, the input that it returned is held fixed. */
tg_error tg_improve(tg_controller *controller, const tg_budget *budget, tg_progress *progress);

/* Let each later call of tg_step, tg_filter, tg_improve or tg_commit stop planning once it has done
 * this much work, as if its time were up. The default is INFINITY. Work is a count, so a limit acts
 * alike on every run. With TG_RESUMABLE, a search that may not fit is spread over calls, and its
 * plan is for a later step; so make one of those calls in every step. tg_commit then does only its
 * share too, and can be repeated until the guarantee is back. */
tg_error tg_set_work_limit(tg_controller *controller, tg_real most);

/* The work since the latest of those calls began; 0 if the controller is not ready. */
tg_real tg_work_done(const tg_controller *controller);

/* No such call does more than its limit plus this. */
tg_real tg_work_overrun(const tg_controller *controller);

/* Copy the mission into `planner`, an initialised controller on which a background task can then
 * call tg_improve. Hand its stored plan back with tg_offer_plan. */
tg_error tg_share(const tg_controller *controller, tg_controller *planner);
#endif

#ifdef __cplusplus
}
#endif

#endif
