/* What is known of the plant at one step. The guard makes these, in tg_state.h. */
#ifndef TG_START_H
#define TG_START_H

#include "../arith/tg_real.h"
#include "../include/tg_private_data.h"

/* The true state is within radius[j] of centre[j], besides the rounding of that centre. */
typedef struct {
    const tg_real *centre; /* TG_NX */
    const tg_real *radius; /* TG_NX */
} tg_state_set;

/* Where a tube begins. */
typedef struct {
    tg_state_set state;
    const tg_real *previous; /* TG_NU: the input of the step before */
#if (TG_SENSORS > 0) && TG_HAS_CERTIFIER
    const tg_state_estimate *estimate; /* unless it is NULL, it takes the place of `state` */
    const tg_real *observer;           /* TG_NOBS: its state, exactly */
#endif
} tg_start;

#endif
