/* A step of several stages in less time than tg_stages.c takes, for as long as its remainders are
 * slight. The tape is a whole substep, and each remainder stays a plain number. A bare step does
 * not look at the generators at all. */
#include "tg_model.h"
#include "tg_tightening.h"

/* Those of a coarse step are slight below this share of their state's radius. A bare step gets half
 * as much, and is tried again once a coarse one has needed half of that. */
#define TG_SLIGHT (TG_COARSENESS * TG_REAL(0.015625))

/* A state that hardly strays, such as a quaternion's first element, is mostly remainder. So a
 * radius counts for up to eight times as much, if that is a small share of the state and of its
 * scale. */
static tg_real allowance(const tg_set *set, int i) {
    const tg_real size = tg_min(tg_abs(set->centre[i]), tg_negligible[i] / TG_NEGLIGIBLE_SHARE);
    return tg_min(TG_REAL(7.0) * set->radius[i], TG_REAL(0.00390625) * size);
}

static bool are_slight(const tg_set *set, const tg_form *next, tg_real share) {
    bool slight = true;
    for (int i = 0; i < TG_NM; ++i) {
        tg_real radius = set->radius[i] + allowance(set, i) + tg_negligible[i];
        for (int j = TG_NG; j < TG_NZ; ++j) {
            radius += tg_abs(next[i].slope[j]) * set->radius[j];
        }
        slight = slight && (next[i].error <= (share * radius));
    }
    return slight;
}

static bool run_substeps(const tg_set *set, const tg_parameters *parameters, tg_passes passes,
                         tg_certifier_work *work) {
    tg_form *slot = work->form;
    tg_form *result = work->result;
    bool good = true;
    for (int m = 0; good && (m < TG_SUBSTEPS); ++m) {
        tg_load_arguments(set, parameters, slot);
        for (int i = 0; (m > 0) && (i < TG_NM); ++i) {
            slot[i] = result[i];
        }
        good = tg_run_tape(tg_substep_tape, set, passes, slot);
        for (int i = 0; i < TG_NM; ++i) {
            result[i] = slot[tg_substep_tape->output[i]];
        }
    }
#if TG_PENDING > 0
    tg_load_arguments(set, parameters, slot);
    for (int i = TG_NM; i < TG_NX; ++i) {
        result[i] = slot[i + TG_NU];
    }
#endif
    return good;
}

bool tg_enclose_coarsely(const tg_set *set, const tg_parameters *parameters,
                         tg_certifier_work *work) {
    work->bare = (set->bare && run_substeps(set, parameters, TG_NO_PASSES, work) &&
                  are_slight(set, work->result, TG_HALF * TG_SLIGHT))
                     ? 1
                     : 0;
    return (work->bare != 0) ||
           (set->slight && run_substeps(set, parameters, TG_FEW_PASSES, work) &&
            are_slight(set, work->result, TG_SLIGHT));
}

bool tg_may_go_bare(const tg_set *set, bool thinning, const tg_certifier_work *work) {
    return (work->bare != 0) ||
           (thinning && are_slight(set, work->result, TG_REAL(0.25) * TG_SLIGHT));
}
