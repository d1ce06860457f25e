/* A step of several stages whose tape is a whole substep, and whose remainders stay plain errors.
 * That is always sound, and quicker but wider than going stage by stage. */
#include "tg_coarse.h"

#include "tg_model.h"

static tg_real allowance(const tg_set *set, int i) {
    const tg_real size = tg_min(tg_abs(set->centre[i]), tg_negligible[i] / TG_NEGLIGIBLE_SHARE);
    return tg_min(TG_ALLOWANCE_RADII * set->radius[i], TG_ALLOWANCE_SHARE * size);
}

/* Each is compared with its state's radius and with this step's disturbances. */
static bool are_remainders_small(const tg_set *set, const tg_form *next) {
    bool within = true;
    for (int i = 0; i < TG_NM; ++i) {
        tg_real radius = set->radius[i] + allowance(set, i) + tg_negligible[i];
        for (int j = TG_NG; j < TG_NZ; ++j) {
            radius += tg_abs(next[i].slope[j]) * set->radius[j];
        }
        within = within && (next[i].error <= ((TG_COARSENESS * TG_COARSE_TOLERANCE) * radius));
    }
    return within;
}

/* Each pending input becomes the argument that lies one input further on. */
static bool run_substeps(const tg_step_task *task, tg_certifier_work *work) {
    tg_form *slot = work->form;
    tg_form *result = work->result;
    bool defined = true;
    for (int m = 0; defined && (m < TG_SUBSTEPS); ++m) {
        tg_load_arguments(task->set, &task->parameters, slot);
        for (int i = 0; i < TG_PENDING; ++i) {
            result[TG_NM + i] = slot[TG_NM + TG_NU + i];
        }
        for (int i = 0; (m > 0) && (i < TG_NM); ++i) {
            slot[i] = result[i];
        }
        defined = tg_run_tape(tg_substep_tape, task->set, TG_FEW_PASSES, slot);
        for (int i = 0; i < TG_NM; ++i) {
            result[i] = slot[tg_substep_tape->output[i]];
        }
    }
    return defined;
}

bool tg_enclose_coarsely(const tg_step_task *task, tg_certifier_work *work) {
    return run_substeps(task, work) && are_remainders_small(task->set, work->result);
}
