/* The co-simulation FMU, apart from what differs between versions of FMI.
 *
 * Each function takes the importer's handle, which may be NULL, and returns an FMI status. With an
 * error it logs the cause, and takes no step. */
#ifndef TG_FMU_H
#define TG_FMU_H

#include "tg_export.h"
#include "tg_fmu_variables.h"

/* These are the same in FMI 2.0 and 3.0. */
#define TG_FMU_OK 0
#define TG_FMU_WARNING 1
#define TG_FMU_ERROR 3

typedef enum {
    TG_FMU_REAL,
    TG_FMU_INTEGER,
    TG_FMU_BOOLEAN,
    TG_FMU_OTHER /* no variable has it */
} tg_fmu_type;

/* As bits, so that a call can name those in which it is allowed. */
#define TG_FMU_INSTANTIATED 1
#define TG_FMU_INITIALISING 2
#define TG_FMU_STEPPING 4
#define TG_FMU_TERMINATED 8
#define TG_FMU_ANY_MODE 15

/* The modes in which a variable can be set. */
#define TG_FMU_NEVER 0
#define TG_FMU_EARLY (TG_FMU_INSTANTIATED | TG_FMU_INITIALISING)
#define TG_FMU_ALWAYS (TG_FMU_EARLY | TG_FMU_STEPPING)

typedef struct {
    const char *name;
    tg_fmu_type type;
    int settable;
    double start;
    double least; /* without a range these are infinite, and NaN passes too */
    double most;
} tg_fmu_variable;

/* An item of the problem, and the variable behind each of its setter's arrays, or -1. */
typedef struct {
    const char *name; /* NULL ends the table */
    tg_export_setter setter;
    int item;
    int variable[3];
    bool measured; /* a parameter with a range, whose value is a reading at every sample */
} tg_fmu_tunable;

extern const tg_fmu_variable tg_fmu_variables[TG_FMU_VARIABLES]; /* by value reference */
extern const tg_fmu_tunable tg_fmu_tunables[];

#define TG_FMU_QUEUE (((TG_NX - TG_NM) / TG_NU) + 1)

/* All that saving and restoring covers. It holds no pointer. */
typedef struct {
    tg_controller controller;
    double value[TG_FMU_VARIABLES];
    double told[TG_FMU_VARIABLES];    /* of a tunable, the value that the controller has */
    double sent[TG_FMU_QUEUE][TG_NU]; /* the controller's inputs, newest first */
    double sampled_at;                /* the time of the latest sample, if `sampled` */
    double stop;                      /* the time that no step may pass */
    int sampled;
    int started;  /* the controller has taken a step */
    int mistimed; /* a step has passed a sample, and that has not been acknowledged */
    int mode;
} tg_fmu_state;

typedef struct tg_fmu_saved {
    tg_fmu_state state;
    struct tg_fmu_saved *next;
} tg_fmu_saved;

/* The importer's logger, and the function that knows its type. */
typedef struct tg_fmu_logger {
    void (*write)(const struct tg_fmu_logger *logger, int status, const char *category,
                  const char *message);
    void (*callback)(void);
    void *environment;
    const char *instance;
    int muted; /* bit s is set if nothing of status s is to be logged */
} tg_fmu_logger;

typedef struct {
    tg_fmu_state state;
    tg_fmu_saved *saved;
    tg_fmu_logger logger;
    char name[];
} tg_fmu;

/* Returns `status`. The format is printf's. */
int tg_fmu_log(const tg_fmu_logger *logger, int status, const char *format, ...);

/* The log category of a warning or of an error. */
const char *tg_fmu_category(int status);

/* Log that `function` is not supported. */
int tg_fmu_refuse(const tg_fmu *fmu, const char *function);

/* Whether there is an instance, and it is in one of `modes`; if not, it logs that. */
bool tg_fmu_allows(const tg_fmu *fmu, int modes, const char *action);

/* Set the estimate's outputs, if there are any. */
void tg_fmu_show_estimate(tg_fmu_state *state);

/* NULL on failure. */
tg_fmu *tg_fmu_create(const tg_fmu_logger *logger, const char *token, bool co_simulation);
void tg_fmu_destroy(tg_fmu *fmu);
int tg_fmu_reset(tg_fmu *fmu);
int tg_fmu_set_times(tg_fmu *fmu, double start, bool stops, double stop);
int tg_fmu_enter_initialisation(tg_fmu *fmu);
int tg_fmu_exit_initialisation(tg_fmu *fmu);
int tg_fmu_step(tg_fmu *fmu, double time, double length);
int tg_fmu_terminate(tg_fmu *fmu);

/* tg_fmu_tunables.c. At a sample, all changes count from then on. Between two, the plant may have
 * met a change at once, so the step under way is certified for both values. */
int tg_fmu_pass_on_tunables(tg_fmu *fmu);
int tg_fmu_pass_on_between_samples(tg_fmu *fmu, double time);

/* Look for a plan, unless one is certified. */
void tg_fmu_commit(tg_controller *controller);

/* Plan for the values that were set before the first step, and set the guarantee's outputs. */
int tg_fmu_prepare(tg_fmu *fmu);

/* Set those outputs as tg_fmu_prepare would, and change nothing else. */
int tg_fmu_preview(tg_fmu *fmu);

/* The importer's arrays. A reference has 32 bits; a value is a double, an int32_t or a bool. */
typedef struct {
    tg_fmu_type type;
    const void *references;
    size_t count;
    size_t values; /* how many there are */
    size_t width;  /* the size of one */
} tg_fmu_access;

int tg_fmu_get(tg_fmu *fmu, tg_fmu_access access, void *values);

/* It sets all or none. */
int tg_fmu_set(tg_fmu *fmu, tg_fmu_access access, const void *values);

/* A saved state belongs to its instance, and goes with it. Its bytes suit any other. */
int tg_fmu_save(tg_fmu *fmu, void **handle);
int tg_fmu_restore(tg_fmu *fmu, void *handle);
int tg_fmu_forget(tg_fmu *fmu, void **handle);
int tg_fmu_serialised_size(tg_fmu *fmu, void *handle, size_t *size);
int tg_fmu_serialise(tg_fmu *fmu, void *handle, void *bytes, size_t size);
int tg_fmu_deserialise(tg_fmu *fmu, const void *bytes, size_t size, void **handle);

#endif
