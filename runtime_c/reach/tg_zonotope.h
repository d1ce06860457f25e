/* The set that a tube carries: a zonotope in (x, u, v), times a box of disturbances. tg_set.h has
 * the operations on it. */
#ifndef TG_ZONOTOPE_H
#define TG_ZONOTOPE_H

#include "../arith/tg_vector.h"
#include "../include/tg_private_reach.h"
#include "tg_tuning.h"

/* What one step's data say of a constant disturbance, and how its set encloses that. */
typedef struct {
    tg_real nominal;
    tg_real below;
    tg_real above;
    tg_real centre;
    tg_real radius;
    bool fixed; /* false if a setter changed it while the step was under way */
} tg_constant_bounds;

/* Every reachable z = (x, u, v, d) is centre + dz, where dz = generator xi + e for some xi with
 * |xi[c]| <= 1 and |e[j]| <= box[j]. Then |dz[j]| <= radius[j]. The rows of d have no generators,
 * and those of x no box.
 *
 * With a `frame`, the states are those within a step instead: their dz[j] is frame[j].slope . dz of
 * the set that owns the generators, to within box[j]. Such a set serves only to enclose over. */
typedef struct {
    tg_real centre[TG_NZ];
    tg_real box[TG_NZ];
    tg_real radius[TG_NZ];
    tg_real floor; /* bounds what underflow in a slope can do to slope . dz */
    int count;     /* columns in use; those up to the next whole vector are zero */
    tg_real (*generator)[TG_COLUMNS];
    const tg_affine *frame; /* or NULL */
    bool overflowed;        /* it has lost columns for want of room, and encloses nothing */
    bool sharp;             /* no width is traded for time; see tg_certifier.h */
#if TG_LOOPS
    const tg_polytope
        *polytope; /* it bounds (x, u, v) if `generator` is NULL, and is else not set */
#endif
#if TG_SENSORS > 0
    int room; /* for generators, once some have been absorbed */
#endif
#if TG_LEARNED > 0
    tg_interval learned[TG_LEARNED]; /* what is known of each at this step, beside its bounds */
#endif
#if TG_NCONST > 0
    tg_constant_bounds present[TG_NCONST]; /* see tg_constant.h */
    tg_constant_bounds earlier[TG_NCONST]; /* those of the step that made the set */
#endif
} tg_set;

/* The row of z that holds element i of (x, v), which is what passes from step to step. */
static inline int tg_state_row(int i) {
    return (i < TG_NX) ? i : (i + TG_NU);
}

/* The absolute sum of a row of generators, rounded to nearest. */
static inline tg_real tg_row_sum(const tg_real *row, int count) {
    tg_vector sum = tg_vector_zero();
    for (int c = 0; c < count; c += TG_STRIDE) {
        sum += tg_vector_abs(tg_load(&row[c]));
    }
    return tg_vector_total(sum);
}

#endif
