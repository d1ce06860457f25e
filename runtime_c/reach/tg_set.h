/* The error set: a zonotope in (x, u, v), times a box of disturbances. */
#ifndef TG_SET_H
#define TG_SET_H

#include "../include/tg_private_reach.h"
#include "tg_law.h"
#include "tg_start.h"

#define TG_BATCH (TG_WIDE ? 12 : 3)

/* A sharp set has this in place of each share of a radius that the others give up to save time.
 * From here, tg_threshold still reaches any score that more than TG_KEPT generators can have. */
#define TG_SHARP_SHARE TG_REAL(0.000000059604644775390625)

#if TG_NCONST > 0
/* What one step's data say of a constant disturbance, and how its set encloses that. */
typedef struct {
    tg_real nominal;
    tg_real below;
    tg_real above;
    tg_real centre;
    tg_real radius;
    bool firm; /* false if a setter spoke of it while the step was under way */
} tg_terms;
#endif

/* Every reachable z = (x, u, v, d) is centre + dz, where dz = generator xi + e for some xi with
 * |xi[c]| <= 1 and |e[j]| <= loose[j]. Then |dz[j]| <= radius[j]. The rows of d have no
 * generators, and those of x nothing loose.
 *
 * With a `frame`, the states are those of a stage instead: their dz[j] is frame[j].slope . dz of
 * the set that owns the generators, to within loose[j]. Such a set serves only to enclose over. */
typedef struct {
    tg_real centre[TG_NZ];
    tg_real loose[TG_NZ];
    tg_real radius[TG_NZ];
    tg_real floor; /* bounds what underflow in a slope can do to slope . dz */
    int count;     /* columns in use; those up to the next whole vector are zero */
    tg_real (*generator)[TG_COLUMNS];
    const tg_affine *frame; /* or NULL */
    bool overflowed;        /* it has lost columns for want of room, and encloses nothing */
    bool sharp;             /* no width is traded for time; see tg_certifier.h */
    bool slight;            /* its remainders are expected to be; see tg_coarse.c */
    bool bare;              /* even in a bare step */
#if TG_NCONST > 0
    tg_terms present[TG_NCONST]; /* see tg_constant.h */
    tg_terms earlier[TG_NCONST]; /* in the step that made the set */
#endif
} tg_set;

/* The row of z that holds element i of (x, v). */
static inline int tg_carried(int i) {
    return (i < TG_NX) ? i : (i + TG_NU);
}

/* Make the states a box. The set keeps its generators in `storage`. */
void tg_set_box(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_real centre[TG_NX],
                const tg_real radius[TG_NX]);

/* Make the states enclose `states`, with the rounding of its centre. */
void tg_set_states(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_state_set *states);

/* Give a new box its previous inputs v, which are otherwise 0. */
void tg_set_remember(tg_set *set, const tg_real *centre, const tg_real *radius);

/* Give a new box the exact input u, and the disturbances of step k with their bounds multiplied by
 * `factor`. */
void tg_set_open_loop(tg_set *set, const tg_data *data, int k, const tg_real u[TG_NU],
                      tg_real factor);

/* Add the inputs that the law returns, and the disturbances of row k of the data. At the end of the
 * mission the law is NULL, and both are zero. */
void tg_set_close_loop(tg_set *set, const tg_data *data, const tg_law *law, int k);

/* An upper bound on |slope . dz| for each of `rows` slopes, given the `size` of a tg_form with that
 * slope. They are at most TG_BATCH, and share one pass over the generators. */
void tg_set_spreads(const tg_set *set, const tg_real *const slope[], const tg_real size[], int rows,
                    tg_real spread[]);

static inline tg_real tg_set_spread(const tg_set *set, const tg_real *slope, tg_real size) {
    tg_real spread;
    tg_set_spreads(set, &slope, &size, 1, &spread);
    return spread;
}

/* Replace the set by its image: the states one step later. They also gain `count` generators,
 * whose rows are the slopes of `more` from TG_WIDTH on. With a `score` to work in, small
 * generators are also boxed and parallel ones merged, so that at most TG_KEPT old ones remain
 * besides those of the constants. */
void tg_set_advance(tg_set *set, const tg_form next[TG_NX], const tg_affine *more, int count,
                    tg_real *score);

/* From `least` up, a threshold that at most `most` of the scores exceed, unless they are vast. */
tg_real tg_threshold(const tg_real *score, int count, tg_real least, int most);

#endif
