/* A step whose tape is the whole of it. */
#include "tg_tightening.h"

bool tg_enclose_step(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work) {
    return tg_enclose(&tg_function_dynamics, set, parameters, work);
}

void tg_follow_step(tg_set *set, tg_real *score, tg_certifier_work *work) {
    tg_set_advance(set, work->result, NULL, 0, score);
}
