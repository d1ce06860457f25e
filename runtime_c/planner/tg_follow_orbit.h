/* What the optimiser does differently if the loop is an orbit. It keeps the orbit's shape, and
 * moves it as a whole. Without an orbit, macros stand in for these functions. */
#ifndef TG_FOLLOW_ORBIT_H
#define TG_FOLLOW_ORBIT_H

#include "tg_optimiser.h"

#if TG_ORBIT > 0
/* Put a loop in phase with the data. It becomes steady if setters have replaced the profiles that
 * its orbit was made for. */
void tg_adapt_orbit(const tg_data *data, tg_loop *loop);

/* Note how the state is to change in the step after the window. */
void tg_aim_at_orbit(const tg_plan *plan, tg_optimiser_work *work);
#define tg_orbit_advance(steady, j) ((steady)->advance[j])

/* Bound the move of the window's end by the room that is left at every phase. `swing` receives how
 * much of the width of each last box is the orbit's own motion. */
void tg_tighten_orbit(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work,
                      tg_real swing[TG_NY]);
#else
#define tg_adapt_orbit(data, loop) ((void)0)
#define tg_aim_at_orbit(plan, work) ((void)0)
#define tg_orbit_advance(steady, j) TG_ZERO
#define tg_tighten_orbit(task, plan, work, swing) ((void)0)
#endif

#endif
