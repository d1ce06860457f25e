/* Counting the work that the guard does, and bounding how far a call can pass its limit. */
#include "../guard/tg_monitor_settings.h"
#include "tg_search.h"

#if TG_LOOPS
#include "tg_fit.h"
#endif

void tg_reset_meter(tg_planner *planner) {
    planner->meter.spent = TG_ZERO;
}

void tg_charge_monitor(tg_planner *planner, const tg_data *data) {
    tg_charge(&planner->meter, tg_consistency_work(data), 1);
}

#if TG_LOOPS
void tg_meter_certificate(tg_planner *planner) {
    planner->shared.certifier.loop_steps = 0U;
    planner->shared.certifier.gain_steps = 0U;
}

void tg_charge_loop(tg_planner *planner, const tg_data *data) {
    const tg_certifier_work *work = &planner->shared.certifier;
    planner->meter.spent += (tg_certifying_work(data) * (tg_real)work->loop_steps) +
                            (TG_WORK_GAIN * (tg_real)work->gain_steps);
}
#else
void tg_meter_certificate(tg_planner *planner) {
    (void)planner;
}

void tg_charge_loop(tg_planner *planner, const tg_data *data) {
    (void)planner;
    (void)data;
}
#endif

void tg_charge_certificate(tg_planner *planner, const tg_data *data) {
    tg_charge_loop(planner, data);
    tg_charge(&planner->meter, tg_certifying_work(data), (TG_N + 1) - planner->candidate.start);
}

/* Before the first look at the meter come the monitor's tests: of this measurement, and of the
 * last if that is still to be done; and in tg_commit a certificate. Between two looks lies one
 * sweep with its line search, a loop's fitting and a certificate; or a linearisation; or a
 * certificate and the start of a recovery; or the certificates of one block of the sensitivity. */
tg_real tg_most_overrun(const tg_planner *planner, const tg_data *data) {
    const tg_real steps = (tg_real)(TG_N + 1);
    const tg_real one_step = tg_certifying_work(data);
#if TG_LOOPS
    const tg_real round = (tg_real)data->rules.most_steps * one_step;
    const tg_real fitting = round + ((tg_real)TG_RICCATI_STEPS * TG_WORK_GAIN);
    const tg_real certificate = (steps * one_step) + (TG_TWO * round);
#else
    const tg_real fitting = TG_ZERO;
    const tg_real certificate = steps * one_step;
#endif
    const tg_real search =
        steps * (TG_WORK_SWEEP + ((tg_real)TG_LINE_SEARCH_TRIALS * TG_WORK_TRIAL));
    const tg_real recovery = ((tg_real)TG_RECOVERY_ROLLOUTS * steps * TG_WORK_ROLLOUT) +
                             ((tg_real)(TG_BACK_OFF_STEPS + 1) * one_step);
    const int nudges = (planner->tuning.sensitivity != 0) ? TG_NU : 0;
    tg_real most = tg_max(search + fitting, recovery) + certificate;
    most = tg_max(steps * TG_WORK_LINEARISE, most);
    most = tg_max((tg_real)nudges * certificate, most);
    most = tg_max(
        ((tg_real)(2 * TG_MOST_CONSISTENCY_TESTS) * tg_consistency_work(data)) + certificate, most);
    return most;
}
