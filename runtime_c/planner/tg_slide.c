/* The warm start of the multipliers in a receding window. */
#include "tg_optimiser.h"

void tg_optimiser_slide(tg_optimiser_work *work, int steps) {
    for (int i = 0; i < 2; ++i) {
        tg_real *multiplier = work->side[i].multiplier;
        for (int n = 0; n < (TG_N * TG_NR); ++n) {
            const int from = n + (steps * TG_NR);
            multiplier[n] = (from < (TG_N * TG_NR)) ? multiplier[from] : TG_ZERO;
        }
    }
}
