/* What the guard's files share in a build with the certifier. Each calls only those that are listed
 * before it, and those of tg_guard.h. */
#ifndef TG_ADOPT_H
#define TG_ADOPT_H

#include "../planner/tg_planner.h"
#include "../planner/tg_unwind.h"
#include "../reach/tg_certifier.h"
#include "tg_guard.h"
#include "tg_scope.h"

/* The start of each call whose work is counted. The controller may be NULL. */
static inline void tg_begin_metered_call(tg_controller *controller) {
    if (controller != NULL) {
        tg_reset_meter(&controller->planner);
    }
}

/* End a certificate that was spread over calls, since what it started from no longer stands. */
#if TG_RESUMABLE
static inline void tg_drop_deferred(tg_controller *controller) {
    controller->deferred.state.stage = TG_DEFERRED_IDLE;
    controller->deferred.state.home = NULL; /* so that no flipped bit revives it */
    controller->deferred.outcome = TG_OUTCOME_DROPPED;
}
#else
#define tg_drop_deferred(controller) ((void)0)
#endif

/* tg_monitor.c */

/* Test the latest measurement against the one before, if that is still to be done. True if it shows
 * a breach. */
bool tg_check_consistency(tg_controller *controller);

/* tg_adopt.c. These certify the candidate, and store it if it is valid and wanted. They
 * are the only way by which the guarantee returns, or a plan is replaced while it holds. They
 * differ in the facts that they start it from. */

typedef struct {
    bool sharp; /* see tg_certifier.h */
    bool wanted;
    /* In a window without a loop, a plan that first fails after this row is valid for a shorter
     * promise. */
    int last;
} tg_adoption;

/* For a wanted plan that must be valid to its end. */
static inline tg_adoption tg_adoption_by(bool sharp) {
    tg_adoption terms;
    terms.sharp = sharp;
    terms.wanted = true;
    terms.last = TG_N;
    return terms;
}

/* From the latest measurement, with the input that was returned for it, if any. */
tg_verdict tg_adopt_from_latest(tg_controller *controller, tg_adoption terms);

/* From the measurement `state` of a mission's present step, which counts only if the plan is valid.
 */
tg_verdict tg_adopt_from_offered(tg_controller *controller, const tg_real state[TG_NX],
                                 tg_adoption terms);

/* A mission's stored plan itself, from its own start, if its law has been applied since. */
void tg_adopt_again(tg_controller *controller);

/* tg_proposal.c */

/* A plan from elsewhere may lie on its limits by other sets than these, such as an earlier
 * release's. So it has several attempts, until one finds it valid. The second is sharp. The last
 * repeats the first, so that a refusal has the boxes that a plan made in flight would. */
#define TG_ATTEMPTS 3

static inline bool tg_is_sharp(int attempt) {
    return attempt == 1;
}

/* Checks the pointers and the controller, and makes the verdict a refusal. */
tg_error tg_check_proposal(tg_controller *controller, const tg_proposal *proposal,
                           tg_verdict *verdict);

/* The whole state for the measurement x of `step`: it gets the pending inputs. */
void tg_whole_state(const tg_guard *guard, int step, const tg_real x[TG_NM], tg_real state[TG_NX]);

/* The verdict on any plan, after at most so many attempts. Nothing is stored. */
tg_verdict tg_attempt(tg_controller *controller, tg_plan *plan, const tg_real previous[TG_NU],
                      int attempts);

/* tg_offer.c for a mission, or else tg_recede.c */

/* Certify the stored plan again, with its own gains, under the present data. */
void tg_recertify(tg_controller *controller);

/* tg_certify, with at most so many attempts. */
tg_error tg_certify_within(tg_controller *controller, const tg_proposal *proposal, int attempts,
                           tg_plan *plan, tg_verdict *verdict);

/* In a window: test the latest measurement, and then make the step that it belongs to row 0. */
void tg_move_window(tg_controller *controller);

/* In a window: make the row that the optimiser takes the loop's data to be. */
void tg_make_steady_row(tg_guard *guard);

/* The part of tg_restart that sets the clock and calls tg_begin. */
void tg_begin_again(tg_guard *guard, const tg_real x[TG_NM]);

/* tg_submit.c and tg_step.c, with the optimiser */

/* The planner holds a pointer to this, but never sees its members. */
struct tg_adopter_s {
    tg_controller *controller;
    bool adopted; /* whether a plan that the planner submitted has been stored */
};

/* Look for a certified plan from the latest measurement. No other is stored. */
tg_error tg_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress);

#endif
