/* What the supervisor's files share. Each calls only those that are listed before it. */
#ifndef TG_SUPERVISOR_H
#define TG_SUPERVISOR_H

#include "tg_seal.h"
#include "tg_state.h"
#if TG_HAS_CERTIFIER
#include "../planner/tg_nominal.h"
#include "../reach/tg_certifier.h"
#endif
#if TG_HAS_OPTIMISER
#include "../planner/tg_optimiser.h"
#endif

/* tg_delay.c, with a delay */

#if TG_PENDING > 0
/* Every input so far was the initial one. */
void tg_forget_sent(tg_mission *mission);

/* u is the input of the step that has just begun. */
void tg_note_sent(tg_mission *mission, const tg_real u[TG_NU]);

/* Complete a state of the present step, of the one before, or of a mission's step 0. */
void tg_add_pending(const tg_mission *mission, int step, tg_real state[TG_NX]);
#else
static inline void tg_forget_sent(const tg_mission *mission) {
    (void)mission;
}

static inline void tg_note_sent(const tg_mission *mission, const tg_real u[TG_NU]) {
    (void)mission;
    (void)u;
}

static inline void tg_add_pending(const tg_mission *mission, int step, const tg_real state[TG_NX]) {
    (void)mission;
    (void)step;
    (void)state;
}
#endif

/* tg_fallback.c */

/* TG_OK if the controller can be used. */
tg_error tg_check_ready(const tg_controller *controller);

/* The same, once the head has been checked: the start of each call that may write. */
tg_error tg_enter(tg_controller *controller);

/* What a call returns if it met no other error: damage to the mission may have been found in it. */
static inline tg_error tg_leave(const tg_controller *controller, tg_error error) {
    return (TG_CHECKSUMS && (error == TG_OK)) ? tg_check_ready(controller) : error;
}

/* Check the rows of the plan and the data that the present step's input comes from. */
static inline void tg_check_present_rows(tg_mission *mission) {
    (void)tg_check_part(mission, TG_PLAN_ROW + mission->step);
    (void)tg_check_part(mission, TG_DATA_ROW + mission->step);
}

/* Whether the stored plan's certificate covers all that has happened, and the steps that remain. */
static inline bool tg_holds(const tg_mission *mission) {
    return (mission->certified != 0) && (mission->on_track != 0);
}

/* Whether the present step's law can use the measurement x, which may be NULL. */
bool tg_is_usable(const tg_mission *mission, const tg_real *x);

/* Take x as the measurement of the present step. These three leave the head to be sealed. */
void tg_observe(tg_mission *mission, const tg_real x[TG_NM]);

/* Whether that measurement fits the stored plan's box. If not, the guarantee is lost. */
bool tg_check_box(tg_mission *mission);

/* Record that the latest measurement, which belongs to `step`, shows a failed assumption. */
void tg_raise_alarm(tg_mission *mission, int step, int state);

/* The meter, which only a build with the optimiser has */

#if TG_HAS_OPTIMISER
static inline void tg_reset_meter(tg_controller *controller) {
    if (controller != NULL) {
        controller->meter.spent = TG_ZERO;
    }
}

#define tg_count_work(controller, each, steps) tg_charge(&(controller)->meter, (each), (steps))
#else
#define tg_reset_meter(controller) ((void)0)
#define tg_count_work(controller, each, steps) ((void)0)
#endif

/* Before and after a call of the certifier that may walk round a loop. */
#if TG_HAS_OPTIMISER && TG_LOOPS
static inline void tg_begin_loop_work(tg_controller *controller) {
    controller->shared.certifier.loop_steps = 0U;
    controller->shared.certifier.gain_steps = 0U;
}

static inline void tg_count_loop_work(tg_controller *controller) {
    const tg_certifier_work *work = &controller->shared.certifier;
    controller->meter.spent +=
        (tg_certifying_work(&controller->mission.data) * (tg_real)work->loop_steps) +
        (TG_WORK_GAIN * (tg_real)work->gain_steps);
}
#else
#define tg_begin_loop_work(controller) ((void)0)
#define tg_count_loop_work(controller) ((void)0)
#endif

#if TG_HAS_CERTIFIER
/* tg_monitor.c */

#define TG_DOUBLINGS 20
#define TG_GUESSES 3
#define TG_BISECTIONS 10

/* Of one measurement. */
#define TG_MOST_JUDGEMENTS (TG_DOUBLINGS + TG_GUESSES + TG_BISECTIONS + 2)

/* Judge the latest measurement, if that is still to be done. True if it shows a breach. */
bool tg_judge_measurement(tg_controller *controller);

/* tg_adopt.c */

/* Certify the candidate as it stands, after the input `previous`, and store it if it is valid and
 * `wanted`. This is the only way by which the guarantee returns, or a plan is replaced while it
 * holds. */
