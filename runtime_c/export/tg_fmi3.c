/* The functions of FMI 3.0. The importer supplies the standard's header. */
#include "tg_fmu.h"

/* As sources, several FMUs can share a program. A shared library is built with the override. */
#if !defined(FMI3_FUNCTION_PREFIX) && !defined(FMI3_OVERRIDE_FUNCTION_PREFIX)
#define FMI3_FUNCTION_PREFIX tg_
#endif
#include "fmi3Functions.h"

#include <string.h>

/* The standard fixes each signature. */
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

static void write_log(const tg_fmu_logger *logger, int status, const char *category,
                      const char *message) {
    ((fmi3LogMessageCallback)logger->callback)(logger->environment, (fmi3Status)status, category,
                                               message);
}

static const int all_categories = (1 << TG_FMU_WARNING) | (1 << TG_FMU_ERROR);

/* In this version, an importer that turns logging off must not be told even of an error. */
static tg_fmu_logger logger_of(fmi3String name, fmi3Boolean logging,
                               fmi3InstanceEnvironment environment,
                               fmi3LogMessageCallback callback) {
    const tg_fmu_logger logger = {write_log, (void (*)(void))callback, environment, name,
                                  logging ? 0 : all_categories};
    return logger;
}

const char *fmi3GetVersion(void) {
    return fmi3Version;
}

static int category_bit(fmi3String name) {
    const int statuses[2] = {TG_FMU_WARNING, TG_FMU_ERROR};
    for (int i = 0; (i < 2) && (name != NULL); ++i) {
        if (strcmp(name, tg_fmu_category(statuses[i])) == 0) {
            return 1 << statuses[i];
        }
    }
    return 0;
}

fmi3Status fmi3SetDebugLogging(fmi3Instance c, fmi3Boolean on, size_t count,
                               const fmi3String categories[]) {
    tg_fmu *fmu = c;
    int named = (count == 0) ? all_categories : 0;
    if (fmu == NULL) {
        return fmi3Error;
    }
    for (size_t i = 0; i < count; ++i) {
        const int bit = (categories != NULL) ? category_bit(categories[i]) : 0;
        if (bit == 0) {
            return (fmi3Status)tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                                          "no log category has that name");
        }
        named |= bit;
    }
    fmu->logger.muted = on ? (fmu->logger.muted & ~named) : (fmu->logger.muted | named);
    return fmi3OK;
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean visible, fmi3Boolean logging,
                                         fmi3Boolean event_mode, fmi3Boolean early_return,
                                         const fmi3ValueReference intermediate[], size_t count,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback callback,
                                         fmi3IntermediateUpdateCallback update) {
    const tg_fmu_logger logger = logger_of(name, logging, environment, callback);
    if (event_mode) {
        (void)tg_fmu_log(&logger, TG_FMU_ERROR, "this FMU has no event mode");
        return NULL;
    }
    return tg_fmu_create(&logger, token, true);
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback callback) {
    const tg_fmu_logger logger = logger_of(name, logging, environment, callback);
    return tg_fmu_create(&logger, token, false);
}

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
    fmi3Boolean logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback callback,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
    const tg_fmu_logger logger = logger_of(name, logging, environment, callback);
    return tg_fmu_create(&logger, token, false);
}

void fmi3FreeInstance(fmi3Instance c) {
    tg_fmu_destroy(c);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
    const int status = tg_fmu_set_times(c, start, has_stop, stop);
    return (fmi3Status)((status == TG_FMU_OK) ? tg_fmu_enter_initialisation(c) : status);
}

fmi3Status fmi3ExitInitializationMode(fmi3Instance c) {
    return (fmi3Status)tg_fmu_exit_initialisation(c);
}

fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 length, fmi3Boolean no_return,
                      fmi3Boolean *event, fmi3Boolean *stop, fmi3Boolean *early,
                      fmi3Float64 *reached) {
    fmi3Boolean *const requests[3] = {event, stop, early};
    const int status = tg_fmu_step(c, time, length);
    for (int i = 0; i < 3; ++i) {
        if (requests[i] != NULL) {
            *requests[i] = fmi3False;
        }
    }
    if ((c != NULL) && (reached != NULL)) {
        *reached = ((const tg_fmu *)c)->state.value[TG_FMU_TIME];
    }
    return (fmi3Status)status;
}

