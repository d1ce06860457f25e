/* The loop that a receding plan ends in. */
#ifndef TG_LOOP_H
#define TG_LOOP_H

#include "tg_tube.h"

#define TG_RICCATI_STEPS 1000 /* the most for a loop's gain */

/* tg_loop.c */

/* Whether what is proved for the standing row of the data holds for row k too. */
bool tg_is_covered(const tg_data *data, int k);

/* Certify the loop alone for the standing row, and fill in its members from `inverse` on. */
tg_verdict tg_prove_loop(const tg_data *data, tg_loop *loop, bool sharp, tg_certifier_work *work);

/* An approximate inverse of the lower triangle of `matrix`, among the states that return. */
void tg_invert(tg_real matrix[TG_NC][TG_NC], tg_real inverse[TG_NC][TG_NC]);

/* An upper bound on |row . ((x, v) - the set's centre)|. The set must have taken a step. */
tg_real tg_spread_along(const tg_set *set, const tg_real row[TG_NC]);

/* tg_fit.c, which only proposes */

/* Give the loop a gain and a set that suit its steady state. Its cost to go is a first guess. If
 * that was nearly right, it keeps its set if it `may_keep` it. */
void tg_fit_loop(const tg_data *data, const tg_weights *weights, bool may_keep, tg_loop *loop,
                 tg_certifier_work *work);

/* Move a loop, with its set, to another steady state. It must then be fitted. */
void tg_shift_loop(tg_loop *loop, const tg_real x[TG_NX], const tg_real u[TG_NU]);

/* Whether a trajectory that ends at x may as well lead into this loop, which has been certified. */
bool tg_is_near_loop(const tg_data *data, const tg_loop *loop, const tg_real x[TG_NX]);

#endif
