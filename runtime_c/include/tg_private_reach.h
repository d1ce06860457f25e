/* The workspace of the reachability analysis. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_REACH_H
#define TG_PRIVATE_REACH_H

#include "tg_private_arith.h"

#if TG_HAS_CERTIFIER
/* Within a step of several stages, a quantity is centre + slope . (dz, e) to within `error`. The
 * unknowns e are the error that the substep began with, as pools, generators and a box, and each
 * stage's remainders. The sum of |slope| times their radii is at most `size`, and at most
 * `remainder` over e alone. */
#define TG_REMAINDERS (TG_CONTINUOUS ? 0 : (TG_STAGES * TG_SOURCES))
#if TG_CONTINUOUS || (TG_SUBSTEPS > 1)
#define TG_INHERITED (TG_CARRIED + TG_NX)
#else
#define TG_INHERITED 0
#endif
#define TG_SPAN (TG_WIDTH + TG_PADDED(TG_POOLS) + TG_PADDED(TG_INHERITED + TG_REMAINDERS))
typedef struct {
    tg_real slope[TG_SPAN];
    tg_real centre;
    tg_real error;
    tg_real size;
    tg_real remainder;
#if TG_LANES > 4
    tg_real padding[TG_LANES - 4];
#endif
} tg_affine;

#if TG_CONTINUOUS
/* A linear differential inclusion. Over a substep, in which time runs from 0 to 1, the rate is
 *     offset + slope . (z - point) + the sum of channel[c] w[c] + rate_error e,
 * for some w and e that may vary in any way between -1 and 1. */