fmi3Status fmi3Terminate(fmi3Instance c) {
    return (fmi3Status)tg_fmu_terminate(c);
}

fmi3Status fmi3Reset(fmi3Instance c) {
    return (fmi3Status)tg_fmu_reset(c);
}

#define TG_FMI_ACCESS(Name, type)                                                                  \
    fmi3Status fmi3Get##Name(fmi3Instance c, const fmi3ValueReference references[], size_t count,  \
                             fmi3##Name values[], size_t size) {                                   \
        const tg_fmu_access access = {type, references, count, size, sizeof *values};              \
        return (fmi3Status)tg_fmu_get(c, access, (void *)values);                                  \
    }                                                                                              \
    fmi3Status fmi3Set##Name(fmi3Instance c, const fmi3ValueReference references[], size_t count,  \
                             const fmi3##Name values[], size_t size) {                             \
        const tg_fmu_access access = {type, references, count, size, sizeof *values};              \
        return (fmi3Status)tg_fmu_set(c, access, values);                                          \
    }

TG_FMI_ACCESS(Float64, TG_FMU_REAL)
TG_FMI_ACCESS(Int32, TG_FMU_INTEGER)
TG_FMI_ACCESS(Boolean, TG_FMU_BOOLEAN)
TG_FMI_ACCESS(Float32, TG_FMU_OTHER)
TG_FMI_ACCESS(Int8, TG_FMU_OTHER)
TG_FMI_ACCESS(UInt8, TG_FMU_OTHER)
TG_FMI_ACCESS(Int16, TG_FMU_OTHER)
TG_FMI_ACCESS(UInt16, TG_FMU_OTHER)
TG_FMI_ACCESS(UInt32, TG_FMU_OTHER)
TG_FMI_ACCESS(Int64, TG_FMU_OTHER)
TG_FMI_ACCESS(UInt64, TG_FMU_OTHER)
TG_FMI_ACCESS(String, TG_FMU_OTHER)

fmi3Status fmi3GetFMUState(fmi3Instance c, fmi3FMUState *state) {
    return (fmi3Status)tg_fmu_save(c, state);
}

fmi3Status fmi3SetFMUState(fmi3Instance c, fmi3FMUState state) {
    return (fmi3Status)tg_fmu_restore(c, state);
}

fmi3Status fmi3FreeFMUState(fmi3Instance c, fmi3FMUState *state) {
    return (fmi3Status)tg_fmu_forget(c, state);
}

fmi3Status fmi3SerializedFMUStateSize(fmi3Instance c, fmi3FMUState state, size_t *size) {
    return (fmi3Status)tg_fmu_serialised_size(c, state, size);
}

fmi3Status fmi3SerializeFMUState(fmi3Instance c, fmi3FMUState state, fmi3Byte bytes[],
                                 size_t size) {
    return (fmi3Status)tg_fmu_serialise(c, state, bytes, size);
}

fmi3Status fmi3DeserializeFMUState(fmi3Instance c, const fmi3Byte bytes[], size_t size,
                                   fmi3FMUState *state) {
    return (fmi3Status)tg_fmu_deserialise(c, bytes, size, state);
}

