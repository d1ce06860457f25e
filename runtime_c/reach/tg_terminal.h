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
#endif

#endif
