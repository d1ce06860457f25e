/* Bounds on what reach/tg_tally.h counts. Each takes every set to be full, every quick attempt to
 * be refused, and every table to be covered whole. */
#ifndef TG_MOST_WORK_H
#define TG_MOST_WORK_H

#include "../reach/tg_tally.h"
#include "tg_work.h"

#if TG_RESUMABLE
#if TG_SENSORS > 0
/* An update of the estimate, besides its enclosures. */
#define TG_WORK_ESTIMATE                                                                           \
    ((tg_real)TG_ESTIMATE_COLUMNS *                                                                \
     (TG_RATE_REDUCTION_COLUMN +                                                                   \
      (tg_real)((6 * TG_NX * (TG_NX + TG_SENSORS)) + (20 * TG_NE * (TG_SENSORS + 2)))))
#else
#define TG_WORK_ESTIMATE TG_ZERO
#endif

/* Of a pass over a set with at most so many generators, or over a polytope if that is negative. */
static inline tg_real tg_most_pass(int columns) {
    return TG_RATE_PASS +
           ((columns < 0) ? TG_RATE_PASS_POLYTOPE : (TG_RATE_PASS_COLUMN * (tg_real)columns));
}

/* A tape's work, the most that its tables and general rules add, and its most passes. */
#define TG_MOST_OF_TAPE(fixed, extra, passes, pass)                                                \
    ((tg_real)(fixed) + (tg_real)(extra) +                                                         \
     ((tg_real)(passes) * ((pass) + (TG_HALF * TG_RATE_COMBINING))))

static inline tg_real tg_most_constraints(tg_real pass) {
    return TG_MOST_OF_TAPE(TG_WORK_PATH, TG_WORK_PATH_EXTRA, TG_WORK_PATH_PASSES, pass);
}

static inline tg_real tg_most_readings(tg_real pass) {
    return TG_MOST_OF_TAPE(TG_WORK_SENSORS, TG_WORK_SENSORS_EXTRA, TG_WORK_SENSORS_PASSES, pass);
}

/* Of tg_enclose_step, if a pass takes at most that much. */
static inline tg_real tg_most_enclosure(const tg_data *data, tg_real pass) {
    const tg_real tape =
        TG_MOST_OF_TAPE(TG_WORK_DYNAMICS, TG_WORK_DYNAMICS_EXTRA, TG_WORK_DYNAMICS_PASSES, pass);
#if TG_CONTINUOUS
    const int asked = tg_within(data->fineness.substeps, 1, TG_MOST_FINENESS);
    const int order = tg_within(data->fineness.order, 2, TG_MOST_FINENESS);
    const int fewer = (asked > 1) ? ((asked / TG_COARSE_SUBSTEPS) + TG_PHASES) : 0;
    const tg_real inclusion = tape + TG_RATE_INCLUSION;
    const tg_real solution = ((tg_real)(order + TG_TERMS_BESIDES) * TG_RATE_SERIES_TERM) +
                             ((tg_real)TG_WORK_CURVED * pass);
    const tg_real substep = ((tg_real)TG_PICARD_TRIES * (inclusion + solution)) + solution +
                            TG_RATE_SUBSTEP + tg_most_constraints(pass) +
                            ((tg_real)((2 * TG_NH) + TG_NX) * pass);
    return ((tg_real)(asked + (TG_PHASES - 1) + fewer) * substep) +
           ((tg_real)(2 * TG_PHASES) * inclusion);
#elif TG_PAPER || (TG_STAGES == 0)
    (void)data;
    return tape;
#else
    const tg_real coarse =
        TG_MOST_OF_TAPE(TG_WORK_COARSE, TG_WORK_COARSE_EXTRA, TG_WORK_COARSE_PASSES, pass);
    const tg_real stage = tape + TG_RATE_STAGE + ((tg_real)TG_WORK_CURVED * pass);
    (void)data;
    return (tg_real)TG_SUBSTEPS *
           (((tg_real)(TG_COARSE_STEP * (1 + TG_WIDE)) * coarse) + ((tg_real)TG_STAGES * stage));
#endif
}

/* Of tg_extend_tube, as far as the limits of a set with at most so many generators. */
static inline tg_real tg_most_sample(int columns) {
    const tg_real pass = tg_most_pass(columns);
    return tg_most_constraints(pass) + tg_most_readings(pass) + ((tg_real)TG_NH * pass) +
           TG_RATE_TUBE;
}

/* The same, with the step that follows. */
static inline tg_real tg_most_extension(const tg_data *data, int columns) {
    return tg_most_sample(columns) + tg_most_enclosure(data, tg_most_pass(columns)) +
           ((tg_real)columns * (TG_RATE_TUBE_COLUMN + TG_RATE_REDUCTION_COLUMN));
}

static inline tg_real tg_most_tube_step(const tg_data *data) {
    return tg_most_extension(data, TG_MOST_COLUMNS);
}

/* Of a tube's first step, and the limits of its second. */
static inline tg_real tg_most_first_steps(const tg_data *data) {
    const int columns = (TG_SENSORS > 0) ? TG_MOST_COLUMNS : (TG_NCONST + (3 * TG_NEW_COLUMNS));
    return tg_most_extension(data, columns) + tg_most_sample(columns);
}

#if TG_LOOPS
/* Of a pass of the polytope's faces over the tube's set. */
#define TG_MOST_SUPPORT ((tg_real)TG_FACES * tg_most_pass(TG_MOST_COLUMNS))

/* Of the enclosures in a stage of the terminal test. An orbit's round may have two. */
static inline tg_real tg_most_test_stage(const tg_data *data) {
    const tg_real pass = tg_most_pass(-1);
    return ((tg_real)((TG_ORBIT > 0) ? 2 : 1) * tg_most_enclosure(data, pass)) +
           tg_most_constraints(pass) + (TG_TWO * tg_most_readings(tg_most_pass(TG_MOST_COLUMNS))) +
           ((tg_real)TG_NH * pass) + TG_MOST_SUPPORT;
}
#else
#define tg_most_test_stage(data) TG_ZERO
#endif

/* Of any step of a whole certificate, with its rollout. */
static inline tg_real tg_most_certifying(const tg_data *data) {
    return tg_max(tg_most_tube_step(data), tg_most_test_stage(data)) + TG_WORK_ROLLOUT +
           TG_WORK_KALMAN;
}

/* Of all that tg_charge_monitor charges for a test of each state by itself, or for one update of
 * the estimate. */
static inline tg_real tg_most_plain_test(const tg_data *data) {
#if TG_SENSORS > 0
    const tg_real pass = tg_most_pass(TG_MOST_COLUMNS);
    return tg_most_enclosure(data, pass) + tg_most_readings(pass) + TG_WORK_ESTIMATE;
#else
    return tg_most_enclosure(data, tg_most_pass(TG_NCONST + TG_NX)) + TG_RATE_TEST;
#endif
}

/* The same with every direction that a test may try. */
static inline tg_real tg_most_consistency(const tg_data *data) {
    const int directions = (TG_SENSORS > 0) ? 0 : ((2 * TG_LAWSON_ROUNDS) + 1);
    return tg_most_plain_test(data) + ((tg_real)directions * TG_RATE_DIRECTION);
}
#else
/* Every step counts the same. */
#define tg_most_certifying(data) tg_certifying_work(data)
#define TG_MOST_SUPPORT TG_WORK_SUPPORT
#define tg_most_consistency(data) tg_consistency_work(data)
#endif

#endif
