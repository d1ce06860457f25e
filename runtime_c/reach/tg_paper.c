/* The paper's sets: it tightens with the box of the zonotope, and keeps every generator. */
#include "tg_tightening.h"

/* The recursion itself is never boxed. */
const tg_set *tg_close_loop(tg_set *set, tg_set *spare, const tg_data *data, const tg_law *law,
                            int k, tg_certifier_work *work) {
    tg_set_box(spare, work->boxed, set->centre, set->radius);
    tg_set_remember(spare, &set->centre[TG_NXU], &set->radius[TG_NXU]);
    tg_set_close_loop(spare, data, law, k);
    tg_set_close_loop(set, data, law, k);
    return spare;
}

bool tg_enclose(const tg_function *function, const tg_set *set, const tg_parameters *parameters,
                tg_certifier_work *work) {
    return (function->value == NULL)
               ? tg_lagrange_remainder(function, set, parameters, work->interval, work->result)
               : tg_enclose_by_forms(function, set, parameters, work, work->result);
}

bool tg_is_reduction_due(const tg_set *set, unsigned int clock) {
    (void)set;
    (void)clock;
    return false;
}
