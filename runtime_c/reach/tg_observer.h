/* The law of a controller with sensors. The certifier bounds the rounding of exactly this
 * computation. */
#ifndef TG_OBSERVER_H
#define TG_OBSERVER_H

#include "tg_law.h"

/* `argument` is the observer's state, and then each reading less the one that the law expects.
 * `result` receives the input, and then the observer's next state. */
static inline void tg_apply_observer(const tg_law *law, const tg_real argument[TG_LAW_ARGUMENTS],
                                     tg_real result[TG_LAW_RESULTS]) {
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        tg_real sum = TG_ZERO;
        for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
            sum += law->observer->gain[i][j] * argument[j];
        }
        result[i] = ((i < TG_NU) ? law->u[i] : law->observer->bias[i - TG_NU]) + sum;
    }
}

/* A bound on `times` as many roundings as result i has, while no argument is larger than `size`.
 * One of them is that of a reading's difference. */
static inline tg_real tg_law_rounding(const tg_law *law, int i,
                                      const tg_real size[TG_LAW_ARGUMENTS], int times) {
    tg_real sum = tg_abs((i < TG_NU) ? law->u[i] : law->observer->bias[i - TG_NU]);
    tg_real underflow = TG_ZERO;
    for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
        const tg_real gain = tg_abs(law->observer->gain[i][j]);
        sum += (tg_real)(TG_LAW_ARGUMENTS + 2) * (gain * size[j]);
        underflow += TG_TINY * gain;
    }
    return tg_pad(((tg_real)times * TG_ROUND * sum) + underflow, TG_LAW_ARGUMENTS + 6);
}

/* Whether the law depends on that sensor. */
static inline bool tg_has_gain(const tg_observer *observer, int sensor) {
    bool has = false;
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        has = has || (observer->gain[i][TG_NOBS + sensor] != TG_ZERO);
    }
    return has;
}

/* The row of z that result i stands for. */
static inline int tg_result_row(int i) {
    return (i < TG_NU) ? (TG_NX + i) : (TG_OBSERVER + (i - TG_NU));
}

#endif
