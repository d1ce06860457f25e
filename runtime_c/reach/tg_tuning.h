/* Every tuned number of reach/, and what it buys. The argument for soundness uses none of their
 * values, unless a comment says so. The counts of roundings, which it does fix, stand with their
 * sums. TG_PERIOD sizes the workspace, so it is in tg_private_reach.h. */
#ifndef TG_TUNING_H
#define TG_TUNING_H

#include "../arith/tg_real.h"

/* Order reduction. A score is what boxing a generator adds to the set, relative to its radii. */

/* Generators that score less are boxed. A larger value leaves fewer, so each step is quicker. */
#define TG_SMALL_SCORE TG_REAL(0x1p-16)

/* Each unit of coarseness adds this to that. */
#define TG_COARSE_SCORE TG_REAL(0x1p-11)
#define TG_USUAL_SCORE (TG_SMALL_SCORE + (TG_COARSENESS * TG_COARSE_SCORE))

/* A sharp set has this in place of each share of a radius that the others give up to save time. */
#define TG_SHARP_SHARE TG_REAL(0x1p-24)

/* While too many generators exceed the threshold, it rises by this factor, at most so often. From
 * TG_SHARP_SHARE, that reaches any score that more than TG_KEPT generators can have. */
#define TG_THRESHOLD_GROWTH TG_REAL(1.25)
#define TG_THRESHOLD_ROUNDS 64

/* Two generators are merged if that costs less than this, and than this share of the threshold.
 * It is stricter than boxing, to spare a limit that lies across a long, thin set. */
#define TG_MERGE_SCORE TG_REAL(0x1p-20)
#define TG_MERGE_SHARE TG_REAL(0.0625)

/* Order reduction by absorbing. A cost is the length that the generators gain, in coordinates in
 * which the set is round. */

/* So many generators remain for each state, but no more than TG_KEPT in all. Fewer make the set
 * wider, and leave room for a longer period. */
#define TG_ABSORBING_ORDER 20
#if TG_SENSORS > 0
#define TG_AFTER_ABSORBING TG_ESTIMATE_COLUMNS /* with which a tube starts */
#else
#define TG_AFTER_ABSORBING (TG_KEPT - TG_LARGER(TG_KEPT - (TG_ABSORBING_ORDER * TG_NC), 0))
#endif
#define TG_ABSORBING_PERIOD (TG_PERIOD + ((TG_KEPT - TG_AFTER_ABSORBING) / TG_NEW_COLUMNS))

/* The threshold starts at this share of the usual score, times the total length. While too many
 * remain, it rises by the factor, at most so often. That reaches any cost. */
#define TG_ABSORBED_SHARE TG_REAL(0x1p-9)
#define TG_ABSORBING_GROWTH TG_REAL(2.0)
#define TG_ABSORBING_ROUNDS 40

/* What goes along the axes counts so many times, since it will be absorbed again. */
#define TG_REST_COST TG_REAL(2.0)

/* These ridges keep the axes independent where the set is flat, and a fit bounded where two
 * partners are parallel. */
#define TG_SHAPE_RIDGE TG_REAL(0x1p-14)
#define TG_PARTNER_RIDGE TG_REAL(0x1p-24)

/* A partner's cosine exceeds this, so that rounding cannot make one of a decoupled state. */
#define TG_LEAST_COSINE TG_REAL(0.25)

/* A smaller share of a radius is left out of the choice, where its square could underflow. */
#define TG_LEAST_ENTRY TG_REAL(0x1p-48)

/* Products with the generators. */

/* So many rows share one pass over the generators, which is then read once for them all. */
#define TG_BATCH (TG_WIDE ? 12 : 3)

/* With few states and vector registers, so many rows are summed at once, to hide the latency. */
#define TG_ROWS_AT_ONCE 3

/* With many states, a block has so many vectors of each row, which stay in registers. */
#define TG_BLOCK 8