#define TG_FMI_REFUSE(name, parameters)                                                            \
    fmi3Status name parameters {                                                                   \
        return (fmi3Status)tg_fmu_refuse(c, #name);                                                \
    }
#define TG_FMI_LIST fmi3Instance c, const fmi3ValueReference of[], size_t n
#define TG_FMI_DERIVATIVE                                                                          \
    TG_FMI_LIST, const fmi3ValueReference by[], size_t m, const fmi3Float64 seed[], size_t seeds,  \
        fmi3Float64 out[], size_t size

/* clang-format off */
TG_FMI_REFUSE(fmi3GetBinary, (TG_FMI_LIST, size_t sizes[], fmi3Binary out[], size_t size))
TG_FMI_REFUSE(fmi3SetBinary,
              (TG_FMI_LIST, const size_t sizes[], const fmi3Binary in[], size_t size))
TG_FMI_REFUSE(fmi3GetClock, (TG_FMI_LIST, fmi3Clock out[]))
TG_FMI_REFUSE(fmi3SetClock, (TG_FMI_LIST, const fmi3Clock in[]))
TG_FMI_REFUSE(fmi3GetNumberOfVariableDependencies,
              (fmi3Instance c, fmi3ValueReference of, size_t *out))
TG_FMI_REFUSE(fmi3GetVariableDependencies,
              (fmi3Instance c, fmi3ValueReference of, size_t rows[], fmi3ValueReference on[],
               size_t columns[], fmi3DependencyKind kinds[], size_t n))
TG_FMI_REFUSE(fmi3GetDirectionalDerivative, (TG_FMI_DERIVATIVE))
TG_FMI_REFUSE(fmi3GetAdjointDerivative, (TG_FMI_DERIVATIVE))
TG_FMI_REFUSE(fmi3GetOutputDerivatives,
              (TG_FMI_LIST, const fmi3Int32 orders[], fmi3Float64 out[], size_t size))
TG_FMI_REFUSE(fmi3EnterConfigurationMode, (fmi3Instance c))
TG_FMI_REFUSE(fmi3ExitConfigurationMode, (fmi3Instance c))
TG_FMI_REFUSE(fmi3EnterEventMode, (fmi3Instance c))
TG_FMI_REFUSE(fmi3EnterStepMode, (fmi3Instance c))
TG_FMI_REFUSE(fmi3EnterContinuousTimeMode, (fmi3Instance c))
TG_FMI_REFUSE(fmi3GetIntervalDecimal,
              (TG_FMI_LIST, fmi3Float64 out[], fmi3IntervalQualifier kinds[]))
TG_FMI_REFUSE(fmi3GetIntervalFraction,
              (TG_FMI_LIST, fmi3UInt64 out[], fmi3UInt64 per[], fmi3IntervalQualifier kinds[]))
TG_FMI_REFUSE(fmi3GetShiftDecimal, (TG_FMI_LIST, fmi3Float64 out[]))
TG_FMI_REFUSE(fmi3GetShiftFraction, (TG_FMI_LIST, fmi3UInt64 out[], fmi3UInt64 per[]))
TG_FMI_REFUSE(fmi3SetIntervalDecimal, (TG_FMI_LIST, const fmi3Float64 in[]))
TG_FMI_REFUSE(fmi3SetIntervalFraction, (TG_FMI_LIST, const fmi3UInt64 in[], const fmi3UInt64 per[]))
TG_FMI_REFUSE(fmi3SetShiftDecimal, (TG_FMI_LIST, const fmi3Float64 in[]))
TG_FMI_REFUSE(fmi3SetShiftFraction, (TG_FMI_LIST, const fmi3UInt64 in[], const fmi3UInt64 per[]))
TG_FMI_REFUSE(fmi3EvaluateDiscreteStates, (fmi3Instance c))
TG_FMI_REFUSE(fmi3UpdateDiscreteStates,
              (fmi3Instance c, fmi3Boolean *again, fmi3Boolean *stop, fmi3Boolean *nominals,
               fmi3Boolean *values, fmi3Boolean *has_next, fmi3Float64 *next))
TG_FMI_REFUSE(fmi3CompletedIntegratorStep,
              (fmi3Instance c, fmi3Boolean no_return, fmi3Boolean *event, fmi3Boolean *stop))
TG_FMI_REFUSE(fmi3SetTime, (fmi3Instance c, fmi3Float64 time))
TG_FMI_REFUSE(fmi3SetContinuousStates, (fmi3Instance c, const fmi3Float64 in[], size_t n))
TG_FMI_REFUSE(fmi3GetContinuousStateDerivatives, (fmi3Instance c, fmi3Float64 out[], size_t n))
TG_FMI_REFUSE(fmi3GetEventIndicators, (fmi3Instance c, fmi3Float64 out[], size_t n))
TG_FMI_REFUSE(fmi3GetContinuousStates, (fmi3Instance c, fmi3Float64 out[], size_t n))
TG_FMI_REFUSE(fmi3GetNominalsOfContinuousStates, (fmi3Instance c, fmi3Float64 out[], size_t n))
TG_FMI_REFUSE(fmi3GetNumberOfEventIndicators, (fmi3Instance c, size_t *out))
TG_FMI_REFUSE(fmi3GetNumberOfContinuousStates, (fmi3Instance c, size_t *out))
TG_FMI_REFUSE(fmi3ActivateModelPartition,
              (fmi3Instance c, fmi3ValueReference clock, fmi3Float64 time))
/* clang-format on */
