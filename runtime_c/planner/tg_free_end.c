/* The end of a plan without a loop, which has no terminal constraint. */
#include "tg_end_constraint.h"

void tg_reset_terminal(tg_optimiser_work *work) {
    (void)work;
}

void tg_rescale_terminal(tg_real factor, tg_optimiser_work *work) {
    (void)factor;
    (void)work;
}

void tg_follow_end(tg_plan *plan) {
    (void)plan;
}

void tg_inherit_terminal(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    (void)task;
    (void)guide;
    (void)plan;
}

void tg_shorten_terminal(const tg_plan *guide, tg_real share, tg_plan *plan) {
    (void)guide;
    (void)share;
    (void)plan;
}

void tg_tighten_terminal(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work) {
    (void)task;
    (void)plan;
    (void)work;
}

void tg_linearise_terminal(const tg_task *task, const tg_real *multiplier, bool exact,
                           tg_optimiser_work *work) {
    (void)task;
    (void)multiplier;
    (void)exact;
    (void)work;
}

void tg_add_terminal_costate(const tg_task *task, const tg_optimiser_work *work,
                             tg_real costate[TG_NS]) {
    (void)task;
    (void)work;
    (void)costate;
}

void tg_add_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_quadratic *q) {
    (void)task;
    (void)work;
    (void)q;
}

bool tg_update_terminal(const tg_task *task, tg_optimiser_work *work) {
    (void)task;
    (void)work;
    return true;
}

tg_real tg_terminal_penalty(const tg_task *task, const tg_optimiser_work *work, tg_real times) {
    (void)task;
    (void)work;
    (void)times;
    return TG_ZERO;
}

tg_real tg_trial_terminal_penalty(const tg_task *task, const tg_optimiser_work *work) {
    (void)task;
    (void)work;
    return TG_ZERO;
}
