/* The workspace of the reachability analysis. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_REACH_H
#define TG_PRIVATE_REACH_H

#include "tg_private_arith.h"

#if TG_HAS_CERTIFIER
/* Within a step of several stages, a quantity is centre + slope . (dz, e) to within `error`. The
 * unknowns e are the error that the substep began with, as generators and a box, and each stage's
 * remainders. The sum of |slope| times their radii is at most `size`, and `loose` from e alone. */
#define TG_REMAINDERS (TG_CONTINUOUS ? 0 : (TG_STAGES * TG_SOURCES))
#define TG_SPAN (TG_WIDTH + TG_PADDED(TG_CARRIED + TG_NX + TG_REMAINDERS))
typedef struct {
    tg_real slope[TG_SPAN];
    tg_real centre;
    tg_real error;
    tg_real size;
    tg_real loose;
#if TG_LANES > 4
    tg_real padding[TG_LANES - 4];
#endif
} tg_affine;

#if TG_CONTINUOUS
/* Over a substep, in which time runs from 0 to 1, the rate of the states is
 *     offset + slope . (z - about) + the sum of push[c] w[c] + slip e,
 * for some w and e that may vary in any way between -1 and 1. */
typedef struct {
    tg_real slope[TG_NX][TG_WIDTH];
    tg_real offset[TG_NX];
    tg_real about[TG_NX]; /* the rest of z is taken about the set's centre */
    tg_real push[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real slip[TG_NX];
} tg_field;

/* Its solution. The end's `loose` holds its error, and the generators `early` and `late`. */
typedef struct {
    tg_affine end[TG_NX];
    tg_real early[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real late[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real radius[TG_NX];    /* of the end */
    tg_real drift[TG_NX];     /* what the series and the kernels miss */
    tg_interval onset[TG_NX]; /* the rate at the start */
    tg_interval bow[TG_NX];
} tg_arc;

typedef struct {
    tg_affine term[2][TG_NX];
    tg_affine frame[TG_NX];
    tg_arc arc;
    tg_field field;
} tg_flow_work;
#endif

/* Generators are thinned to TG_KEPT every TG_PERIOD steps. Each constant has one besides. */
#define TG_PERIOD 4
#define TG_MOST_COLUMNS                                                                            \
    (TG_NCONST + TG_KEPT + ((TG_PERIOD + 1) * (TG_NX + TG_ND + TG_NOISY + TG_CARRIED)))

/* An odd number of vectors, so that the rows do not compete for the same cache sets. */
#define TG_COLUMNS ((((TG_MOST_COLUMNS / (2 * TG_LANES)) * 2) + 3) * TG_LANES)

typedef struct {
    tg_real generator[TG_NG][TG_COLUMNS];
    tg_real score[TG_COLUMNS];
#if TG_PAPER
    tg_real boxed[TG_NG][TG_COLUMNS];
    tg_interval interval[TG_SOME(TG_INTERVALS)];
#elif TG_CONTINUOUS
    tg_affine start[TG_NX];
#elif TG_STAGES > 0
    tg_affine start[TG_NX];
    tg_affine argument[TG_NX];
    tg_affine rate[TG_STAGES * TG_SOURCES];
#endif
    tg_form form[TG_FORMS];
    tg_form result[TG_LARGER(TG_NH, TG_LARGER(TG_NX, TG_SOURCES))];
#if TG_CONTINUOUS
    tg_flow_work flow;
#endif
#if TG_LOOPS
    unsigned int loop_steps; /* of the sets, and of the gain's recursion; for the meter alone */
    unsigned int gain_steps;
#endif
#if TG_COARSE_STEP
    int bare; /* 1 if the last step was */
#endif
    int carried; /* how many generators the last step's remainders have, in `start` */
} tg_certifier_work;
#endif

#endif
