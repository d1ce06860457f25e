/* What each piece of work counts for, at one step of the horizon. The unit is about one operation
 * of a scalar processor. These are estimates from the model's sizes, and the same on every target.
 */
#ifndef TG_WORK_H
#define TG_WORK_H

#include "../reach/tg_cases.h"
#include "../reach/tg_model.h"
#include "tg_settings.h"

#define TG_WORK_GAIN                                                                               \
    ((tg_real)((4 * TG_NNZ_SLOPES * TG_NX) + (2 * TG_NU * TG_NXU * TG_NXU) + TG_WORK_GAIN_OVERHEAD))
#define TG_WORK_SWEEP                                                                              \
    ((tg_real)((4 * TG_NNZ_TRANSITION * TG_NS) + (2 * TG_NU * TG_NT * TG_NT) +                     \
               (TG_WORK_SWEEP_ROW * TG_NR)))
#define TG_WORK_TRIAL                                                                              \
    ((tg_real)(TG_WORK_NEXT + TG_WORK_COST + (4 * TG_NU * TG_NT) + (TG_WORK_TRIAL_ROW * TG_NR)))
#define TG_WORK_LINEARISE                                                                          \
    ((tg_real)(TG_WORK_EXPAND + (2 * TG_WORK_COST) + (4 * TG_NNZ_TRANSITION) +                     \
               (TG_WORK_LINEARISE_ROW * TG_NR)))

/* A step of the sums of a loop's response, and a pass of its faces over the plan's last set. */
#define TG_WORK_RESPONSE ((tg_real)(2 * TG_FACES * TG_NC * (TG_NZ + TG_CARRIED + 12)))
#define TG_WORK_SUPPORT ((tg_real)(2 * TG_WORK_SET))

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

/* The same in every case of a certificate. */
static inline tg_real tg_work_of_cases(const tg_data *data) {
    return (tg_real)tg_count_cases(data) * tg_certifying_work(data);
}

/* One test of a measurement for consistency with the model. */
static inline tg_real tg_consistency_work(const tg_data *data) {
    return tg_enclosing_work(data) +
           (tg_real)(TG_WORK_CONSISTENCY_PRODUCTS * TG_NX * TG_NX * (TG_NX + TG_ND));
}

static inline void tg_charge(tg_meter *meter, tg_real each, int steps) {
    meter->spent += each * (tg_real)steps;
}

static inline bool tg_has_run_out(const tg_budget *budget, const tg_meter *meter) {
    return (meter->spent >= meter->most) ||
           ((budget->time_is_up != NULL) && (budget->time_is_up(budget->user) != 0));
}

#endif
