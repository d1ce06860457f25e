/* Placing the loop at the steady state that the optimiser has chosen. */
#include "tg_search.h"
#include "tg_terminal_law.h"

/* The gain follows the steady state. After a long move it takes a few calls to catch up. */
tg_sqp_outcome tg_iterate(const tg_context *context, const tg_task *task) {
    tg_planner *planner = context->planner;
    tg_plan *plan = &planner->candidate;
    const tg_sqp_outcome outcome = tg_sqp_iterate(task, plan, &planner->optimiser);
    if (outcome >= TG_SQP_IMPROVED) {
        tg_charge(&planner->meter, TG_WORK_GAIN,
                  tg_fit_gain(task->data, &planner->weights, TG_N, &plan->loop));
    }
    return outcome;
}
