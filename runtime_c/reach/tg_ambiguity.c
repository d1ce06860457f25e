#include "tg_ambiguity.h"

#include "tg_angle.h"

void tg_test_ambiguity(tg_verdict *verdict, const tg_data *data, const tg_sample *sample) {
    const tg_law *law = sample->law;
    for (int j = 0; j < TG_NM; ++j) {
        const bool sure = tg_box_is_unambiguous(data, j, law->x, sample->lower, sample->upper);
        for (int i = 0; i < TG_NU; ++i) {
            if (!sure && (law->gain[i][j] != TG_ZERO)) {
                tg_fail(verdict, j, sample->step, TG_INF);
            }
        }
    }
}

#if TG_LOOPS
void tg_test_loop_ambiguity(tg_verdict *verdict, const tg_data *data, tg_plan *plan) {
    for (int k = 0; k < TG_LOOP_PHASES; ++k) {
        tg_real point[TG_NXU];
        const tg_law law = tg_loop_law(&plan->loop, k, point);
        const tg_sample sample = {TG_N, TG_STANDING, &law, plan->lower[TG_N], plan->upper[TG_N],
                                  NULL};
        tg_test_ambiguity(verdict, data, &sample);
    }
}
#endif
