/* Successive linearisation. Nothing here is trusted: it only proposes states and inputs. */
#ifndef TG_OPTIMISER_H
#define TG_OPTIMISER_H

#include "../common/tg_model.h"

/* What to plan for. */
typedef struct {
    const tg_data *data;
    const tg_tuning *tuning;
    const tg_budget *budget;
    int start;
    const tg_real *origin;   /* the state at `start` */
    const tg_real *previous; /* the input before it */
    const tg_real *held;     /* the input at `start` if it has been applied, else NULL */
} tg_task;

typedef enum {
    TG_SL_FAILED,  /* the plan is unchanged, and another iteration would not help */
    TG_SL_RETRY,   /* the plan is unchanged, and the trust region has shrunk */
    TG_SL_MOVED,   /* the plan has improved */
    TG_SL_SETTLED, /* and another iteration would gain little */
    TG_SL_STUCK    /* it passes its tightened limits, and no step reduces that */
} tg_sl_outcome;

static inline bool tg_time_is_up(const tg_budget *budget) {
    return (budget->time_is_up != NULL) && (budget->time_is_up(budget->user) != 0);
}

/* Forget the multipliers and the trust region. */
void tg_optimiser_reset(tg_optimiser_work *work);

/* Make `plan` the trajectory that the feedback law of `guide` flies from the task's origin or, with
 * an `other`, the mean of their laws. `plan` may be either of them. */
void tg_warm_start(const tg_task *task, const tg_plan *guide, const tg_plan *other, tg_plan *plan);

/* Make `plan` the trajectory of the last step that was taken. */
void tg_recall_step(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan);

/* Give a warm start the gains of its guide, and its boxes, moved along with the trajectory. */
void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* One iteration on Problem 2, with the limits tightened by the boxes of `plan`. */
tg_sl_outcome tg_sl_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work);

/* Move the tilt by the fraction `rate` toward the sensitivity of the sets of `plan`, at the latest
 * multipliers. It certifies up to 100 * TG_NU plans, in the controller's candidate. */
void tg_update_tilt(tg_controller *controller, const tg_plan *plan, tg_real rate,
                    const tg_budget *budget);

/* The multiplier of a limit at step k, in cost per unit: positive for the upper side. */
static inline tg_real tg_price(const tg_tuning *tuning, const tg_optimiser_work *work, int k,
                               int row) {
    const int n = (k * TG_NY) + row;
    return (work->side[0].multiplier[n] - work->side[1].multiplier[n]) *
           (tuning->cost_scale / tuning->scale[row]);
}

#endif
