/* Whether one step of the plant, as it was measured, fits the model and the bounds. */
#ifndef TG_TRANSITION_H
#define TG_TRANSITION_H

#include "../common/tg_model.h"

typedef struct {
    int step;
    const tg_real *from; /* the measurement at `step` */
    const tg_real *u;    /* the input that was applied there */
    const tg_real *to;   /* the next measurement */
} tg_transition;

typedef enum {
    TG_FIT_POSSIBLE,   /* nothing shows that the step is impossible */
    TG_FIT_IMPOSSIBLE, /* it is proved to be */
    TG_FIT_UNKNOWN     /* the model cannot be enclosed there */
} tg_fit;

/* Judge the step with the disturbance bounds multiplied by `factor`. If it is impossible, `state`
 * receives the index of the state that did most to show it. */
tg_fit tg_transition_fits(const tg_data *data, const tg_transition *transition, tg_real factor,
                          tg_certifier_work *work, int *state);

#endif
