/* What a setter does to the steps that have not yet entered a window. A mission has none, and holds
 * tg_no_hold.c in place of tg_hold.c. */
#ifndef TG_HOLD_H
#define TG_HOLD_H

#include "tg_steps.h"

/* One value for all steps also holds for those that are still to enter. Of the `count` values, any
 * may be NULL. The first belongs to `column`, and their columns lie so far `apart`. */
void tg_hold_for_ever(tg_guard *guard, const tg_steps *steps, int column, int apart,
                      const tg_real *const values[], int count);

/* The same for parameter j. A constant that only the cost uses also keeps the last value that a
 * setter gave the window. */
void tg_hold_parameter(tg_guard *guard, const tg_steps *steps, int j, const tg_real *value);

#endif
