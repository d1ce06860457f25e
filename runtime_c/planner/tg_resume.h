/* A search across calls. Each function does one stage and counts its work. The guard calls the
 * first two; each file of the rest calls only those that are listed before it. */
#ifndef TG_RESUME_H
#define TG_RESUME_H

#include "../guard/tg_ahead.h"
#include "tg_pace.h"
#include "tg_qp.h"
#include "tg_stage_settings.h"

/* False if the call is to end: it has no work left, or nothing to do before the next step. */
bool tg_continue_search(tg_call *call);

/* At the start of a call: whether the round is given up, since its goal has changed. Its
 * certificate is then to be dropped. */
bool tg_gives_up_round(const tg_call *call);

/* What a round's candidate is. */
#define TG_FOR_LAW 0      /* the stored law itself, for its smaller sets or for new data */
#define TG_FOR_WISH 1     /* the filter's wish, and then that law */
#define TG_FOR_COST 2     /* an iterate */
#define TG_FOR_ITERATE 3  /* an iterate that was late, as it is */
#define TG_FOR_RECOVERY 4 /* the plan of least violation */

/* Count `each` for so many steps, and the stage itself. */
static inline void tg_charge_part(tg_planner *planner, tg_real each, int steps) {
    planner->meter.spent += (each * (tg_real)steps) + TG_WORK_DISPATCH;
}

static inline void tg_charge_pass(tg_planner *planner, const tg_task *task, tg_real each) {
    tg_charge_part(planner, each, (TG_N + 1) - task->start);
}

/* The next part of a pass that has come back to row `end`, or on to row `first`. */
static inline tg_step_range tg_part_before(int first, int end) {
    const int last = tg_within(end, first + 1, TG_N + 1);
    const tg_step_range steps = {TG_LARGER(first, last - TG_PART_STEPS), last};
    return steps;
}

static inline tg_step_range tg_part_from(int start, int first) {
    const int k = tg_within(first, start, TG_N);
    const tg_step_range steps = {k, tg_within(k + TG_PART_STEPS, k + 1, TG_N + 1)};
    return steps;
}

/* tg_resume_sqp.c */

/* As tg_sqp_iterate on the candidate, from a stage of 0. Returns false once the iteration has an
 * outcome. */
bool tg_continue_iteration(tg_planner *planner, const tg_task *task);

/* tg_resume_law.c: completing the candidate's law. Each starts with the round's `row` at TG_N + 1,
 * and returns false once it has ended. */

bool tg_continue_loop_gain(tg_planner *planner, const tg_task *task);
bool tg_continue_gains(tg_planner *planner, const tg_task *task);

/* `stored` is the law that it takes over from. With `read`, the estimate has the readings of its
 * first step. */
bool tg_continue_observer(tg_planner *planner, const tg_task *task, const tg_plan *stored,
                          bool read);

/* Widen the candidate's first boxes, about the optimiser's outputs, for a tube from such a box. */
void tg_allow_for_box(tg_planner *planner, const tg_task *task, int lead);

/* Choose the box for a tube that starts `lead` steps after the latest measurement. */
void tg_choose_box(tg_planner *planner, const tg_task *task, int lead);

#endif
