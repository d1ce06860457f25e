/* The tight sets: forms over the zonotope itself, whose order is reduced now and then. */
#include "tg_sensors.h"
#include "tg_tightening.h"

const tg_set *tg_close_loop(tg_set *set, tg_set *spare, const tg_data *data, const tg_law *law,
                            int k, tg_certifier_work *work) {
    (void)spare;
    (void)work;
#if TG_SENSORS > 0
    if (law != NULL) {
        tg_close_by_sensors(set, data, law, k, work);
    } else
#endif
    {
        tg_set_close_loop(set, data, law, k);
    }
    return set;
}

bool tg_enclose(const tg_function *function, const tg_set *set, const tg_parameters *parameters,
                tg_certifier_work *work) {
    return tg_enclose_by_forms(function, set, parameters, work, work->result);
}

bool tg_is_reduction_due(const tg_set *set, unsigned int clock) {
    int period = TG_PERIOD;
    if (TG_ABSORBS && !set->sharp) {
        period = TG_ABSORBING_PERIOD;
    }
    return ((clock + 1U) % (unsigned int)period) == 0U;
}
