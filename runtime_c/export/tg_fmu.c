/* An instance's life, and its variables. */
#include "tg_fmu.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *tg_fmu_category(int status) {
    return (status == TG_FMU_WARNING) ? "logStatusWarning" : "logStatusError";
}

int tg_fmu_log(const tg_fmu_logger *logger, int status, const char *format, ...) {
    if ((logger->callback != NULL) && ((logger->muted & (1 << status)) == 0)) {
        char message[TG_EXPORT_MESSAGE_SIZE];
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(message, sizeof message, format, arguments);
        va_end(arguments);
        logger->write(logger, status, tg_fmu_category(status), message);
    }
    return status;
}

int tg_fmu_refuse(const tg_fmu *fmu, const char *function) {
    return (fmu == NULL) ? TG_FMU_ERROR
                         : tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "%s is not supported", function);
}

static const char *when(int mode) {
    return (mode == TG_FMU_INSTANTIATED)   ? "before initialisation"
           : (mode == TG_FMU_INITIALISING) ? "during initialisation"
           : (mode == TG_FMU_STEPPING)     ? "after initialisation"
                                           : "after termination";
}

bool tg_fmu_allows(const tg_fmu *fmu, int modes, const char *action) {
    const bool allowed = (fmu != NULL) && ((fmu->state.mode & modes) != 0);
    if (!allowed && (fmu != NULL)) {
        (void)tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "cannot %s %s", action, when(fmu->state.mode));
    }
    return allowed;
}

void tg_fmu_show_estimate(tg_fmu_state *state) {
#if TG_SENSORS > 0
    tg_estimate estimate = {0};
    (void)tg_get_estimate(&state->controller, &estimate); /* A failure leaves it unguaranteed. */
    state->value[TG_FMU_ESTIMATE_GUARANTEED] = (estimate.guaranteed != 0) && (state->mistimed == 0);
    for (int i = 0; i < TG_EXPORT_ESTIMATED; ++i) {
        const tg_bounded one = tg_export_estimated(&estimate, i);
        double *value = &state->value[TG_FMU_ESTIMATES + (3 * i)];
        value[0] = (double)one.value;
        value[1] = (double)one.lower;
        value[2] = (double)one.upper;
    }
#else
    (void)state;
#endif
}

int tg_fmu_reset(tg_fmu *fmu) {
    if (fmu == NULL) {
        return TG_FMU_ERROR;
    }
    tg_fmu_state *state = &fmu->state;
    memset(state, 0, sizeof *state);
    state->stop = HUGE_VAL;
    for (int v = 0; v < TG_FMU_VARIABLES; ++v) {
        state->value[v] = tg_fmu_variables[v].start;
        state->told[v] = tg_fmu_variables[v].start;
    }
    for (int age = 0; age < TG_FMU_QUEUE; ++age) {
        memcpy(state->sent[age], &state->value[TG_FMU_INPUTS], sizeof state->sent[age]);
    }
    const tg_error error = tg_init(&state->controller);
    tg_fmu_show_estimate(state);
    state->mode = (error == TG_OK) ? TG_FMU_INSTANTIATED : TG_FMU_TERMINATED;
    return (error == TG_OK)
               ? TG_FMU_OK
               : tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                            (error == TG_ERROR_ARITHMETIC) ? "this thread does not round to nearest"
                                                           : "the first plan cannot be certified");
}

tg_fmu *tg_fmu_create(const tg_fmu_logger *logger, const char *token, bool co_simulation) {
    char message[TG_EXPORT_MESSAGE_SIZE];
    const char *fault = NULL;
    tg_fmu *fmu = NULL;
    if (!co_simulation) {
        fault = "this FMU is for co-simulation only";
    } else if (logger->instance == NULL) {
        fault = "an instance needs a name";
    } else if ((token == NULL) || (strcmp(token, tg_export_token) != 0)) {
        fault = "modelDescription.xml is not the one that this binary was exported with";
    } else if ((fmu = calloc(1, sizeof *fmu + strlen(logger->instance) + 1)) == NULL) {
        fault = "there is not enough memory";
    } else if (!tg_export_start(&fmu->state.controller, message)) {
        fault = message;
    } else {
        fmu->logger = *logger;
        fmu->logger.instance = memcpy(fmu->name, logger->instance, strlen(logger->instance));
        if (tg_fmu_reset(fmu) == TG_FMU_OK) {
            return fmu;
        }
        fault = "the controller could not start";
    }
    free(fmu);
    (void)tg_fmu_log(logger, TG_FMU_ERROR, "%s", fault);
    return NULL;
}

void tg_fmu_destroy(tg_fmu *fmu) {
    while ((fmu != NULL) && (fmu->saved != NULL)) {
        void *handle = fmu->saved;
        (void)tg_fmu_forget(fmu, &handle);
    }
    free(fmu);
}

