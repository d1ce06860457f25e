/* What the C tests share: a check that goes on after a failure, seeded numbers, and the plant. */
#ifndef CHECK_H
#define CHECK_H

#include "../../runtime_c/guard/tg_checksum.h"
#include "../../runtime_c/guard/tg_state.h"
#include "tg.h"
#if TG_HAS_CERTIFIER
#include "../../runtime_c/guard/tg_adopt.h"
#include "../../runtime_c/planner/tg_nominal.h"
#include "../../runtime_c/reach/tg_certifier.h"
#endif

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#if defined(__has_feature)
#if __has_feature(memory_sanitizer)
#include <sanitizer/msan_interface.h>

/* The tests' controllers are static, and so would count as written. Under MemorySanitizer all of
 * one is undefined before tg_init, and the certifier's workspace after it too. */
static inline tg_error init_from_undefined(tg_controller *controller) {
    if (controller == NULL) {
        return tg_init(controller);
    }
    __msan_poison(controller, sizeof *controller);
    const tg_error error = tg_init(controller);
#if TG_HAS_CERTIFIER
    __msan_poison(&controller->planner.shared, sizeof controller->planner.shared);
#endif
    return error;
}

#define tg_init(controller) init_from_undefined(controller)

/* The code that writes the coverage counts at the exit is not instrumented, and would be reported.
 */
#define end_of_checks() __msan_scoped_disable_interceptor_checks()
#endif
#endif

#ifndef end_of_checks
#define end_of_checks() ((void)0)
#endif

static long checks;
static long failures;

static inline bool check(bool good, const char *what, const char *file, int line) {
    ++checks;
    if (!good && (++failures <= 20)) {
        printf("%s:%d: failed: %s\n", file, line, what);
    }
    return good;
}

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)

static inline int verdict_of_checks(void) {
    printf("%ld checks, %ld failures\n", checks, failures);
    end_of_checks();
    return (failures == 0) && (checks > 0) ? 0 : 1;
}

/* Each test starts with a fresh controller. */
static inline int run(void (*const *tests)(void), size_t count, tg_controller *controller) {
    for (size_t i = 0; i < count; ++i) {
        if (CHECK(tg_init(controller) == TG_OK)) {
            tests[i]();
        }
    }
    return verdict_of_checks();
}

/* After a test has written to the mission. */
static inline void protect(tg_controller *controller) {
    tg_protect_parts(&controller->guard, TG_HEAD, TG_LAST_DATA);
}

/* Marsaglia's xorshift64. */
static inline uint64_t random_bits(void) {
    static uint64_t state = 0x9E3779B97F4A7C15U;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static inline int random_below(int count) {
    return (int)((random_bits() >> 11) % (uint64_t)count);
}

/* In [-1, 1], and close to an end half of the time. The gap leaves room for the plant's rounding.
 */
static inline tg_real random_level(void) {
    const double level = ((double)(random_bits() >> 11) * 0x1p-51) - 2.0;
    return (tg_real)(fmax(-1.0, fmin(1.0, level)) * (TG_SINGLE ? 0.99 : 0.999999));
}

/* Random bytes, NaN, or a sprinkling of either among what was there. */
static inline void spoil(void *memory, size_t size) {
    const int kind = random_below(4);
    const int gap = (kind < 2) ? 1 : (1 + random_below(200));
    const tg_real undefined = TG_NAN;
    for (size_t at = 0; (at + sizeof undefined) <= size;
         at += sizeof undefined * (size_t)(1 + ((gap > 1) ? random_below(gap) : 0))) {
        const uint64_t bits = random_bits();
        memcpy((char *)memory + at, (kind % 2) ? (const void *)&undefined : &bits,
               sizeof undefined);
    }
}

static inline void measure(const tg_data *data, const tg_real x[TG_NX], tg_real measured[TG_NX]) {
    for (int j = 0; j < TG_NX; ++j) {
        measured[j] = x[j] + (random_level() * data->sensor[j]);
    }
}

#if TG_HAS_CERTIFIER
/* The outputs at step k; `u` is not read at the end. */
static inline void outputs(const tg_data *data, int k, const tg_real *x, const tg_real *u,
                           tg_real y[TG_NY + 1]) {
    tg_real cost;
    memset(y, 0, (TG_NY + 1) * sizeof *y);
    tg_copy(y, x, TG_NX);
    if (k < TG_N) {
        tg_copy(&y[TG_NX], u, TG_NU);
        tg_model_stage(x, u, u, data->nominal[k], data->parameter[k], &cost, &y[TG_NXU]);
    } else {
        tg_model_end(x, data->nominal[k - 1], data->parameter[k], &cost, &y[TG_NXU]);
    }
}

static inline void check_limits(const tg_data *data, int k, const tg_real *x, const tg_real *u) {
    tg_real y[TG_NY + 1];
    outputs(data, k, x, u, y);
    for (int j = 0; j < TG_NY; ++j) {
        CHECK(!tg_is_enforced(j, k, 0) ||
              ((y[j] >= data->lower[k][j]) && (y[j] <= data->upper[k][j])));
    }
}

/* Check the limits at step k, then move x on under a random disturbance within its bounds. */
static inline void fly(const tg_data *data, int k, tg_real x[TG_NX], const tg_real u[TG_NU]) {
    tg_real d[TG_SOME(TG_ND)];
    tg_real next[TG_NX];
    check_limits(data, k, x, u);
    for (int j = 0; j < TG_SOME(TG_ND); ++j) {
        const tg_real level = random_level();
        d[j] = data->nominal[k][j] + (level * ((level > 0) ? data->above : data->below)[k][j]);
    }
    tg_model_next(x, u, d, data->parameter[k], next);
    tg_copy(x, next, TG_NX);
    if (k == (TG_N - 1)) {
        check_limits(data, TG_N, x, u);
    }
}

/* The first plan lies on its limits, so that any change makes it invalid. */
static inline void remove_limits(tg_controller *controller) {
    const tg_real ends[2] = {-TG_INF, TG_INF};
    tg_progress progress;
    for (int j = 0; j < TG_NY; ++j) {
        (void)tg_set_limit(controller, (tg_limit_id)j, 0, TG_REMAINING, &ends[0], &ends[1]);
    }
    CHECK((tg_commit(controller, NULL, &progress) == TG_OK) && progress.guaranteed);
}

static inline tg_proposal proposal_of(const tg_plan *plan, int start) {
    const tg_proposal proposal = {
        .start = start, .origin = plan->x[start], .u = (const tg_real *)&plan->u + (start * TG_NU)};
    return proposal;
}
#endif

#if TG_HAS_CERTIFIER
/* The certificate of a plan from its own origin, after the input that precedes step 0. */
static inline tg_verdict error_sets(const tg_data *data, tg_plan *plan, bool sharp) {
    static tg_certifier_work work;
    const tg_start start = tg_start_of(data, plan, tg_first_previous);
    return tg_error_sets(data, plan, &start, sharp, &work);
}
#endif

#endif
