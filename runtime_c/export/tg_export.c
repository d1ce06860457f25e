#include "tg_export.h"

#include "../selftest/tg_selftest.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

bool tg_export_start(tg_controller *controller, char message[TG_EXPORT_MESSAGE_SIZE]) {
    static const char *const parts[] = {"PASSED",   "ARITHMETIC", "LIBRARY",   "FIRST_PLAN",
                                        "FEEDBACK", "CERTIFIER",  "OPTIMISER", "FILTER"};
    tg_selftest_result result = tg_selftest(controller);
    if (result == TG_SELFTEST_PASSED) {
        result = tg_selftest_filter(controller);
    }
    if ((result == TG_SELFTEST_PASSED) && (tg_init(controller) != TG_OK)) {
        result = TG_SELFTEST_FIRST_PLAN;
    }
    if (result != TG_SELFTEST_PASSED) {
        const bool named = (size_t)result < (sizeof parts / sizeof parts[0]);
        const char *function = tg_selftest_library().function;
        (void)snprintf(message, TG_EXPORT_MESSAGE_SIZE,
                       "the controller failed its self-test (%s%s%s), so the guarantee would not "
                       "hold with this compiler, C library and rounding mode",
                       named ? parts[result] : "other", (function != NULL) ? ", in " : "",
                       (function != NULL) ? function : "");
    }
    return result == TG_SELFTEST_PASSED;
}

/* The nearest tg_real, or the next up or down if `toward` is +1 or -1. */
static tg_real rounded(double value, int toward) {
#if TG_SINGLE
    const float nearest = (float)value;
    const bool wrong = (toward > 0) ? ((double)nearest < value) : ((double)nearest > value);
    return ((toward != 0) && wrong) ? nextafterf(nearest, (float)toward * INFINITY) : nearest;
#else
    (void)toward;
    return value;
#endif
}

/* The guarantee allows for the rounding of an angle of up to 4 periods, and for that of the period
 * itself to double precision over 2^30 of them. */
void tg_export_state(tg_real x[TG_NM], const double *given) {
    for (int j = 0; j < TG_NM; ++j) {
        const double period = tg_export_periods[j];
        const double size = fabs(given[j]);
        const bool wound = TG_SINGLE && (size > (4.0 * period)) && (size < (0x1p30 * period));
        x[j] = rounded(wound ? fmod(given[j], period) : given[j], 0);
    }
}

void tg_export_measurement(tg_real y[TG_READINGS], const double *given) {
#if TG_SENSORS > 0
    for (int i = 0; i < TG_SENSORS; ++i) {
        y[i] = rounded(given[i], 0);
    }
#else
    tg_export_state(y, given);
#endif
}

void tg_export_wish(tg_real u[TG_NU], const double *given) {
    for (int i = 0; i < TG_NU; ++i) {
        const bool overflows = TG_SINGLE && (fabs(given[i]) > (double)FLT_MAX);
        u[i] = rounded(given[i], overflows ? ((given[i] > 0.0) ? -1 : 1) : 0);
    }
}

tg_error tg_export_set(tg_controller *controller, tg_export_setter setter, int item, int count,
                       const tg_export_series series[3]) {
    static const int toward[3][3] = {{1, -1, 0}, {0, 1, 1}, {0, 0, 0}};
    tg_real values[3][TG_N + 1];
    const tg_real *array[3] = {NULL, NULL, NULL};
    for (int i = 0; i < 3; ++i) {
        const int last = series[i].length - 1;
        for (int k = 0; (last >= 0) && (k <= TG_N); ++k) {
            values[i][k] = rounded(series[i].values[(k < last) ? k : last], toward[setter][i]);
            array[i] = values[i];
        }
    }
    if (setter == TG_EXPORT_LIMIT) {
        return tg_set_limit(controller, (tg_limit_id)item, 0, count, array[0], array[1]);
    }
    if (setter == TG_EXPORT_DISTURBANCE) {
        return tg_set_disturbance(controller, (tg_disturbance_id)item, 0, count, array[0], array[1],
                                  array[2]);
    }
    return tg_set_parameter(controller, (tg_parameter_id)item, 0, count, array[0]);
}

/* Each round is one-to-one, so damage within one word always changes the sum. */
tg_export_seal tg_export_seal_of(const void *bytes, size_t size) {
    tg_export_seal seal;
    memcpy(seal.token, tg_export_token, sizeof seal.token);
    seal.sum = size;
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at,
               ((size - at) < sizeof word) ? (size - at) : sizeof word);
        seal.sum = (seal.sum ^ word) * UINT64_C(0x9E3779B97F4A7C15);
        seal.sum ^= seal.sum >> 32;
    }
    return seal;
}

const char *tg_export_fault(const void *sealed, size_t given, size_t size) {
    tg_export_seal seal;
    if ((sealed == NULL) || (given < sizeof seal)) {
        return "it is too short";
    }
    memcpy(&seal, sealed, sizeof seal);
    if (memcmp(seal.token, tg_export_token, sizeof seal.token) != 0) {
        return "it is not from this export of the controller";
    }
    if ((given - sizeof seal) != size) {
        return "it has the wrong length";
    }
    const bool intact = tg_export_seal_of((const char *)sealed + sizeof seal, size).sum == seal.sum;
    return intact ? NULL : "it is damaged";
}
