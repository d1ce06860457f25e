/* Taking whole periods off a window's candidate, so that the angles of its plans stay small. The
 * stored plan is never moved, since that would round what has been certified. */
#ifndef TG_UNWIND_H
#define TG_UNWIND_H

#include "tg_planner.h"

#if (TG_ANGLES > 0) && TG_RECEDING
/* Before the candidate is certified: bring back each angle that starts beyond two periods. */
void tg_unwind(tg_planner *planner);

/* Afterwards: move the candidate to the turn of the stored plan, whichever that now is. */
void tg_follow_turn(tg_planner *planner, const tg_guard *guard);
#else
#define tg_unwind(planner) ((void)0)
#define tg_follow_turn(planner, guard) ((void)0)
#endif

#endif
