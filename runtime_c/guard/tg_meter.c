/* A limit on the work of one call. */
#include "tg_supervisor.h"

#if TG_LOOPS
#include "../planner/tg_fit.h"
#endif

tg_error tg_set_work_limit(tg_controller *controller, tg_real most) {
    tg_error error = tg_enter(controller);
    if ((error == TG_OK) && !(most >= TG_ZERO)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        controller->meter.most = most;
    }
    return error;
}

tg_real tg_work_done(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? controller->meter.spent : TG_ZERO;
}

/* Before the first look at the meter come the monitor's judgements: of this measurement, and of the
 * last if that is still to be done; and in tg_commit a certificate. Between two looks lies one
 * sweep with its line search, a loop's fitting and a certificate; or a linearisation; or a
 * certificate and the start of a recovery; or the certificates of one block of the sensitivity. */
tg_real tg_work_overrun(const tg_controller *controller) {
    tg_real most = TG_ZERO;
    if (tg_check_ready(controller) == TG_OK) {
        const tg_data *data = &controller->mission.data;
        const tg_real steps = (tg_real)(TG_N + 1);
        const tg_real leg = tg_certifying_work(data);
#if TG_LOOPS
        const tg_real round = (tg_real)data->rules.most_steps * leg;
        const tg_real fitting = round + ((tg_real)TG_RICCATI_STEPS * TG_WORK_GAIN);
        const tg_real certificate = (steps * leg) + (TG_TWO * round);
#else
        const tg_real fitting = TG_ZERO;
        const tg_real certificate = steps * leg;
#endif
        const tg_real search = steps * (TG_WORK_SWEEP + ((tg_real)TG_HALVINGS * TG_WORK_TRIAL));
        const tg_real recovery = ((tg_real)TG_RECOVERY_FLIGHTS * steps * TG_WORK_FLIGHT) +
                                 ((tg_real)(TG_BACK_OFF_STEPS + 1) * leg);
        const int nudges = (controller->tuning.sensitivity != 0) ? TG_NU : 0;
        most = tg_max(search + fitting, recovery) + certificate;
        most = tg_max(steps * TG_WORK_LINEARISE, most);
        most = tg_max((tg_real)nudges * certificate, most);
        most =
            tg_max(((tg_real)(2 * TG_MOST_JUDGEMENTS) * tg_judging_work(data)) + certificate, most);
    }
    return most;
}
