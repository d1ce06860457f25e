/* Without a loop, there is no steady state to place. */
#include "tg_search.h"

tg_sqp_outcome tg_iterate(const tg_context *context, const tg_task *task) {
    return tg_sqp_iterate(task, &context->planner->candidate, &context->planner->optimiser);
}
