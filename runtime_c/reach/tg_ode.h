/* A step of the differential equation, in substeps. Within one, time runs from 0 to 1.
 *
 * A state at the end of a substep is a tg_affine in dz and in unknowns of radius 1: an early and a
 * late one for each channel in each of TG_SEGMENTS parts of the step, and one for each state's
 * error. A channel is a disturbance that may vary, or the remainder of a nonlinear term of the
 * rate. */
#ifndef TG_ODE_H
#define TG_ODE_H

#include "tg_scheme.h"
#include "tg_step_kind.h"

#define TG_FIRST_ERROR (TG_WIDTH + TG_CARRIED)

/* The channel of each disturbance, then of each result of the rate's tape; or -1. */
extern const int tg_channel_of[TG_ND + TG_SOURCES];

/* From those results to the change of each state in a whole phase, in the order of the rows. A step
 * is one phase, unless a delay's pending inputs move up within it. */
extern const tg_coupling tg_rate_shares[TG_PHASES][TG_SHARES];
extern const tg_real tg_phase_length[TG_PHASES]; /* in steps; it needs no rigour */

/* Whether a constraint is one weighted sum of states and parameters. */
extern const bool tg_is_affine[TG_SOME(TG_NH)];

/* The sum of |slope[j]| radius[j] over z, with up to TG_NZ + TG_LANES + 1 roundings. */
static inline tg_real tg_size_over_box(const tg_real *slope, const tg_set *set) {
    const int whole = (TG_NZ / TG_STRIDE) * TG_STRIDE;
    tg_vector sum = tg_vector_zero();
    tg_real size = TG_ZERO;
    for (int j = 0; j < whole; j += TG_STRIDE) {
        sum += tg_vector_abs(tg_load(&slope[j])) * tg_load(&set->radius[j]);
    }
    for (int j = whole; j < TG_NZ; ++j) {
        size += tg_abs(slope[j]) * set->radius[j];
    }
    return tg_vector_total(sum) + size;
}

/* Set `remainder` and `size` from the slopes, with `more` in both. */
static inline void tg_bound_sums(tg_affine *a, const tg_set *set, tg_real more) {
    tg_vector sum = tg_vector_zero();
    for (int j = TG_WIDTH; j < TG_SPAN; j += TG_STRIDE) {
        sum += tg_vector_abs(tg_load(&a->slope[j]));
    }
    a->remainder = tg_pad(tg_vector_total(sum) + more, TG_SPAN + TG_LANES);
    a->size = tg_pad(tg_size_over_box(a->slope, set) + a->remainder, TG_NZ + TG_LANES + 2);
}

/* tg_ode_inclusion.c */

/* Make the inclusion of one of a phase's `substeps`, from the rate's forms over the set `path`. */
void tg_make_inclusion(const tg_set *path, const tg_form *source, int phase, int substeps,
                       tg_inclusion *inclusion);

/* Solve it from the workspace's start, by a series of that order. False if its error cannot be
 * bounded. */
bool tg_solve_inclusion(const tg_set *set, int order, tg_ode_work *work);

/* tg_ode_channel.c */

/* Where the early unknown of a channel lies among the slopes. The late one follows it. */
static inline int tg_pair_of(int channel, int segment) {
    return TG_WIDTH + (2 * ((channel * TG_SEGMENTS) + segment));
}

/* Make the solution's end the start of the next substep. This one may be its segment's `first`. */
void tg_end_substep(const tg_set *set, const tg_solution *solution, int segment, bool first,
                    tg_affine *start);

/* tg_ode_path.c */

/* A substep whose solution is in the workspace. */
typedef struct {
    const tg_step_task *task;
    const tg_set *path;    /* holds the whole substep */
    const tg_real *radius; /* of each state at its start */
    bool opening;          /* it is the first of a plan */
} tg_enclosed_substep;

/* What (1 - t) a + t b + t (1 - t) c can be, for t from 0 to 1. */
tg_interval tg_chord_range(tg_interval a, tg_interval b, tg_interval c);

/* Make `framed` the set of (x, u, v, d), for states that are within their frame's `remainder` of
 * its slope . dz, and within `radius` of its centre. If `radius` is NULL, its `size` serves. */
void tg_frame_set(const tg_set *set, const tg_affine *frame, const tg_real *radius, tg_set *framed);

/* Widen the boxes to hold the substep. False if a constraint is undefined on it. */
bool tg_cover_substep(const tg_enclosed_substep *substep, tg_path_boxes *boxes,
                      tg_certifier_work *work);

#endif
