/* Without a loop, there is no steady state to place. */
#include "tg_search.h"

tg_sqp_outcome tg_iterate(const tg_context *context, const tg_task *task) {
    return tg_sqp_iterate(task, &context->planner->candidate, &context->planner->optimiser);
}

void tg_adapt_terminal_weight(const tg_context *context, const tg_verdict *verdict) {
    (void)context;
    (void)verdict;
}

void tg_reset_terminal_weight(tg_planner *planner) {
    (void)planner;
}
