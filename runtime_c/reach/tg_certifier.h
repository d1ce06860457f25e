/* The certifier: the only code that can call a plan valid. */
#ifndef TG_CERTIFIER_H
#define TG_CERTIFIER_H

#include "tg_boxes.h"
#include "tg_limits.h"
#include "tg_model.h"
#include "tg_start.h"

/* Algorithm 1 and the validity test, for any states, inputs and gains, from `start` at step
 * plan->start. Fills in the plan's boxes, which are infinite from where the model cannot be
 * enclosed.
 *
 * The `sharp` enclosure trades no width for time. It takes no coarse step, keeps every generator
 * that it has room for, bounds every product by its factors' correlation, and takes the better of
 * two rules. Either choice is sound. */
TG_NEVER_INLINED tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start,
                                          bool sharp, tg_certifier_work *work);

/* The boxes up to step `last` alone, as a hint for the optimiser. There is no verdict. */
void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work);

#endif
