/* Where the two tightenings differ. A project holds one of tg_tight.c and tg_paper.c. */
#ifndef TG_TIGHTENING_H
#define TG_TIGHTENING_H

#include "tg_tape.h"

/* Close the loop at step k. Returns the set over which that step's functions are enclosed: `set`
 * itself, or a larger one in `spare`. */
const tg_set *tg_close_loop(tg_set *set, tg_set *spare, const tg_data *data, const tg_law *law,
                            int k, tg_certifier_work *work);

/* Enclose each result over the set, in work->result. False if any is undefined anywhere in it. */
bool tg_enclose(const tg_function *function, const tg_set *set, const tg_parameters *parameters,
                tg_certifier_work *work);

/* Whether the order is reduced after the step at that `clock`. A mission's plans all reduce at the
 * same steps, so that a plan's sets seldom grow when it is certified a step later. */
bool tg_is_reduction_due(const tg_set *set, unsigned int clock);

#endif
