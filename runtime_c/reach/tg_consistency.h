/* The consistency test: whether a measured step of the plant fits the model and the bounds. */
#ifndef TG_CONSISTENCY_H
#define TG_CONSISTENCY_H

#include "tg_model.h"
#include "tg_start.h"

typedef struct {
    int step;
    tg_state_set from; /* the state at `step` */
    const tg_real *u;  /* the input that was applied there */
    tg_state_set to;   /* the state one step later */
} tg_transition;

typedef enum {
    TG_CONSISTENT,   /* nothing shows that the step is impossible */
    TG_INCONSISTENT, /* the step is proved to be impossible */
    TG_UNDECIDED     /* the model cannot be enclosed there */
} tg_consistency;

typedef struct {
    int state;      /* the one that did most to show that the step is impossible, or TG_NO_STATE */
    tg_real factor; /* an estimate of the least multiple of the bounds that explains the step */
} tg_finding;

/* Test the step with the disturbance bounds multiplied by `factor`. */
TG_NEVER_INLINED tg_consistency tg_test_consistency(const tg_data *data,
                                                    const tg_transition *transition, tg_real factor,
                                                    tg_certifier_work *work, tg_finding *finding);

#endif