/* The same for two sums of a stage's rows at once. */
#define TG_PAIR_BLOCK 4

/* A product's remainder that is below this share of its linear part is not worth two passes over
 * the generators. */
#define TG_SMALL_PRODUCT TG_REAL(0.015625)

/* A step of several stages. */

/* A stage's remainder that scores less is boxed, which spares the next set a generator. */
#define TG_SMALL_REMAINDER TG_REAL(0x1p-10)

/* A pool gathers one source's remainders for this part of a step. More parts lose less to the
 * turning of those remainders, and give the next set more generators. The argument needs at least
 * one, so that the last substep empties the pools. */
#define TG_POOL_SEGMENTS 4

/* A coarse step is accepted if each remainder is below this share of its state's radius, times the
 * coarseness. A larger value takes more steps the quick way. */
#define TG_COARSE_TOLERANCE TG_REAL(0x1p-6)
#define TG_USUAL_TOLERANCE (TG_COARSENESS * TG_COARSE_TOLERANCE)

/* If every radius of a tube is below this share of its room, the coarseness grows by the square of
 * the ratio, up to the second number. The coarse step's tolerance follows up to the third, and the
 * threshold for boxing up to TG_COARSENING. A larger share saves time, and loses margin. */
#define TG_WIDE_SHARE TG_REAL(0.2)
#define TG_MOST_COARSENING TG_REAL(32.0)
#define TG_MOST_LENIENCY TG_REAL(8.0)

/* A state that hardly moves, such as a quaternion's first element, is mostly remainder. So that it
 * does not forbid the coarse step, up to so many radii are added to its radius, but no more than
 * this share of its value and of its scale. */
#define TG_ALLOWANCE_RADII TG_REAL(7.0)
#define TG_ALLOWANCE_SHARE TG_REAL(0x1p-8)

/* A step of the differential equation. */

/* The most substeps, and the most terms of the series. It bounds the work. */
#define TG_MOST_FINENESS 64

/* A coarse step has one substep for so many. A refusal costs less if it has fewer. */
#define TG_COARSE_SUBSTEPS 3

/* In so many first steps of a plan, it must keep every limit. */
#define TG_EARLY_STEPS 4

/* A phase's share of the substeps is scaled by this before it is rounded up, so that rounding
 * cannot add one. */
#define TG_NEARLY_ONE TG_REAL(0.999)

/* So many a priori enclosures are tried in a substep. It bounds the work. */
#define TG_PICARD_TRIES 5

/* The first of them adds to the predicted path these multiples of its radius, of the distance that
 * it travels, of its error and of a negligible radius. More saves tries and widens the remainders.
 */
#define TG_MARGIN_RADIUS TG_REAL(0x1p-6)
#define TG_MARGIN_TRAVEL TG_REAL(0x1p-4)
#define TG_MARGIN_ERROR TG_REAL(8.0)
#define TG_MARGIN_NEGLIGIBLE TG_REAL(0x1p-12)

/* A state whose extent enters no remainder gets so many margins, since they cost nothing. */
#define TG_LINEAR_MARGINS TG_REAL(64.0)

/* A further try multiplies the margin of each state that did not fit by this. The others keep
 * theirs, since their extents would only add to that state's remainder. */
#define TG_MARGIN_GROWTH TG_REAL(2.0)

/* The bound on a solution's error is sought in so many rounds, and one for each state. Each guesses
 * this multiple of the last. A larger multiple closes sooner, on a wider bound. */
#define TG_COMPARISON_ROUNDS 16
#define TG_COMPARISON_GROWTH TG_REAL(1.125)

/* When a channel's generators are merged, this ridge decides between two that are parallel, so that
 * rounding does not. It is so many TG_EPS, but at least the second. */
#define TG_CHANNEL_RIDGE TG_REAL(256.0)
#define TG_LEAST_CHANNEL_RIDGE TG_REAL(0x1p-26)

/* Two that are nearly opposite would fit a third only by growing much. So a fit by both is refused
 * if the squares of its parts exceed this multiple of its own. */
