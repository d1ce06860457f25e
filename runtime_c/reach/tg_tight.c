/* The tight sets: forms over the zonotope itself, whose generators are thinned now and then. */
#include "tg_tightening.h"

const tg_set *tg_close_loop(tg_set *set, tg_set *spare, const tg_data *data, const tg_law *law,
                            int k, tg_certifier_work *work) {
    (void)spare;
    (void)work;
    tg_set_close_loop(set, data, law, k);
    return set;
}

bool tg_enclose(const tg_function *function, const tg_set *set, const tg_parameters *parameters,
                tg_certifier_work *work) {
    return tg_enclose_by_forms(function, set, parameters, work->form, work->result);
}

void tg_advance(tg_set *set, unsigned int clock, tg_certifier_work *work) {
    const bool thin = ((clock + 1U) % (unsigned int)TG_PERIOD) == 0U;
    tg_follow_step(set, thin ? work->score : NULL, work);
}
