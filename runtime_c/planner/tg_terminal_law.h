/* Proposing the law of a loop, for reach/tg_loop.c to certify. */
#ifndef TG_TERMINAL_LAW_H
#define TG_TERMINAL_LAW_H

#include "../reach/tg_law.h"
#include "../reach/tg_model.h"
#include "tg_settings.h"

/* Give the loop the LQR's gain at its steady state, by at most `most` steps of the Riccati
 * recursion from its present cost to go. Returns their number. */
int tg_fit_gain(const tg_data *data, const tg_weights *weights, int most, tg_loop *loop);

/* Move the loop, with all its orbit, so that it has that state and input at the window's end. */
static inline void tg_move_loop(tg_loop *loop, const tg_real x[TG_NX], const tg_real u[TG_NU]) {
    tg_copy(loop->x, x, TG_NX);
    tg_copy(loop->u, u, TG_NU);
#if TG_ORBIT > 0
    for (int j = 0; j < TG_NX; ++j) {
        loop->x[j] -= tg_orbit_at(loop, TG_N)[j];
    }
    for (int i = 0; i < TG_NU; ++i) {
        loop->u[i] -= tg_orbit_at(loop, TG_N)[TG_NX + i];
    }
#endif
}

#endif
