/* Proposing a terminal law and its set, for reach/tg_terminal_set.c to certify. */
#ifndef TG_FIT_H
#define TG_FIT_H

#include "../reach/tg_terminal_set.h"
#include "tg_settings.h"

/* Give the loop a gain and a set that suit its steady state. Its cost to go is a first guess. With
 * `may_keep`, the loop keeps its set if that guess was nearly right. */
void tg_fit_loop(const tg_data *data, const tg_weights *weights, bool may_keep, tg_loop *loop,
                 tg_certifier_work *work);

/* Move a loop, with its set, to another steady state. It must then be fitted. */
void tg_shift_loop(tg_loop *loop, const tg_real x[TG_NX], const tg_real u[TG_NU]);

/* Whether a trajectory that ends at x may as well lead into this loop, which has been certified. */
bool tg_is_near_loop(const tg_data *data, const tg_loop *loop, const tg_real x[TG_NX]);

#endif
