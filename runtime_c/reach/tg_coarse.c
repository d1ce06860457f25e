/* A step of several stages whose tape is a whole substep, and whose remainders stay plain errors.
 * That is always sound, and quicker but wider than going stage by stage. */
#include "tg_coarse.h"

#include "tg_coarseness.h"

/* Each is compared with its state's radius and with this step's disturbances. */
static bool are_remainders_small(const tg_set *set, const tg_form *next, tg_real tolerance) {
    bool within = true;
    for (int i = 0; i < TG_NM; ++i) {
        tg_real radius = tg_compared_radius(set, i);
        for (int j = TG_NG; j < TG_NZ; ++j) {
            radius += tg_abs(next[i].slope[j]) * set->radius[j];
        }
        within = within && (next[i].error <= (tolerance * radius));
    }
    return within;
}

/* Each pending input becomes the argument that lies one input further on. */
static bool run_substeps(const tg_step_task *task, tg_passes passes, tg_certifier_work *work) {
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
        defined = tg_run_tape(tg_substep_tape, task->set, passes, work);
        TG_TALLY(work, (tg_real)TG_WORK_COARSE);
        for (int i = 0; i < TG_NM; ++i) {
            result[i] = slot[tg_substep_tape->output[i]];
        }
    }
    return defined;
}

static bool is_accepted(const tg_step_task *task, tg_passes passes, tg_real tolerance,
                        tg_certifier_work *work) {
    return run_substeps(task, passes, work) &&
           are_remainders_small(task->set, work->result, tolerance);
}

tg_effort tg_enclose_coarsely(const tg_step_task *task, tg_certifier_work *work) {
    const tg_set *set = task->set;
    tg_effort taken;
    if (TG_WIDE && (set->effort == TG_UNPROJECTED_EFFORT) &&
        is_accepted(task, TG_NO_PASSES, TG_USUAL_TOLERANCE, work)) {
        taken = TG_UNPROJECTED_EFFORT;
    } else if ((set->effort != TG_FINE_EFFORT) &&
               is_accepted(task, TG_FEW_PASSES, tg_coarse_tolerance(set), work)) {
        taken = TG_COARSE_EFFORT;
    } else {
        taken = TG_FINE_EFFORT;
    }
    return taken;
}
