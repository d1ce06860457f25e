/* What the supervisor's files share. Each calls only those that are listed before it. */
#ifndef TG_SUPERVISOR_H
#define TG_SUPERVISOR_H

#include "../common/tg_model.h"
#include "../include/tg_api.h"
#if TG_HAS_OPTIMISER
#include "../optimiser/tg_optimiser.h"
#endif

#define TG_READY 0x74756265U

/* tg_fallback.c */

/* TG_OK if the controller can be used. */
tg_error tg_check_ready(const tg_controller *controller);

/* Whether the stored plan's certificate covers all that has happened, and the steps that remain. */
static inline bool tg_holds(const tg_mission *mission) {
    return (mission->certified != 0) && (mission->on_track != 0);
}

/* Take x as the measurement of the present step. */
void tg_observe(tg_mission *mission, const tg_real x[TG_NX]);

/* Whether that measurement fits the stored plan's box. If not, the guarantee is lost. */
bool tg_check_box(tg_mission *mission);

/* Record that the latest measurement, which belongs to `step`, shows a failed assumption. */
void tg_raise_alarm(tg_mission *mission, int step, int state);

#if TG_HAS_CERTIFIER
/* tg_monitor.c */

/* Judge the latest measurement, if that is still to be done. True if it shows a breach. */
bool tg_judge_measurement(tg_controller *controller);

/* tg_adopt.c */

/* Certify the candidate as it stands, after the input `previous`, and store it if it is valid and
 * `wanted`. This is the only way by which the guarantee returns, or a plan is replaced while it
 * holds. */
tg_verdict tg_adopt_if_valid(tg_controller *controller, const tg_real previous[TG_NU], bool wanted);

/* Certify the stored plan again, with its own gains, under the present data. */
void tg_recertify(tg_controller *controller);
#endif

#if TG_HAS_OPTIMISER
/* tg_propose.c */

/* Algorithm 2. `measured` says that the law will see the task's origin itself. While the guarantee
 * holds, it stores no plan that costs more than the stored law would from there. */
tg_progress tg_optimise_valid_plan(tg_controller *controller, const tg_task *task, bool measured);

/* tg_recover.c */

/* Only when the guarantee is lost: look for the plan of least violation, and store it if it is
 * predicted to do better than the stored law. Returns the iterations used, at most `iterations`;
 * `softening` receives the sizes that it worked in. */
int tg_recover(tg_controller *controller, const tg_task *task, int iterations,
               tg_softening *softening);

/* tg_replan.c */

/* Look for a certified plan from the latest known state. No other is stored. */
tg_error tg_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress);
#endif

#endif
