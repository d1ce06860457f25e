/* What a tube does differently if the law sees sensors and not the state. Without any, macros stand
 * in. */
#ifndef TG_SENSORS_H
#define TG_SENSORS_H

#include "tg_set.h"

#if TG_SENSORS > 0
/* tg_sensors.c */

/* Enclose each reading over the set, in work->reading. A form's error includes its sensor's, and
 * the rounding of its slope's product with the generators. It is NaN if a sensor is undefined
 * anywhere in the set. This leaves work->result as it is. */
void tg_enclose_readings(const tg_set *set, const tg_data *data, tg_certifier_work *work);

/* out = the sum of weight[j] row[j], in the first `count` columns and up to the next whole vector.
 */
void tg_combine_rows(const tg_real *weight, tg_real (*row)[TG_COLUMNS], int rows, int count,
                     tg_real out[TG_COLUMNS]);

/* As tg_set_close_loop. The observer's rows become those of its next state. */
void tg_close_by_sensors(tg_set *set, const tg_data *data, const tg_law *law, int k,
                         tg_certifier_work *work);

/* Make the states those of the estimate, and with `rows` above TG_NX the first rows of the observer
 * its learned constants. The set keeps its generators in `storage`. */
void tg_set_estimate(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS],
                     const tg_state_estimate *estimate, int rows);

/* The row of z that holds element i of an estimate. */
static inline int tg_estimate_row(int i) {
    return (i < TG_NX) ? i : (TG_OBSERVER + (i - TG_NX));
}
#endif

#if TG_LEARNED > 0
/* tg_learned.c */

/* The stated bounds of learned constant c, rounded outward. They are the same in every row. */
tg_interval tg_stated_bounds(const tg_data *data, int c);

/* Narrow the disturbances that the set has just been given to what it knows of the learned ones. */
void tg_apply_learned(tg_set *set);

/* Let what the set knows of them hold a step later, or at any later step. */
void tg_let_drift(tg_set *set, bool for_ever);
#else
#define tg_apply_learned(set) ((void)0)
#define tg_let_drift(set, for_ever) ((void)0)
#endif

#endif