#define TG_CHANNEL_GROWTH TG_REAL(4.0)

/* The terminal test. */

/* The response is summed until what is still to come is below this share of it. The polytope may be
 * wider by as much, and a smaller share takes more steps. */
#define TG_TAIL_SHARE TG_REAL(0x1p-7)
#define TG_SHARP_TAIL_SHARE TG_REAL(0x1p-12)

/* The start's support is taken when a chord would deviate by that share too, or is this long. */
#define TG_LONGEST_CHORD 32

/* No sum has more steps. Soundness needs that their roundings number fewer than 2^18. */
#define TG_MOST_RESPONSE_STEPS 16384

/* A guess of the polytope passes through the tail so often, and gains this multiple of that share.
 */
#define TG_TAIL_ROUNDS 3
#define TG_POLYTOPE_MARGIN TG_REAL(0.125)

/* It allows for this multiple of the last excess of the remainder. A larger one closes in fewer
 * rounds, on a wider polytope. There are at most so many. */
#define TG_EXCESS_GROWTH TG_REAL(1.25)
#define TG_SHARP_EXCESS_GROWTH TG_REAL(1.0625)
#define TG_LOOP_ROUNDS 24

/* An excess has no sign and no direction. So if it widens the response by this factor, the linear
 * model is fitted anew, and the response is summed again, up to so many times in all. Before that,
 * the polytope grows until it would hold the last multiple of what the remainder is estimated to
 * gain. */
#define TG_REFIT_GROWTH TG_REAL(1.125)
#define TG_MOST_SUMS 3
#define TG_ESTIMATE_GROWTH TG_REAL(1.0625)

/* A sharp tube whose loop fails is taken a window further, so often. */
#define TG_LEAD_INS 2

/* The consistency test. */

/* Lawson's iteration proposes directions for so many rounds. More notice smaller breaches. */
#define TG_LAWSON_ROUNDS 16

/* No weight of it falls below this, so that one which has shrunk can grow again. */
#define TG_LEAST_WEIGHT TG_REAL(1e-4)

/* This share of the diagonal keeps its equations definite where the set is flat. */
#define TG_LAWSON_RIDGE ((tg_real)(4 * TG_NX) * TG_EPS)

/* A state that need not return is left out from this size on, before its products overflow. */
#define TG_LARGEST_STATE (TG_ONE / TG_TINY)

/* Those that depend on the precision. */

/* In the order reduction, an entry below TG_ROUNDING_LEVEL of its state counts as rounding and does
 * not score. Such generators would otherwise fill a set in single precision. That holds only of a
 * state whose radius is below TG_ROUNDING_RADIUS such levels. In a wider one, small entries are
 * real, and boxing them loses what the feedback cancels.
 *
 * A simulated plant rounds too, by up to about TG_PLANT_ROUNDING of the terms that make a state,
 * and a differential equation's integrator errs by more. The consistency test allows for it, to
 * avoid alarms in simulation. It also covers that test's own rounding, so it must be at least 4
 * TG_EPS. */
#define TG_ROUNDING_RADIUS TG_REAL(8.0)
#if TG_SINGLE
#define TG_ROUNDING_LEVEL (TG_REAL(32.0) * TG_EPS)
#define TG_PLANT_ROUNDING (TG_REAL(4.0) * TG_EPS)
#else
#define TG_ROUNDING_LEVEL TG_ZERO
#define TG_PLANT_ROUNDING (TG_CONTINUOUS ? TG_REAL(0x1p-30) : TG_REAL(0x1p-44))
#endif

/* The estimator */

/* A learned constant's row is replaced once its radius is so many times the width of its bounds. */
#define TG_LOOSEST_ROW TG_REAL(4.0)

/* Each step whose readings the model cannot explain widens the states' set by this factor. */
#define TG_RECOVERY_GROWTH TG_REAL(2.0)

#endif
