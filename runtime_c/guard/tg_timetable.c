/* The data of a mission. */
#include "tg_clock.h"

static tg_real unpack(const tg_series *series, int k) {
    return series->values[k * series->stride];
}

tg_limits tg_tightest_limits(int j) {
    tg_limits limits = {-TG_INF, TG_INF};
    for (int k = 0; k <= (tg_limit_span[j].last - tg_limit_span[j].first); ++k) {
        limits.lower = tg_max(unpack(&tg_first_data.lower[j], k), limits.lower);
        limits.upper = tg_min(unpack(&tg_first_data.upper[j], k), limits.upper);
    }
    return limits;
}

void tg_load_data(tg_guard *guard) {
    const tg_packed_data *packed = &tg_first_data;
    tg_data *data = &guard->data;
    for (int k = 0; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const bool applies = (k >= tg_limit_span[j].first) && (k <= tg_limit_span[j].last);
            data->lower[k][j] =
                applies ? unpack(&packed->lower[j], k - tg_limit_span[j].first) : -TG_INF;
            data->upper[k][j] =
                applies ? unpack(&packed->upper[j], k - tg_limit_span[j].first) : TG_INF;
        }
        for (int j = 0; (k < TG_N) && (j < TG_SOME(TG_ND)); ++j) {
            data->nominal[k][j] = unpack(&packed->nominal[j], k);
            data->below[k][j] = unpack(&packed->below[j], k);
            data->above[k][j] = unpack(&packed->above[j], k);
        }
        for (int j = 0; j < TG_SOME(TG_NP); ++j) {
            data->parameter[k][j] = unpack(&packed->parameter[j], k);
        }
    }
}
