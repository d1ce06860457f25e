/* A tube, and a terminal test that is under way. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_TUBE_H
#define TG_PRIVATE_TUBE_H

#include "tg_private_reach.h"

#if TG_HAS_CERTIFIER
/* A caller may have a `bool` of its own, so <stdbool.h> is not included. */
#ifdef __cplusplus
typedef bool tg_flag;
#else
typedef _Bool tg_flag;
#endif

/* What one step's data say of a constant disturbance, and how its set encloses that. */
typedef struct {
    tg_real nominal;
    tg_real below;
    tg_real above;
    tg_real centre;
    tg_real radius;
    tg_flag fixed; /* false if a setter changed it while the step was under way */
} tg_constant_bounds;

/* The cheapest enclosure that a step tries: the coarse one, that without any pass over the
 * generators, or neither. */
typedef enum {
    TG_COARSE_EFFORT,
    TG_UNPROJECTED_EFFORT,
    TG_FINE_EFFORT
} tg_effort;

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
    tg_flag overflowed;     /* it has lost columns for want of room, and encloses nothing */
    tg_flag sharp;          /* no width is traded for time; see tg_certifier.h */
    tg_effort effort;
    tg_real coarsening; /* in a tube, the factor on the coarseness; else 0 */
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

typedef struct {
    const tg_data *data;
    tg_certifier_work *work;
    tg_set set;
    tg_verdict verdict;
    int start;
    unsigned int clock; /* `start`, and the steps taken since */
#if TG_ORBIT > 0
    unsigned int row; /* that it has reached, in the plan whose loop it leads to */
#endif
#if TG_RANGED_STATES
    tg_interval range[TG_NX]; /* a plain interval for each state, such as a saturation gives */
#endif
} tg_tube;

#if TG_LOOPS
/* What a terminal test does next; see tg_loop.c. */
typedef enum {
    TG_TEST_SLABS,
    TG_TEST_ENCLOSE,
    TG_TEST_PHASES,
    TG_TEST_SUM,
    TG_TEST_JUDGE,
    TG_TEST_LIMITS,
    TG_TEST_PROVED,
    TG_TEST_FAILED
} tg_test_stage;

typedef struct {
    const tg_tube *tube;
    tg_loop *loop;
    tg_loop_work *work;
    tg_law law; /* of the present phase, which is 0 unless the phases are being gone through */
    tg_real point[TG_NXU];
    int row; /* that phase's standing row */
    int phase;
#if TG_ORBIT > 0
    tg_real size[TG_NG]; /* of the origin, at any phase */
    tg_flag fitting;     /* the phases' excess is for the model's own error */
#endif
    tg_set set;               /* the polytope, with that row's disturbances */
    tg_real shift[TG_NG];     /* its centre, from the model's origin */
    tg_real reach[TG_NG];     /* how far it extends from there */
    tg_real excess[TG_NG];    /* the remainder's, as guessed */
    tg_real found[TG_NG];     /* and as the polytope's image has it */
    tg_real growth[TG_NG];    /* of the remainder, if the model were fitted to that image */
    tg_real fitted[TG_FACES]; /* the radii that the model called for by itself */
    tg_real tolerance;
    tg_verdict verdict;
    tg_test_stage stage;
    int round;
    int sums;
    tg_flag stale; /* the model is to be fitted anew */
    tg_flag refit; /* it has been, in this round */
} tg_loop_test;
#endif
#endif

#endif
