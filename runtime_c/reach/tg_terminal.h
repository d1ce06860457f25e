/* The terminal test. A project holds one of tg_no_loop.c and tg_loop.c. */
#ifndef TG_TERMINAL_H
#define TG_TERMINAL_H

#include "tg_tube.h"

/* Certify what follows the plan's last input, and fill in its boxes at TG_N. */
void tg_test_terminal(tg_tube *tube, tg_plan *plan);

#if TG_LOOPS
/* Certify that the loop's law keeps every limit for ever, from the tube's set and under the
 * standing row. This fills in the loop's set, its boxes and its steps, and leaves the tube as it
 * was. */
tg_verdict tg_prove_loop(const tg_tube *tube, tg_loop *loop);

/* The same, a stage at a time: continue while that returns true. No stage encloses the model more
 * than twice. A test that is ended early fails. */
void tg_begin_test(const tg_tube *tube, tg_loop *loop, tg_loop_test *test);
bool tg_continue_test(tg_loop_test *test);
tg_verdict tg_end_test(tg_loop_test *test);

/* The other parts of tg_test_terminal. The first returns the row up to which the tube must be led
 * in, since the standing row does not cover those before it. */
int tg_begin_terminal(const tg_data *data, tg_plan *plan);

/* Take the tube a step on under the loop's law, with row k where the standing one does not cover
 * that. The plan's last boxes grow to hold the step. False if the model cannot be enclosed. */
bool tg_lead_in(tg_tube *tube, tg_plan *plan, int k);

/* Take in the verdict on the loop. */
void tg_end_terminal(tg_tube *tube, tg_plan *plan, tg_verdict verdict);
#endif

#endif
