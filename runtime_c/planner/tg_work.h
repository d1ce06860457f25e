/* What each piece of work counts for, at one step of the horizon. The unit is about one instruction
 * of a Cortex-M7. These are estimates from the model's sizes, and the same on every target. A
 * resumable controller counts its enclosures by reach/tg_tally.h, and any other as usual ones. */
#ifndef TG_WORK_H
#define TG_WORK_H

#include "../reach/tg_cases.h"
#include "../reach/tg_model.h"
#include "../reach/tg_tally.h"
#include "tg_settings.h"

#define TG_WORK_GAIN                                                                               \
    ((tg_real)((4 * TG_NNZ_SLOPES * TG_NX) + (2 * TG_NU * TG_NXU * TG_NXU) + TG_WORK_GAIN_OVERHEAD))
#define TG_WORK_SWEEP                                                                              \
    ((tg_real)((6 * TG_NNZ_TRANSITION * TG_NS) + (3 * TG_NU * TG_NT * TG_NT) +                     \
               (TG_WORK_SWEEP_ROW * TG_NR)))
/* What proximal terms add to a sweep or a trial. */
#define TG_WORK_PROXIMAL ((tg_real)(40 + (25 * TG_NXU)))
#define TG_WORK_TRIAL                                                                              \
    ((tg_real)(TG_WORK_NEXT + TG_WORK_COST + (4 * TG_NU * TG_NT) + (TG_WORK_TRIAL_ROW * TG_NR)))
#define TG_WORK_LINEARISE                                                                          \
    ((tg_real)(TG_WORK_EXPAND + (2 * TG_WORK_COST) + (4 * TG_NNZ_TRANSITION) +                     \
               (TG_WORK_LINEARISE_ROW * TG_NR)))

/* A step of the sums of a loop's response, and a pass of its faces over the plan's last set. */
#define TG_WORK_RESPONSE                                                                           \
    ((tg_real)(TG_FACES * ((3 * TG_NC * (TG_NZ + TG_CARRIED + 15)) + 200 +                         \
                           (20 * TG_NOBS * (TG_NOBS + TG_SENSORS)))))
#define TG_WORK_SUPPORT ((tg_real)(2 * TG_WORK_SET))

#if TG_SENSORS > 0
#define TG_WORK_COVARIANCE ((tg_real)((10 * TG_NX * TG_NX * (TG_NX + TG_SENSORS))))
#define TG_WORK_KALMAN                                                                             \
    ((TG_TWO * TG_WORK_COVARIANCE) + (tg_real)(((TG_ND + 1) * TG_WORK_NEXT) + TG_WORK_SLOPES))
#else
#define TG_WORK_KALMAN TG_ZERO
#endif

/* A rollout of a stored law, with its gains and its cost. */
#define TG_WORK_ROLLOUT (TG_WORK_TRIAL + TG_WORK_GAIN + (tg_real)TG_WORK_SLOPES)

static inline tg_real tg_enclosing_work(const tg_data *data) {
#if TG_CONTINUOUS
    return (tg_real)TG_WORK_ENCLOSE * (tg_real)data->fineness.substeps;
#else
    (void)data;
    return (tg_real)TG_WORK_ENCLOSE;
#endif
}

/* A step of the sets, with the rollout that they are about. */
static inline tg_real tg_certifying_work(const tg_data *data) {
    return tg_enclosing_work(data) + (tg_real)TG_WORK_SET + TG_WORK_ROLLOUT;
}

/* One test of a measurement for consistency with the model. */
static inline tg_real tg_consistency_work(const tg_data *data) {
    return tg_enclosing_work(data) +
           (tg_real)(TG_WORK_CONSISTENCY_PRODUCTS * TG_NX * TG_NX * (TG_NX + TG_ND));
}

static inline void tg_charge(tg_meter *meter, tg_real each, int steps) {
    meter->spent += each * (tg_real)steps;
}

/* For the sets of so many steps, in every case, which have just been worked out. */
static inline void tg_charge_tube(tg_meter *meter, const tg_data *data,
                                  const tg_certifier_work *work, int steps) {
#if TG_RESUMABLE
    (void)data;
    meter->spent += work->tally + ((TG_WORK_ROLLOUT + TG_WORK_KALMAN) * (tg_real)steps);
#else
    (void)work;
    tg_charge(meter, (tg_real)tg_count_cases(data) * tg_certifying_work(data), steps);
#endif
}

static inline bool tg_has_run_out(const tg_budget *budget, const tg_meter *meter) {
    return (meter->spent >= meter->most) ||
           ((budget->time_is_up != NULL) && (budget->time_is_up(budget->user) != 0));
}

#endif
