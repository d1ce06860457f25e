/* A step as TG_SUBSTEPS substeps of TG_STAGES evaluations of the rate each. */
#ifndef TG_SCHEME_H
#define TG_SCHEME_H

#include "../arith/tg_vector.h"
#include "tg_model.h"

/* Add weight * (element `source` of the substep's rates, stage after stage) to state `row`. */
typedef struct {
    tg_real weight; /* an exact value, rounded to tg_real */
    int row;
    int source;
} tg_coupling;

/* Those from tg_first_coupling[s] on, in the order of their rows, lead from the substep's start to
 * the argument of stage s + 1 or, after the last stage, to its end. */
extern const tg_coupling tg_couplings[];
extern const int tg_first_coupling[];

/* The same from the TG_SOURCES results of the rate's tape: each state's own part of its rate, then
 * the nonlinear terms that several share. */
extern const tg_coupling tg_source_couplings[];
extern const int tg_first_source_coupling[TG_STAGES + 1];

#endif
