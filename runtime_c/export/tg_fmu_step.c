/* Sampling, and the timing of the outputs.
 *
 * The guarantee assumes that an input acts exactly TG_DELAY steps after its measurement. So the FMU
 * holds each input back, and what is read at a communication point is the input that acts from then
 * on. If a sample, or a change of that input, falls inside a communication step, the step is still
 * taken, with the inputs held; but the timing is then not the guarantee's, and its flags fall.
 * Times within a step of the controller are phases, from 0 to 1. */
#include "tg_fmu.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Phases this close are the same. Each is measured from the latest sample, so that a master's
 * rounding does not add up. */
static const double closeness = 1e-6;
static const double coarsest_clock = 1e-3;

static bool is_on(const tg_fmu_state *state, int variable) {
    return state->value[variable] != 0.0;
}

/* The steps for which the FMU itself holds an input back. */
static double own_delay(const tg_fmu_state *state) {
    return TG_FMU_DELAY - state->value[TG_FMU_EXTERNAL_DELAY];
}

int tg_fmu_exit_initialisation(tg_fmu *fmu) {
    if (!tg_fmu_allows(fmu, TG_FMU_INITIALISING, "exit initialisation")) {
        return TG_FMU_ERROR;
    }
    tg_fmu_state *state = &fmu->state;
    if (!is_on(state, TG_FMU_CONTROLLER_FIRST) && (own_delay(state) < coarsest_clock)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                          "the outputs would come too late: they are read after the step, and the "
                          "problem's delay (%g) less controller.external_delay (%g) leaves no time "
                          "for that. Give the problem a longer delay, or set controller.first if "
                          "the master steps this FMU before the plant",
                          TG_FMU_DELAY, state->value[TG_FMU_EXTERNAL_DELAY]);
    }
    if ((TG_SENSORS > 0) && is_on(state, TG_FMU_RESTART)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                          "controller.restart is not for a controller with an estimator, which "
                          "starts from the problem's initial state, within its initial_error");
    }
    if (tg_fmu_prepare(fmu) != TG_FMU_OK) {
        return TG_FMU_ERROR;
    }
    state->mode = TG_FMU_STEPPING;
    return TG_FMU_OK;
}

/* Tell the log of a flag that is about to fall, in case nobody watches the outputs. */
static int warn(const tg_fmu *fmu, const tg_result *result, double time) {
    const tg_fmu_state *state = &fmu->state;
    int status = TG_FMU_OK;
    if ((result->assumptions_held == 0) && is_on(state, TG_FMU_ASSUMPTIONS_HELD)) {
        const int j = tg_stored_alarm(&state->controller)->state;
        status =
            tg_fmu_log(&fmu->logger, TG_FMU_WARNING,
                       "at t = %.9g, %s shows that an assumption of the guarantee failed: "
                       "check the start, the model, the bounds and the master's timing",
                       time,
                       ((j >= 0) && (j < TG_READINGS)) ? tg_fmu_variables[TG_FMU_STATES + j].name
                                                       : "the measurement");
    }
    if ((result->guaranteed == 0) && (is_on(state, TG_FMU_GUARANTEED) || (state->started == 0))) {
        status = tg_fmu_log(
            &fmu->logger, TG_FMU_WARNING, "from t = %.9g the limits are not guaranteed: %s", time,
            (result->status == TG_FINISHED) ? "the mission is over" : "no plan is certified");
    }
    return status;
}

static int sample(tg_fmu *fmu, double time) {
    tg_fmu_state *state = &fmu->state;
    tg_controller *controller = &state->controller;
    double *value = state->value;
    const tg_budget budget = {(int)value[TG_FMU_BUDGET], NULL, NULL};
    const tg_real smooth = (tg_real)fmin(value[TG_FMU_SMOOTH], TG_N);
    tg_real x[TG_READINGS];
    tg_real wish[TG_NU];
    tg_result result;
    tg_export_measurement(x, &value[TG_FMU_STATES]);
    tg_export_wish(wish, &value[TG_FMU_WISHES]);
    state->sampled_at = time;
    state->sampled = 1;
#if TG_SENSORS == 0
    if ((state->started == 0) && is_on(state, TG_FMU_RESTART)) {
        /* A restart takes the plant to have had the initial input, so none is sent before it. */
        if (tg_restart(controller, x) != TG_OK) {
            value[TG_FMU_STATUS] = TG_BAD_MEASUREMENT;
            return tg_fmu_log(
                &fmu->logger, TG_FMU_WARNING,
                "at t = %.9g the controller still waits for a finite measurement to restart from",
                time);
        }
        tg_fmu_commit(controller);
    }
#endif
    /* Neither can fail: the settings' ranges were checked, and a bad measurement is a status. */
    (void)(is_on(state, TG_FMU_FILTER)
               ? tg_filter_smooth(controller, x, wish, smooth, &budget, &result)
               : tg_step(controller, x, &budget, &result));
    const int status = (state->mistimed != 0) ? TG_FMU_OK : warn(fmu, &result, time);

    for (int i = 0; i < TG_NU; ++i) {
        for (int age = TG_FMU_QUEUE - 1; age > 0; --age) {
            state->sent[age][i] = state->sent[age - 1][i];
        }
        state->sent[0][i] = (double)result.u[i];
    }
    value[TG_FMU_STATUS] = result.status;
    value[TG_FMU_GUARANTEED] = result.guaranteed;
    value[TG_FMU_ASSUMPTIONS_HELD] = result.assumptions_held;
    value[TG_FMU_BEST_EFFORT] = result.best_effort;
    value[TG_FMU_CERTIFIED_STEPS] = result.certified_steps;
    value[TG_FMU_INTERVENED] = result.intervened;
    value[TG_FMU_CONVERGED] = result.converged;
    value[TG_FMU_ITERATIONS] = result.iterations;
    state->started = 1;
    return status;
}

