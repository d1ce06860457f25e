/* Counting the work that the guard does, and bounding how far a call can pass its limit. */
#include "../guard/tg_monitor_settings.h"
#include "../reach/tg_tuning.h"
#include "tg_most_work.h"
#include "tg_pace.h"

void tg_reset_meter(tg_planner *planner) {
    planner->meter.spent = TG_ZERO;
    planner->converged = 0;
}

void tg_charge_monitor(tg_planner *planner, const tg_data *data) {
#if TG_RESUMABLE
    (void)data;
    planner->meter.spent += planner->shared.certifier.tally + TG_WORK_ESTIMATE;
#else
    tg_charge(&planner->meter, tg_consistency_work(data), 1);
#endif
}

#if TG_LOOPS
void tg_meter_certificate(tg_planner *planner) {
    planner->shared.certifier.loop_steps = 0U;
    planner->shared.certifier.response_steps = 0U;
    planner->shared.certifier.supports = 0U;
}

static void charge_loop(tg_planner *planner, const tg_data *data) {
    const tg_certifier_work *work = &planner->shared.certifier;
    planner->meter.spent += TG_WORK_RESPONSE * (tg_real)work->response_steps;
    if (!TG_RESUMABLE) {
        planner->meter.spent += (tg_certifying_work(data) * (tg_real)work->loop_steps) +
                                (TG_WORK_SUPPORT * (tg_real)work->supports);
    }
}
#else
void tg_meter_certificate(tg_planner *planner) {
    (void)planner;
}

static void charge_loop(tg_planner *planner, const tg_data *data) {
    (void)planner;
    (void)data;
}
#endif

void tg_charge_certificate(tg_planner *planner, const tg_data *data) {
    const tg_real before = planner->meter.spent;
    charge_loop(planner, data);
    tg_charge_tube(&planner->meter, data, &planner->shared.certifier,
                   (TG_N + 1) - planner->candidate.start);
    tg_expect_certificate(planner, planner->meter.spent - before);
}

/* Before the first look at the meter come the monitor's tests: of this measurement, and of the
 * last if that is still to be done; and in tg_commit a certificate. Between two looks lies one
 * sweep with its line search, a loop's gain and a certificate; or a linearisation; or a
 * certificate and the start of a recovery; or the certificates of one block of the sensitivity. */
tg_real tg_most_overrun(const tg_planner *planner, const tg_data *data) {
    const tg_real steps = (tg_real)(TG_N + 1);
    const tg_real one_step = tg_most_certifying(data);
#if TG_LOOPS
    const tg_real fitting = (tg_real)TG_N * TG_WORK_GAIN;
    const int of_orbit = (TG_LOOP_ROUNDS + (2 * TG_MOST_SUMS) + 1) * TG_ORBIT;
    const tg_real test = ((tg_real)(TG_LOOP_ROUNDS + 2 + of_orbit) * one_step) +
                         ((tg_real)TG_MOST_SUMS * (tg_real)data->rules.most_steps *
                          (TG_WORK_RESPONSE + TG_MOST_SUPPORT));
    const tg_real one_case = ((steps + (tg_real)((TG_LEAD_INS * TG_N) + 2)) * one_step) +
                             ((tg_real)(TG_LEAD_INS + 1) * test);
#else
    const tg_real fitting = TG_ZERO;
    const tg_real one_case = steps * one_step;
#endif
    const tg_real certificate = (tg_real)TG_CASES * one_case;
    const tg_real search =
        steps * (TG_WORK_SWEEP + TG_WORK_PROXIMAL +
                 ((tg_real)TG_LINE_SEARCH_TRIALS * (TG_WORK_TRIAL + TG_WORK_PROXIMAL)));
    const tg_real recovery = ((tg_real)TG_RECOVERY_ROLLOUTS * steps * TG_WORK_ROLLOUT) +
                             ((tg_real)(TG_CASES * (TG_BACK_OFF_STEPS + 1)) * one_step);
    const int nudges = (planner->tuning.sensitivity != 0) ? TG_NU : 0;
    tg_real most = tg_max(search + fitting, recovery) + certificate;
    most = tg_max(steps * TG_WORK_LINEARISE, most);
    most = tg_max((tg_real)nudges * certificate, most);
    most = tg_max(
        ((tg_real)(2 * TG_MOST_CONSISTENCY_TESTS) * tg_most_consistency(data)) + certificate, most);
    return most;
}
