/* What the FMU and the MEX file share. Their hosts speak double, whatever tg_real is. */
#ifndef TG_EXPORT_H
#define TG_EXPORT_H

#include "../include/tg.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TG_EXPORT_TOKEN_SIZE 40
#define TG_EXPORT_MESSAGE_SIZE 512
#define TG_EXPORT_COMMIT_ITERATIONS (5 * TG_DEFAULT_ITERATIONS)

/* Names this export: it changes with the controller and with the wrapper. */
extern const char tg_export_token[TG_EXPORT_TOKEN_SIZE];

/* Of each state; 0 for one that is no angle. */
extern const double tg_export_periods[TG_NM];

/* Run the self-test, since the host may have compiled the sources itself, and then tg_init. If
 * either fails, `message` says why. */
bool tg_export_start(tg_controller *controller, char message[TG_EXPORT_MESSAGE_SIZE]);

void tg_export_state(tg_real x[TG_NM], const double *given);
void tg_export_measurement(tg_real y[TG_READINGS], const double *given);

#if TG_SENSORS > 0
#define TG_EXPORT_ESTIMATED (TG_NM + TG_LEARNED)

/* The plant's own states, and then the learned constants. */
static inline tg_bounded tg_export_estimated(const tg_estimate *estimate, int i) {
    return (i < TG_NM) ? estimate->state[i] : estimate->learned[i - TG_NM];
}
#endif

/* A finite wish stays finite. */
void tg_export_wish(tg_real u[TG_NU], const double *given);

typedef enum {
    TG_EXPORT_LIMIT = 0,       /* lower, upper */
    TG_EXPORT_DISTURBANCE = 1, /* nominal, below, above */
    TG_EXPORT_PARAMETER = 2    /* value */
} tg_export_setter;

/* The values of one of a setter's arrays. The last is repeated as needed; none leaves it alone. */
typedef struct {
    const double *values;
    int length;
} tg_export_series;

/* Call a setter with first = 0. Limits are rounded inward, and bounds outward. */
tg_error tg_export_set(tg_controller *controller, tg_export_setter setter, int item, int count,
                       const tg_export_series series[3]);

/* Goes with bytes that the host keeps. It shows accidents, and is no defence against forgery. */
typedef struct {
    char token[TG_EXPORT_TOKEN_SIZE];
    uint64_t sum;
} tg_export_seal;

tg_export_seal tg_export_seal_of(const void *bytes, size_t size);

/* What is wrong with `given` bytes that should be a seal and then `size` more, or NULL. */
const char *tg_export_fault(const void *sealed, size_t given, size_t size);

#endif
