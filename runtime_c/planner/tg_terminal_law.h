/* Proposing the law of a loop, for reach/tg_loop.c to certify. */
#ifndef TG_TERMINAL_LAW_H
#define TG_TERMINAL_LAW_H

#include "../reach/tg_model.h"
#include "tg_settings.h"

/* Give the loop the LQR's gain at its steady state, by at most `most` steps of the Riccati
 * recursion from its present cost to go. Returns their number. */
int tg_fit_gain(const tg_data *data, const tg_weights *weights, int most, tg_loop *loop);

#endif
