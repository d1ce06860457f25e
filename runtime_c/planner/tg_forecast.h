/* The disturbances that the planner expects. */
#ifndef TG_FORECAST_H
#define TG_FORECAST_H

#include "../reach/tg_model.h"

#if TG_LEARNED > 0
/* Row k's forecast, with the best estimate of each learned constant, so that no offset remains. */
static inline const tg_real *tg_with_learned(const tg_data *data, int k, tg_real d[TG_ND]) {
    tg_copy(d, data->nominal[k], TG_ND);
    for (int c = 0; c < TG_LEARNED; ++c) {
        d[tg_learned_disturbance[c]] = data->estimate.learned[c].value;
    }
    return d;
}

#define tg_forecast(data, k) tg_with_learned((data), (k), (tg_real[TG_ND]){0})
#else
#define tg_forecast(data, k) ((data)->nominal[k])
#endif

#endif
