/* Planning across calls. In a controller that is not resumable, macros stand in. */
#ifndef TG_FRAME_H
#define TG_FRAME_H

#include "../planner/tg_search.h"

#if TG_RESUMABLE
/* Plan and certify until the limit is reached, or there is nothing to do before the next step.
 * Returns the iterations that were finished. */
int tg_plan_in_frame(const tg_context *context, const tg_budget *budget, const tg_aim *aim);
#else
#define tg_plan_in_frame(context, budget, aim) ((void)(aim), 0)
#endif

#endif
