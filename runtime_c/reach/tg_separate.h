/* Proving that a residual lies outside a zonotope, by a direction that separates the two. */
#ifndef TG_SEPARATE_H
#define TG_SEPARATE_H

#include "../arith/tg_real.h"

/* The zonotope has a generator for each state's sensor error, then one for each disturbance. */
#define TG_UNCERTAINTIES (TG_NX + TG_ND)

/* If the assumptions hold, residual[i] = generator[i] . xi + e[i] for some xi in the unit box and
 * |e[i]| <= box[i]. Row i lies within `radius[i]` of zero. The last two only make an estimate. */
typedef struct {
    tg_real residual[TG_NX];
    tg_real generator[TG_NX][TG_UNCERTAINTIES];
    tg_real box[TG_NX];
    tg_real radius[TG_NX];
    tg_real shift[TG_NX]; /* how far asymmetric bounds have moved the set */
    tg_real needed;       /* the largest share of the bounds that a direction has called for */
#if TG_RESUMABLE
    tg_real tally; /* of the directions that have been tried; see tg_tally.h */
    int skipped_rounds;
#endif
} tg_residual_set;

/* Returns TG_NO_STATE unless the residual is proved to lie outside. Else it returns the state that
 * is furthest out for its radius, if that alone shows it, or the one that counts most in a
 * direction that does. It raises `needed` as it goes. */
int tg_separate(tg_residual_set *set);

#endif
