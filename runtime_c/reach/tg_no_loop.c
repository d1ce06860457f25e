/* A plan with no loop, which ends with its last state. */
#include "tg_terminal.h"

TG_ONLY_IF(tg_no_loop_fits, !TG_LOOPS);

void tg_test_terminal(tg_tube *tube, tg_plan *plan) {
    const tg_sample sample = {TG_N, TG_N, NULL, plan->lower[TG_N], plan->upper[TG_N], NULL};
    (void)tg_extend_tube(tube, &sample, false);
}
