#include "tg_validity.h"

#include "tg_limits.h"

void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]) {
    for (int j = 0; j < TG_NY; ++j) {
        lower[j] = -TG_INF;
        upper[j] = TG_INF;
    }
}

TG_COLD void miss_limit(tg_verdict *verdict, const tg_data *data, const tg_sample *sample, int j) {
    const tg_real under = data->lower[sample->row][j] - sample->lower[j];
    const tg_real over = sample->upper[j] - data->upper[sample->row][j];
    tg_fail(verdict, j, sample->step, tg_max(under, over));
}

void tg_test_limits(tg_verdict *verdict, const tg_data *data, const tg_sample *sample, int start) {
    const tg_real *lower = data->lower[sample->row];
    const tg_real *upper = data->upper[sample->row];
    for (int j = 0; j < TG_NY; ++j) {
        const bool inside = (sample->lower[j] >= lower[j]) && (sample->upper[j] <= upper[j]);
        if (!inside && tg_is_enforced(j, sample->step, start)) {
            miss_limit(verdict, data, sample, j);
        }
    }
}
