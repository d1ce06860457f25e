/* What a setter does to the steps that have not yet entered a window. A mission has none, and holds
 * tg_no_hold.c in place of tg_hold.c. */
#ifndef TG_HOLD_H
#define TG_HOLD_H

#include "tg_steps.h"

/* One value for all steps also holds for those that are still to enter. Of the `count` values, any
 * may be NULL. The first belongs to `column`, and their columns lie so far `apart`. */
void tg_hold_for_ever(tg_guard *guard, const tg_steps *steps, int column, int apart,
                      const tg_real *const values[], int count);

#if TG_RECEDING
/* Give values to parameter j, which only the cost uses, so that no certificate is concerned. All
 * rows must have been checked. A constant keeps the last value that a setter gave the window. */
void tg_set_goal(tg_guard *guard, const tg_steps *steps, int j, const tg_real *values);
#else
#define tg_set_goal(guard, steps, j, values) ((void)0)
#endif

#endif