typedef struct {
    tg_real slope[TG_NX][TG_WIDTH];
    tg_real offset[TG_NX];
    tg_real point[TG_NX]; /* the rest of z is taken about the set's centre */
    tg_real channel[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real rate_error[TG_NX];
} tg_inclusion;

/* Its solution. At time t the state is (1 - t) start + t end + t (1 - t) chord_deviation. The end's
 * `remainder` holds its error, and each channel's new generators `early` and `late`. */
typedef struct {
    tg_affine end[TG_NX];
    tg_real early[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real late[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real radius[TG_NX];      /* of the end */
    tg_real error_bound[TG_NX]; /* on what the series and the kernels miss */
    tg_interval initial_rate[TG_NX];
    tg_interval chord_deviation[TG_NX];
} tg_solution;

typedef struct {
    tg_affine start[TG_NX];   /* of the substep */
    tg_affine term[2][TG_NX]; /* the last two of the series */
    tg_affine frame[TG_NX];   /* of the a priori enclosure */
    tg_solution solution;
    tg_inclusion inclusion;
} tg_ode_work;
#endif

typedef struct {
    tg_affine start[TG_NX];    /* of the substep */
    tg_affine argument[TG_NX]; /* of the next stage */
    tg_affine rate[TG_SOME(TG_STAGES * TG_SOURCES)];
} tg_stages_work;

/* The order is reduced to TG_KEPT generators every TG_PERIOD steps. A longer period saves
 * reductions, and needs more columns. Each constant has one column besides. */
#define TG_PERIOD 4
#define TG_NEW_COLUMNS (TG_NX + TG_ND + TG_NOISY + TG_CARRIED + TG_NOBS + TG_SENSORS)
#define TG_MOST_COLUMNS (TG_NCONST + TG_KEPT + ((TG_PERIOD + 1) * TG_NEW_COLUMNS))

/* An odd number of vectors, so that the rows do not compete for the same cache sets. */
#define TG_COLUMNS ((((TG_MOST_COLUMNS / (2 * TG_LANES)) * 2) + 3) * TG_LANES)

#if TG_LOOPS
/* The points at which |normal . dz| <= radius, for each face. The first TG_NG faces are the box of
 * (x, u, v), and the others are slabs: along the constraints, and along tg_slab_normals. */
#define TG_FACES (TG_NG + TG_NH + TG_SLABS)
#define TG_FACE_LANES TG_PADDED(TG_FACES)
typedef struct {
    tg_real normal[TG_NG][TG_FACE_LANES];
    tg_real radius[TG_FACE_LANES];
} tg_polytope;

/* The sums of tg_response.c, for each face. */
typedef struct {
    tg_real row[TG_NG][TG_FACE_LANES];    /* the normal, carried back through all the steps */
    tg_real weight[TG_NG][TG_FACE_LANES]; /* the sum of its magnitudes on the way */
    tg_real lowest[TG_FACE_LANES];        /* the range over those steps */
    tg_real highest[TG_FACE_LANES];
    tg_real mean[TG_FACE_LANES]; /* what they all add to a later step */
    tg_real radius[TG_FACE_LANES];
    tg_real floor; /* for underflow; NaN if any sum was not finite */
    int steps;
    unsigned int supports; /* at so many of them the start's support was taken */
#if TG_SENSORS > 0
    tg_real later[TG_NOBS][TG_FACE_LANES]; /* the row's part in the next step's observer */
#endif
} tg_response;

/* The loop of tg_response.h. Each column of `slope` and `source` is in the order of z. */
#define TG_MOST_SOURCES (TG_ND + TG_CARRIED)
typedef struct {
    tg_real origin[TG_NG];
#if TG_ORBIT > 0
    tg_real next_origin[TG_NG];
#endif
    tg_real gain[TG_NU][TG_NX];
    tg_real slope[TG_NXU][TG_NG];
    tg_real source[TG_SOME(TG_MOST_SOURCES)][TG_NG];
    tg_real drift[TG_NG];
    tg_real error[TG_NX];
    tg_real fitted[TG_NX]; /* the size of the remainder of the image that it was fitted to */
    int sources;
#if TG_SENSORS > 0
    const tg_observer *observer; /* this and the rest are those of tg_sensed_loop.h */
    tg_real sensed[TG_SENSORS][TG_NX];
    tg_real reading[TG_SENSORS]; /* at the origin */
    tg_real noise[TG_SENSORS];
#endif
} tg_linear_model;

/* The sums after some steps, beside those of tg_response: of the drift, of the magnitudes of all
 * that may vary from step to step, and each constant's step response. */
#define TG_MEAN 0
#define TG_RADIUS 1
#define TG_CONSTANTS 2
typedef struct {
    tg_real of[TG_CONSTANTS + TG_NCONST][TG_FACE_LANES];
} tg_sums;

/* The start's support is dear, and is taken only at some steps. A face's bound is convex in its row
 * and its sums, so between two such steps it is at most the larger of theirs, plus what those
 * sequences deviate from their chords. Over n steps, that is at most n/4 of the sum of their second
 * differences. */
#define TG_SEQUENCES (TG_NC + TG_NCONST + 2)
typedef struct {
    tg_real value[TG_SEQUENCES][TG_FACE_LANES]; /* the latest */
    tg_real change[TG_SEQUENCES][TG_FACE_LANES];
    tg_real bend[TG_FACE_LANES];  /* the second differences within the chord */
    tg_real lower[TG_FACE_LANES]; /* the range at its first step */
    tg_real upper[TG_FACE_LANES];
    unsigned int length;
} tg_chord;

typedef struct {
    tg_polytope polytope;
    tg_sums sums;
    tg_chord chord;
    tg_response response;
    tg_linear_model model;
    tg_real own[TG_SOME(TG_NCONST)][TG_NG]; /* see tg_begin_response */
} tg_loop_work;
#endif

#if TG_CASES > 1
/* The cases of tg_cases.h, and the hull of those that are done: its lower and its upper sides. */
typedef struct {
    int parts[TG_LEARNED];
    tg_real cut[TG_LEARNED][TG_CASES + 1]; /* part i lies between cuts i and i + 1 */
    tg_verdict verdict;
    tg_real boxes[TG_N + 1][2][TG_NY];
#if TG_CONTINUOUS
    tg_real paths[TG_N][2][TG_NY];
#endif
#if TG_LOOPS
    tg_real loop[2][TG_NY];
    tg_real centre[TG_NC];
    tg_real radius[TG_NC];
    int steps;
#endif
} tg_cases_work;
#endif

/* The rows that the order reduction works in. */
#define TG_SCORE_ROWS (1 + (TG_ABSORBS * (TG_NC + 2)))

/* Those of a set, and below them those of tg_stage_rows.h. */
#define TG_GENERATOR_ROWS (TG_NG + TG_STAGE_ROWS)

typedef struct {
    tg_real generator[TG_GENERATOR_ROWS][TG_COLUMNS];
    tg_real score[TG_SCORE_ROWS * TG_COLUMNS];
    tg_form form[TG_FORMS];
    tg_form result[TG_LARGER(TG_NH, TG_LARGER(TG_NX, TG_SOURCES))];
#if TG_SENSORS > 0
    tg_real spare[TG_LAW_ARGUMENTS][TG_COLUMNS];
    tg_form reading[TG_SENSORS];
#endif
#if TG_CASES > 1
    tg_cases_work cases;
#endif
    /* What the tightening or the kind of step needs besides. */
#if TG_PAPER
    tg_real boxed[TG_NG][TG_COLUMNS];
    tg_interval interval[TG_SOME(TG_INTERVALS)];
#elif TG_CONTINUOUS
    tg_ode_work ode;
#elif TG_STAGES > 0
    tg_stages_work stages;
#endif
#if TG_LOOPS
    tg_loop_work loop;
    /* For the meter alone: the steps enclosed after the window, and the steps and the supports
     * of the sums. */
    unsigned int loop_steps;
    unsigned int response_steps;
    unsigned int supports;
#endif
#if TG_RESUMABLE
    tg_real tally;      /* for the meter alone; see tg_tally.h */
    int skipped_rounds; /* of the consistency test's search, for want of work; any is sound */
#endif
} tg_certifier_work;
#endif

#endif
