/* The loop that a receding plan ends in: a terminal law and a terminal set. */
#ifndef TG_TERMINAL_SET_H
#define TG_TERMINAL_SET_H

#include "tg_tube.h"

/* Whether what is proved for the standing row of the data holds for row k too. */
bool tg_is_covered(const tg_data *data, int k);

/* Certify the loop alone for the standing row, and fill in its members from `inverse` on. */
tg_verdict tg_prove_loop(const tg_data *data, tg_loop *loop, bool sharp, tg_certifier_work *work);

/* An approximate inverse of the lower triangle of `matrix`, among the states that return. */
void tg_invert(tg_real matrix[TG_NC][TG_NC], tg_real inverse[TG_NC][TG_NC]);

/* An upper bound on |row . ((x, v) - the set's centre)|. The set must have taken a step. */
tg_real tg_spread_along(const tg_set *set, const tg_real row[TG_NC]);

#endif
