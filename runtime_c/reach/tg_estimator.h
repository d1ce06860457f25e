/* The set estimator: a zonotope that holds the states and the learned constants. */
#ifndef TG_ESTIMATOR_H
#define TG_ESTIMATOR_H

#include "tg_sensors.h"

/* An update under way. The truth is in the set, but for an error within `box` in each element. */
typedef struct {
    const tg_data *data;
    tg_certifier_work *work;
    tg_set set;
    tg_real box[TG_NE];
    bool refuted; /* the readings are proved to be impossible; the set then promises nothing */
    int sensor;   /* the first whose reading showed that, or TG_NO_STATE */
} tg_estimator;

/* Make the estimate a box of states, besides the rounding of its centre, with the learned constants
 * anywhere within their stated bounds. */
void tg_box_estimate(tg_data *data, const tg_state_set *states);

/* Begin with the data's estimate. */
void tg_open_estimator(tg_estimator *estimator, const tg_data *data, tg_certifier_work *work);

/* Move it on by the step in row k, with the input u. False if the model cannot be enclosed. It must
 * follow tg_open_estimator directly. */
bool tg_predict_estimate(tg_estimator *estimator, int k, const tg_real u[TG_NU]);

/* Narrow it by the readings that are finite. It must follow one of those two directly. */
void tg_correct_estimate(tg_estimator *estimator, const tg_real reading[TG_SENSORS]);

/* Reduce its order and write it to `estimate`. False, with nothing written, if it is not finite. */
bool tg_close_estimator(tg_estimator *estimator, tg_state_estimate *estimate);

#endif
