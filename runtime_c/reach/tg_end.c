/* A plan that ends with its last state. */
#include "tg_tube.h"

void tg_close_tube(tg_tube *tube, tg_plan *plan) {
    const tg_leg leg = {TG_N, TG_N, NULL, plan->lower[TG_N], plan->upper[TG_N]};
    (void)tg_extend_tube(tube, &leg, false);
}
