/* What was recorded for the self-test. */
#ifndef TG_VECTORS_H
#define TG_VECTORS_H

#include "../reach/tg_model.h"
#if TG_HAS_CERTIFIER
#include "../arith/tg_interval.h"
#endif

#if TG_RECEDING
#define TG_RECORDED_STEPS (TG_N + (8 * TG_LOOPS)) /* through the window, and into the loop */
#else
#define TG_RECORDED_STEPS ((TG_N < 32) ? TG_N : 32)
#endif

/* One step of a disturbed flight under the first plan's feedback law. */
typedef struct {
    tg_real x[TG_READINGS];
    tg_real u[TG_NU];
    tg_real tolerance[TG_NU];
#if TG_SENSORS > 0
    tg_real observer[TG_NOBS]; /* its state after the step */
    tg_real observer_tolerance[TG_NOBS];
#endif
} tg_step_vector;

extern const tg_step_vector tg_step_vectors[TG_RECORDED_STEPS];

#if TG_HAS_CERTIFIER
/* The true value of op(a, b) is value + rest, to about twice the precision of tg_real. */
typedef struct {
    tg_op op;
    char name[8];
    tg_real a;
    tg_real b;
    tg_real value;
    tg_real rest;
} tg_library_vector;

extern const tg_library_vector *const tg_library_vectors;
extern const int tg_library_vector_count;

/* How far each side of a box may lie from that of tg_first_plan, besides 2% of its width. */
extern const tg_real tg_box_tolerance[TG_NY];

/* An upper limit, from `step` on, that cuts a box of the first plan. */
typedef struct {
    int limit;
    int step;
    tg_real upper;
} tg_cut_vector;

extern const tg_cut_vector tg_recorded_cut;

#if TG_LOOPS
/* Another gain for the first loop. It is `refused`, unless no input can drive this plant off. */
typedef struct {
    tg_real gain[TG_NU][TG_NX];
    bool refused;
} tg_law_vector;

extern const tg_law_vector tg_recorded_law;
#endif
#endif

#if TG_HAS_OPTIMISER
/* What tg_step must achieve at this step of the recorded flight. */
typedef struct {
    int step;
    bool optimised;
    tg_real most_cost;
} tg_optimiser_vector;

extern const tg_optimiser_vector tg_recorded_optimum;

/* How near tg_filter must come to a wish at the first step, with each input in its `unit`. */
typedef struct {
    tg_real wish[TG_NU];
    tg_real unit[TG_NU];
    tg_real most_distance;
} tg_filter_vector;

#define TG_RECORDED_WISHES 3

extern const tg_filter_vector tg_filter_vectors[TG_RECORDED_WISHES];
#endif

#endif
