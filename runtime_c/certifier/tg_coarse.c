/* A step of several stages in less time than tg_stages.c takes, for as long as its remainders are
 * slight. The tape is a whole substep, and each remainder stays a plain number. */
#include "../common/tg_model.h"
#include "tg_tightening.h"

/* A remainder is slight below this share of its state's radius. */
#define TG_SLIGHT (TG_COARSENESS * TG_REAL(0.015625))

/* A state that hardly strays, such as a quaternion's first element, is mostly remainder. So a
 * radius counts for up to eight times as much, if that is a small share of the state and of its
 * scale. */
static tg_real allowance(const tg_set *set, int i) {
    const tg_real size = tg_min(tg_abs(set->centre[i]), TG_REAL(1e8) * tg_negligible[i]);
    return tg_min(TG_REAL(7.0) * set->radius[i], TG_REAL(0.00390625) * size);
}

static bool is_slight(const tg_set *set, int i, const tg_form *next) {
    tg_real radius = set->radius[i] + allowance(set, i) + tg_negligible[i];
    for (int j = TG_NG; j < TG_NZ; ++j) {
        radius += tg_abs(next->slope[j]) * set->radius[j];
    }
    return next->error <= (TG_SLIGHT * radius);
}

bool tg_enclose_coarsely(const tg_set *set, const tg_parameters *parameters,
                         tg_certifier_work *work) {
    tg_form *slot = work->form;
    tg_form *result = work->result;
    bool good = set->slight;
    for (int m = 0; good && (m < TG_SUBSTEPS); ++m) {
        tg_load_arguments(set, parameters, slot);
        for (int i = 0; (m > 0) && (i < TG_NM); ++i) {
            slot[i] = result[i];
        }
        good = tg_run_tape(tg_substep_tape, set, true, slot);
        for (int i = 0; i < TG_NM; ++i) {
            result[i] = slot[tg_substep_tape->output[i]];
        }
    }
    for (int i = 0; good && (i < TG_NM); ++i) {
        good = is_slight(set, i, &result[i]);
    }
#if TG_PENDING > 0
    if (good) {
        tg_load_arguments(set, parameters, slot);
        for (int i = TG_NM; i < TG_NX; ++i) {
            result[i] = slot[i + TG_NU];
        }
    }
#endif
    return good;
}
