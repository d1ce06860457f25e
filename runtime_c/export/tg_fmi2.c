/* The functions of FMI 2.0. The importer supplies the standard's header. */
#include "tg_fmu.h"

/* As sources, several FMUs can share a program. A shared library is built with the override. */
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX tg_
#endif
#include "fmi2Functions.h"

/* The standard fixes each signature. */
#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

/* The logger takes the message for a format. None of ours has a % or a # in it. */
static void write_log(const tg_fmu_logger *logger, int status, const char *category,
                      const char *message) {
    ((fmi2CallbackLogger)logger->callback)(logger->environment,
                                           (logger->instance != NULL) ? logger->instance : "",
                                           (fmi2Status)status, category, message);
}

const char *fmi2GetTypesPlatform(void) {
    return fmi2TypesPlatform;
}

const char *fmi2GetVersion(void) {
    return fmi2Version;
}

/* Only warnings and errors are logged. In this version they are no debug messages, and stay on. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count,
                               const fmi2String categories[]) {
    return (c != NULL) ? fmi2OK : fmi2Error;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                              fmi2Boolean logging) {
    tg_fmu_logger logger = {write_log, NULL, NULL, name, 0};
    if (functions != NULL) {
        logger.callback = (void (*)(void))functions->logger;
        logger.environment = functions->componentEnvironment;
    }
    return tg_fmu_create(&logger, guid, type == fmi2CoSimulation);
}

void fmi2FreeInstance(fmi2Component c) {
    tg_fmu_destroy(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    return (fmi2Status)tg_fmu_set_times(c, start, has_stop != fmi2False, stop);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    return (fmi2Status)tg_fmu_enter_initialisation(c);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    return (fmi2Status)tg_fmu_exit_initialisation(c);
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean no_return) {
    return (fmi2Status)tg_fmu_step(c, time, length);
}

fmi2Status fmi2Terminate(fmi2Component c) {
    return (fmi2Status)tg_fmu_terminate(c);
}

fmi2Status fmi2Reset(fmi2Component c) {
    return (fmi2Status)tg_fmu_reset(c);
}

#define TG_FMI_ACCESS(Name, type)                                                                  \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                             fmi2##Name values[]) {                                                \
        const tg_fmu_access access = {type, references, count, count, sizeof *values};             \
        return (fmi2Status)tg_fmu_get(c, access, (void *)values);                                  \
    }                                                                                              \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                             const fmi2##Name values[]) {                                          \
        const tg_fmu_access access = {type, references, count, count, sizeof *values};             \
        return (fmi2Status)tg_fmu_set(c, access, values);                                          \
    }

TG_FMI_ACCESS(Real, TG_FMU_REAL)
TG_FMI_ACCESS(Integer, TG_FMU_INTEGER)
TG_FMI_ACCESS(Boolean, TG_FMU_BOOLEAN)
TG_FMI_ACCESS(String, TG_FMU_OTHER)

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return (fmi2Status)tg_fmu_save(c, state);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    return (fmi2Status)tg_fmu_restore(c, state);
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    return (fmi2Status)tg_fmu_forget(c, state);
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    return (fmi2Status)tg_fmu_serialised_size(c, state, size);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
    return (fmi2Status)tg_fmu_serialise(c, state, bytes, size);
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    return (fmi2Status)tg_fmu_deserialise(c, bytes, size, state);
}

/* For a status that it does not have, an FMU answers fmi2Discard. */
static fmi2Status no_status(fmi2Component c, const void *value) {
    return ((c != NULL) && (value != NULL)) ? fmi2Discard : fmi2Error;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if ((c == NULL) || (value == NULL) || (kind != fmi2LastSuccessfulTime)) {
        return no_status(c, value);
    }
    *value = ((const tg_fmu *)c)->state.value[TG_FMU_TIME];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if ((c == NULL) || (value == NULL) || (kind != fmi2Terminated)) {
        return no_status(c, value);
    }
    *value = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    return no_status(c, value);
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    return no_status(c, value);
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    return no_status(c, value);
}

#define TG_FMI_REFUSE(name, parameters)                                                            \
    fmi2Status name parameters {                                                                   \
        return (fmi2Status)tg_fmu_refuse(c, #name);                                                \
    }

/* clang-format off */
TG_FMI_REFUSE(fmi2CancelStep, (fmi2Component c))
TG_FMI_REFUSE(fmi2GetDirectionalDerivative,
              (fmi2Component c, const fmi2ValueReference of[], size_t m,
               const fmi2ValueReference by[], size_t n, const fmi2Real seed[], fmi2Real out[]))
TG_FMI_REFUSE(fmi2SetRealInputDerivatives,
              (fmi2Component c, const fmi2ValueReference of[], size_t n, const fmi2Integer order[],
               const fmi2Real in[]))
TG_FMI_REFUSE(fmi2GetRealOutputDerivatives,
              (fmi2Component c, const fmi2ValueReference of[], size_t n, const fmi2Integer order[],
               fmi2Real out[]))
TG_FMI_REFUSE(fmi2EnterEventMode, (fmi2Component c))
TG_FMI_REFUSE(fmi2NewDiscreteStates, (fmi2Component c, fmi2EventInfo *out))
TG_FMI_REFUSE(fmi2EnterContinuousTimeMode, (fmi2Component c))
TG_FMI_REFUSE(fmi2CompletedIntegratorStep,
              (fmi2Component c, fmi2Boolean no_return, fmi2Boolean *event, fmi2Boolean *stop))
TG_FMI_REFUSE(fmi2SetTime, (fmi2Component c, fmi2Real time))
TG_FMI_REFUSE(fmi2SetContinuousStates, (fmi2Component c, const fmi2Real in[], size_t n))
TG_FMI_REFUSE(fmi2GetDerivatives, (fmi2Component c, fmi2Real out[], size_t n))
TG_FMI_REFUSE(fmi2GetEventIndicators, (fmi2Component c, fmi2Real out[], size_t n))
TG_FMI_REFUSE(fmi2GetContinuousStates, (fmi2Component c, fmi2Real out[], size_t n))
TG_FMI_REFUSE(fmi2GetNominalsOfContinuousStates, (fmi2Component c, fmi2Real out[], size_t n))
/* clang-format on */
