/* The count of what the enclosures really do, for the meter of a resumable controller. Nothing that
 * is certified depends on it. The unit is about one instruction of a Cortex-M7. The rates of the
 * tapes are generated, and planner/tg_most_work.h bounds the count. */
#ifndef TG_TALLY_H
#define TG_TALLY_H

#include "tg_zonotope.h"

#if TG_RESUMABLE
#define TG_TALLY(work, amount) ((work)->tally += (amount))
#define TG_RESET_TALLY(work) ((work)->tally = TG_ZERO)

/* Bounding a slope over a set: once, for each generator, and for a polytope. */
#define TG_RATE_PASS ((tg_real)(50 + (4 * TG_NZ) + (3 * TG_NX * TG_NZ)))
#define TG_RATE_PASS_COLUMN ((tg_real)((3 * TG_NG) + 3))
#if TG_LOOPS
#define TG_RATE_PASS_POLYTOPE ((tg_real)(4 * TG_NG * TG_NG * (TG_FACES - TG_NG)))
#else
#define TG_RATE_PASS_POLYTOPE TG_ZERO
#endif

/* The forms that a product's passes are for. */
#define TG_RATE_COMBINING ((tg_real)(200 + (12 * TG_NZ)))

/* A term of a table's cell, and the general rule for a function of one operand or of two. */
#define TG_RATE_CELL_TERM TG_REAL(22.0)
#define TG_RATE_UNARY TG_REAL(950.0)
#define TG_RATE_BINARY TG_REAL(2100.0)

/* The feedback, the limits and the map of a step of the tube: once, and for each generator. */
#define TG_RATE_TUBE ((tg_real)((150 * TG_NZ) + (40 * TG_NY)))
#define TG_RATE_TUBE_COLUMN                                                                        \
    ((tg_real)((((5 * TG_NX * TG_NXU) + (5 * TG_NU * TG_NX)) / 2) + (3 * TG_NXU) + (5 * TG_NC) +   \
               TG_RATE_OBSERVER_COLUMN))
#if TG_SENSORS > 0
#define TG_RATE_OBSERVER_COLUMN                                                                    \
    ((5 * TG_LAW_ARGUMENTS * (TG_LAW_RESULTS + 1)) + (5 * TG_SENSORS * TG_NX))
#else
#define TG_RATE_OBSERVER_COLUMN 0
#endif
#define TG_RATE_REDUCTION_COLUMN                                                                   \
    ((tg_real)((20 * TG_NC) +                                                                      \
               (TG_ABSORBS * 10 * TG_NC * (TG_NC + (TG_NEW_COLUMNS * TG_ABSORBING_PERIOD)))))

/* A stage of a staged step, besides its tape and its passes. */
#define TG_SLOPES_IN_STEP (TG_NZ + TG_POOLS + TG_CARRIED + TG_NX + TG_REMAINDERS)
#define TG_RATE_STAGE ((tg_real)(500 + (TG_SLOPES_IN_STEP * TG_NX * (TG_SOURCES + 20))))

/* A differential equation: an inclusion, with its guess and its test; a term of its series; and the
 * rest of a substep. */
#define TG_RATE_INCLUSION ((tg_real)(TG_NX * (250 + (25 * TG_NZ) + (10 * TG_SLOPES_IN_STEP))))
#define TG_RATE_SERIES_TERM ((tg_real)(TG_NX * (TG_NX + 5) * (TG_SLOPES_IN_STEP + 4)))
#define TG_RATE_SUBSTEP ((tg_real)((TG_NX * 40 * TG_SLOPES_IN_STEP) + (TG_NH * 150 * TG_NZ)))
#define TG_TERMS_BESIDES 4 /* The bounds on a series take as much as so many terms. */

/* A test of consistency, besides its enclosure: once, and for each direction that it tries. */
#define TG_RATE_TEST ((tg_real)(600 + (40 * TG_NX * TG_NZ)))
#define TG_RATE_DIRECTION ((tg_real)((TG_NX + TG_ND) * TG_NX * ((4 * TG_NX) + 90)))

static inline tg_real tg_passes_work(const tg_set *set, int rows) {
    const tg_real over = (set->generator != NULL) ? (TG_RATE_PASS_COLUMN * (tg_real)set->count)
                                                  : TG_RATE_PASS_POLYTOPE;
    return (tg_real)rows * (TG_RATE_PASS + over);
}
#else
#define TG_TALLY(work, amount) ((void)(work))
#define TG_RESET_TALLY(work) ((void)0)
#endif

#endif
