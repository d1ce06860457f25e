/* A step that has been flown, as the monitor and the estimator enclose it. */
#ifndef TG_PREDICTION_H
#define TG_PREDICTION_H

#include "tg_step_kind.h"

/* Give the set the input u and the disturbances of row k, with their bounds multiplied by `factor`,
 * and enclose that step over it. The forms hold alone, without new generators. */
static inline tg_step_result tg_predict_step(tg_set *set, const tg_data *data, int k,
                                             const tg_real u[TG_NU], tg_real factor,
                                             tg_certifier_work *work) {
    tg_set_open_loop(set, data, k, u, factor);
    const tg_step_task task = {.set = set,
                               .parameters = tg_parameters_at(data, k, true),
                               .lower = data->lower[k],
                               .upper = data->upper[k],
                               .opening = false,
                               .forms_only = true};
    return tg_enclose_step(&task, work);
}

#endif