/* How far apart two phases may be, and still be the same, at this time. */
static double slack_at(double time) {
    return closeness + ((8.0 * DBL_EPSILON * fabs(time)) / TG_FMU_PERIOD);
}

static int check_step(const tg_fmu *fmu, double time, double length) {
    const double now = fmu->state.value[TG_FMU_TIME];
    const double end = time + length;
    const double latest = fmax(fabs(time), fabs(end));
    if (!(fabs(time - now) <= (slack_at(now) * TG_FMU_PERIOD))) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "the step must begin at t = %.9g, not %.9g",
                          now, time);
    }
    if (!(length >= 0.0)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "a step cannot last %g", length);
    }
    if (!(slack_at(latest) < coarsest_clock)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "t = %g is too large for steps of %g", latest,
                          TG_FMU_PERIOD);
    }
    if (end > (fmu->state.stop + (slack_at(end) * TG_FMU_PERIOD))) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                          "the step to t = %.9g passes the stop time, %.9g", end, fmu->state.stop);
    }
    return TG_FMU_OK;
}

/* For a step that begins at the phase `from`. */
static int check_timing(tg_fmu *fmu, double time, double length, double from, double slack) {
    tg_fmu_state *state = &fmu->state;
    const double change = own_delay(state) - floor(own_delay(state));
    const bool changes = (from < (change - slack)) && (change < (1.0 - slack));
    const double next = changes ? change : 1.0;
    if ((state->mistimed != 0) || ((from + (length / TG_FMU_PERIOD)) <= (next + slack))) {
        return TG_FMU_OK;
    }
    state->mistimed = 1;
    return tg_fmu_log(&fmu->logger, TG_FMU_WARNING,
                      "the limits are not guaranteed: the step of %.9g from t = %.9g passes "
                      "t = %.9g, when %s. Choose a communication step that divides both dt (%.9g) "
                      "and the delay (%.9g)",
                      length, time, time + ((next - from) * TG_FMU_PERIOD),
                      changes ? "the outputs must change" : "the state must be measured",
                      TG_FMU_PERIOD, own_delay(state) * TG_FMU_PERIOD);
}

static int worse(int status, int other) {
    return (other > status) ? other : status;
}

int tg_fmu_step(tg_fmu *fmu, double time, double length) {
    if (!tg_fmu_allows(fmu, TG_FMU_STEPPING, "take a step")) {
        return TG_FMU_ERROR;
    }
    int status = check_step(fmu, time, length);
    if ((status != TG_FMU_OK) || (length == 0.0)) {
        return status;
    }
    tg_fmu_state *state = &fmu->state;
    const double end = time + length;
    const double slack = slack_at(fmax(fabs(time), fabs(end)));
    const double phase = (time - state->sampled_at) / TG_FMU_PERIOD;
    const bool due = (state->sampled == 0) || (phase >= (1.0 - slack));
    const double from = due ? 0.0 : phase;
    status = due ? tg_fmu_pass_on_tunables(fmu) : tg_fmu_pass_on_between_samples(fmu, time);
    if (status == TG_FMU_ERROR) {
        return status;
    }
    if (is_on(state, TG_FMU_ACKNOWLEDGE)) {
        (void)tg_acknowledge(&state->controller);
        state->value[TG_FMU_ASSUMPTIONS_HELD] = 1.0;
        state->mistimed = 0;
    }
    status = worse(status, check_timing(fmu, time, length, from, slack));
    if (due) {
        status = worse(status, sample(fmu, time));
    }
    while (((end - state->sampled_at) / TG_FMU_PERIOD) > (1.0 + slack)) {
        status = worse(status, tg_fmu_pass_on_tunables(fmu));
        status = worse(status, sample(fmu, state->sampled_at + TG_FMU_PERIOD));
    }
    if (state->mistimed != 0) {
        state->value[TG_FMU_GUARANTEED] = 0.0;
        state->value[TG_FMU_ASSUMPTIONS_HELD] = 0.0;
        state->value[TG_FMU_CERTIFIED_STEPS] = 0.0;
    }
    tg_fmu_show_estimate(state);
    /* A master that steps the controller first uses the outputs for the step that has just ended.
     */
    const double read = is_on(state, TG_FMU_CONTROLLER_FIRST) ? time : end;
    const double since = fmax(read - state->sampled_at, 0.0) / TG_FMU_PERIOD;
    const double age = fmin(fmax(ceil(own_delay(state) - since - slack), 0.0), TG_FMU_QUEUE - 1);
    memcpy(&state->value[TG_FMU_INPUTS], state->sent[(int)age], sizeof state->sent[0]);
    state->value[TG_FMU_TIME] = end;
    return status;
}