int tg_fmu_set_times(tg_fmu *fmu, double start, bool stops, double stop) {
    if (!tg_fmu_allows(fmu, TG_FMU_INSTANTIATED, "set the start time")) {
        return TG_FMU_ERROR;
    }
    if (!isfinite(start)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "the start time must be finite");
    }
    fmu->state.value[TG_FMU_TIME] = start;
    fmu->state.stop = stops ? stop : HUGE_VAL;
    return TG_FMU_OK;
}

static int move(tg_fmu *fmu, int from, int to, const char *action) {
    if (!tg_fmu_allows(fmu, from, action)) {
        return TG_FMU_ERROR;
    }
    fmu->state.mode = to;
    return TG_FMU_OK;
}

int tg_fmu_enter_initialisation(tg_fmu *fmu) {
    return move(fmu, TG_FMU_INSTANTIATED, TG_FMU_INITIALISING, "enter initialisation");
}

int tg_fmu_terminate(tg_fmu *fmu) {
    return move(fmu, TG_FMU_STEPPING, TG_FMU_TERMINATED, "terminate");
}

static uint32_t reference(tg_fmu_access access, size_t i) {
    uint32_t v;
    memcpy(&v, (const char *)access.references + (i * sizeof v), sizeof v);
    return v;
}

static int check_access(const tg_fmu *fmu, tg_fmu_access access, const void *values) {
    if (fmu == NULL) {
        return TG_FMU_ERROR;
    }
    if ((access.count != access.values) ||
        ((access.count > 0) && ((access.references == NULL) || (values == NULL)))) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "there must be one value for each reference");
    }
    for (size_t i = 0; i < access.count; ++i) {
        const uint32_t v = reference(access, i);
        if ((v >= TG_FMU_VARIABLES) || (tg_fmu_variables[v].type != access.type)) {
            return tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                              "no variable of this type has the value reference %lu",
                              (unsigned long)v);
        }
    }
    return TG_FMU_OK;
}

static bool asks_for_guarantee(tg_fmu_access access) {
    bool asks = false;
    for (size_t i = 0; i < access.count; ++i) {
        const uint32_t v = reference(access, i);
        asks = asks || (v == TG_FMU_GUARANTEED) || (v == TG_FMU_CERTIFIED_STEPS);
    }
    return asks;
}

int tg_fmu_get(tg_fmu *fmu, tg_fmu_access access, void *values) {
    int status = check_access(fmu, access, values);
    if ((status == TG_FMU_OK) && (fmu->state.mode == TG_FMU_INITIALISING) &&
        asks_for_guarantee(access)) {
        status = tg_fmu_preview(fmu);
    }
    for (size_t i = 0; (status == TG_FMU_OK) && (i < access.count); ++i) {
        const double value = fmu->state.value[reference(access, i)];
        if (access.type == TG_FMU_REAL) {
            ((double *)values)[i] = value;
        } else if (access.width == sizeof(int32_t)) {
            const int32_t whole = (int32_t)value;
            memcpy((char *)values + (i * sizeof whole), &whole, sizeof whole);
        } else {
            ((unsigned char *)values)[i] = (unsigned char)value;
        }
    }
    return status;
}

static double given(tg_fmu_access access, const void *values, size_t i) {
    int32_t whole;
    if (access.type == TG_FMU_REAL) {
        return ((const double *)values)[i];
    }
    if (access.width == sizeof whole) {
        memcpy(&whole, (const char *)values + (i * sizeof whole), sizeof whole);
    } else {
        whole = ((const unsigned char *)values)[i];
    }
    return (access.type == TG_FMU_BOOLEAN) ? (whole != 0) : whole;
}

static int check_value(const tg_fmu *fmu, const tg_fmu_variable *variable, double value) {
    if (variable->settable == TG_FMU_NEVER) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "%s can only be read", variable->name);
    }
    if ((variable->settable & fmu->state.mode) == 0) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "cannot set %s %s", variable->name,
                          when(fmu->state.mode));
    }
    if (isfinite(variable->least) && !((value >= variable->least) && (value <= variable->most))) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "%s must be from %g to %g, not %g",
                          variable->name, variable->least, variable->most, value);
    }
    return TG_FMU_OK;
}

int tg_fmu_set(tg_fmu *fmu, tg_fmu_access access, const void *values) {
    int status = check_access(fmu, access, values);
    for (size_t i = 0; (status == TG_FMU_OK) && (i < access.count); ++i) {
        status =
            check_value(fmu, &tg_fmu_variables[reference(access, i)], given(access, values, i));
    }
    for (size_t i = 0; (status == TG_FMU_OK) && (i < access.count); ++i) {
        fmu->state.value[reference(access, i)] = given(access, values, i);
    }
    return status;
}