#define tg_adopt_if_valid(controller, previous, wanted)                                            \
    tg_adopt_rows_if_valid((controller), (previous), TG_N, tg_whole_horizon(false), (wanted))

/* In a window without a loop, a plan that first fails after row `last` is valid for a shorter
 * promise. One that has failed by step `checkpoint` gets no boxes after it. */
tg_verdict tg_adopt_rows_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                                  int last, tg_effort effort, bool wanted);

#define TG_ATTEMPTS 3

/* The same for a candidate from elsewhere, at the present step, with all of TG_ATTEMPTS. */
tg_verdict tg_adopt_offer(tg_controller *controller);

/* And for one that has the stored plan's law, by the enclosure that certified that. */
void tg_adopt_again(tg_controller *controller, const tg_real previous[TG_NU]);

/* The verdict on any plan, after at most so many attempts. Nothing is stored. */
tg_verdict tg_attempt(tg_controller *controller, tg_plan *plan, const tg_real previous[TG_NU],
                      int attempts);

#define TG_GAIN_LIFE 7 /* how many plans in a row may keep the gains of the one before */

/* Drop the optimiser's unfinished work, so that the candidate can hold something else. */
void tg_claim_candidate(tg_controller *controller);

/* Make a plan start at `origin`, with the input `held` unless that is NULL. With `exact`, the law
 * will see that very measurement. */
void tg_anchor(tg_plan *plan, const tg_real origin[TG_NX], const tg_real *held, bool exact);

/* Checks the pointers and the controller, and makes the verdict a refusal. */
tg_error tg_check_proposal(tg_controller *controller, const tg_proposal *proposal,
                           tg_verdict *verdict);

/* Copy a proposal's origin, inputs and states into a plan that has its start; and its gains. */
void tg_load_trajectory(const tg_mission *mission, const tg_proposal *proposal, tg_plan *plan);
void tg_load_gains(tg_controller *controller, const tg_real *gain, tg_plan *plan);

/* tg_offer.c for a mission, or else tg_recede.c */

/* Certify the stored plan again, with its own gains, under the present data. */
void tg_recertify(tg_controller *controller);

/* tg_certify, with at most so many attempts. */
tg_error tg_certify_within(tg_controller *controller, const tg_proposal *proposal, int attempts,
                           tg_plan *plan, tg_verdict *verdict);

#if TG_RECEDING
/* Judge the latest measurement, and then move the window to the step that it belongs to. */
void tg_move_window(tg_controller *controller);
#else
#define tg_move_window(controller) ((void)0)
#endif
#endif

#if TG_HAS_OPTIMISER
/* tg_place.c, with a loop */

#if TG_LOOPS
/* One iteration on the candidate, which then gets a loop at its end, or keeps one that is near. */
tg_sl_outcome tg_iterate(tg_controller *controller, const tg_task *task);

/* Whether the candidate ends away from the stored loop. */
bool tg_has_moved(const tg_controller *controller);

/* Learn from the verdict on that candidate. */
void tg_heed(tg_controller *controller, const tg_verdict *verdict);

/* Let the next iteration choose its steady state freely. */
void tg_let_go(tg_controller *controller);
#else
#define tg_iterate(controller, task)                                                               \
    tg_sl_iterate((task), &(controller)->candidate, &(controller)->optimiser)
#define tg_has_moved(controller) false
#define tg_heed(controller, verdict) ((void)0)
#define tg_let_go(controller) ((void)0)
#endif

/* tg_propose.c */

/* Algorithm 2. `measured` says that the law will see the task's origin itself. While the guarantee
 * holds, it stores no plan that costs more than the stored law would from there, unless that law's
 * promise is the shorter. */
tg_progress tg_optimise_valid_plan(tg_controller *controller, const tg_task *task, bool measured);

/* tg_recover.c */

#define TG_BACK_OFF_STEPS 8   /* the sets of this many steps give the back-off */
#define TG_RECOVERY_FLIGHTS 6 /* of a law, besides the iterations */

/* Only when the guarantee is lost: look for the plan of least violation, and store it if it is
 * predicted to do better than the stored law. Returns the iterations used, at most `iterations`;
 * `softening` receives the sizes that it worked in. */
int tg_recover(tg_controller *controller, const tg_task *task, int iterations,
               tg_softening *softening);

/* tg_replan.c */

/* Look for a certified plan from the latest known state. No other is stored. */
tg_error tg_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress);

/* A step, in two halves. If `planning`, then `task` is what to plan for between them, and
 * `progress` should receive what came of that. */
typedef struct {
    tg_task task;
    tg_progress progress;
    tg_error error;
    bool ready;
    bool planning;
    bool in_box;
    bool breach;
} tg_turn;

void tg_begin_turn(tg_controller *controller, const tg_real *x, const tg_budget *budget,
                   const tg_result *result, tg_turn *turn);
tg_error tg_end_turn(tg_controller *controller, const tg_real *x, const tg_turn *turn,
                     tg_result *result);
#endif

#endif
