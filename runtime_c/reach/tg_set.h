/* The operations on a set, under the name of the file that defines them. */
#ifndef TG_SET_H
#define TG_SET_H

#include "tg_law.h"
#include "tg_start.h"
#include "tg_zonotope.h"

/* tg_set.c */

/* Make the states a box. The set keeps its generators in `storage`. */
void tg_set_box(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_real centre[TG_NX],
                const tg_real radius[TG_NX]);

/* Make the states enclose `states`, with the rounding of its centre. */
void tg_set_states(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_state_set *states);

/* Give a new box its previous inputs v, which are otherwise 0. */
void tg_set_remember(tg_set *set, const tg_real *centre, const tg_real *radius);

/* Append `extra` columns of zeros, and return the first. `extra` is at most `most`, a constant. */
int tg_add_columns(tg_set *set, int extra, int most);

/* Forget all but the first `kept` columns. */
static inline void tg_keep_columns(tg_set *set, int kept) {
    tg_real(*g)[TG_COLUMNS] = set->generator;
    set->count = kept;
    for (int c = kept; c < TG_PADDED(kept); ++c) {
        for (int i = 0; i < TG_NG; ++i) {
            g[i][c] = TG_ZERO;
        }
    }
}

/* Append a generator along the axis of each state. */
void tg_add_box(tg_set *set, const tg_real radius[TG_NX]);

/* tg_feedback.c */

/* Give a new box the exact input u, and the disturbances of step k with their bounds multiplied by
 * `factor`. */
void tg_set_open_loop(tg_set *set, const tg_data *data, int k, const tg_real u[TG_NU],
                      tg_real factor);

/* Add the inputs that the law returns, and the disturbances of row k of the data. At the end of the
 * mission the law is NULL, and both are zero. */
void tg_set_close_loop(tg_set *set, const tg_data *data, const tg_law *law, int k);

/* tg_spread.c */

/* An upper bound on |slope . dz| for each of `rows` slopes, given the `size` of a tg_form with that
 * slope. They are at most TG_BATCH, and share one pass over the generators. */
void tg_set_spreads(const tg_set *set, const tg_real *const slope[], const tg_real size[], int rows,
                    tg_real spread[]);

static inline tg_real tg_set_spread(const tg_set *set, const tg_real *slope, tg_real size) {
    tg_real spread;
    tg_set_spreads(set, &slope, &size, 1, &spread);
    return spread;
}

/* tg_advance.c */

/* The image of a set under one step. For each z = centre + dz in the set there is an eta, with
 * every |eta[c]| <= 1, such that each next state i lies within state[i].error of
 *     state[i].centre + state[i].slope . dz + generator[i] . eta.
 * The sum of |slope[j]| radius[j] is at most the form's `size`. */
typedef struct {
    int generators;                  /* how many are new; at most TG_CARRIED */
    const tg_form *state;            /* TG_NX */
    const tg_real *generator[TG_NX]; /* their rows, which are not read if there are none */
} tg_image;

/* Replace the set by its image. With a `score` to work in, reduce its order too. */
void tg_set_advance(tg_set *set, const tg_image *image, tg_real *score);

/* tg_reduce.c */

/* Box small generators and merge parallel ones, so that at most TG_KEPT remain besides those of the
 * constants. `hull` has the rows' absolute sums, and `box` gains what the generators lose. */
void tg_reduce_order(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                     tg_real *TG_RESTRICT score);

/* From `least` up, a threshold that at most `most` of the scores exceed, unless they are vast. */
tg_real tg_threshold(const tg_real *score, int count, tg_real least, int most);

/* tg_absorb.c, which only a controller with TG_ABSORBS has */

#if TG_ABSORBS
/* As tg_reduce_order, but other generators take the place of the box, and at most
 * TG_AFTER_ABSORBING remain. `score` has TG_SCORE_ROWS rows. */
void tg_absorb_generators(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                          tg_real *score);
#endif

#endif
