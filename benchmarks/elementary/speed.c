/* Times the controller's functions and the C library's, in turns. On a board that counts
 * instructions it prints those instead. */
#include "arith/tg_elementary.h"

#include <stdint.h>
#include <stdio.h>
#include <time.h>

#if TG_SINGLE
#define SINCOS sincosf
#else
#define SINCOS sincos
#endif

#ifdef BOARD
enum {
    COUNT = 256,
    ROUNDS = 1,
    PASSES = 1
};
uint64_t board_instructions(void);

static double lap(void) {
    return (double)board_instructions();
}
#else
enum {
    COUNT = 1024,
    ROUNDS = 100,
    PASSES = 4
};

static double lap(void) {
    static struct timespec last;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const double taken =
        (1e9 * (double)(now.tv_sec - last.tv_sec)) + (double)(now.tv_nsec - last.tv_nsec);
    last = now;
    return taken;
}
#endif

static tg_real given[COUNT];
static volatile tg_real sink;
static volatile tg_real nothing = TG_ZERO;

static inline tg_real own_pair(tg_real a) {
    const tg_phasor both = tg_sincos(a);
    return both.sine + both.cosine;
}

static inline tg_real library_pair(tg_real a) {
#ifdef BOARD /* GCC does not join the two calls for newlib */
    return TG_MATH(sin)(a) + TG_MATH(cos)(a);
#else
    tg_real sine;
    tg_real cosine;
    SINCOS(a, &sine, &cosine);
    return sine + cosine;
#endif
}

/* In a chain, each argument waits for the last result. */
#define LOOP(name, function)                                                                       \
    static double name(bool chain) {                                                               \
        const tg_real zero = nothing;                                                              \
        tg_real last = zero;                                                                       \
        (void)lap();                                                                               \
        for (int pass = 0; pass < PASSES; ++pass) {                                                \
            for (int i = 0; chain && (i < COUNT); ++i) {                                           \
                last = function(given[i] + (zero * last));                                         \
            }                                                                                      \
            for (int i = 0; !chain && (i < COUNT); ++i) {                                          \
                sink = function(given[i]);                                                         \
            }                                                                                      \
        }                                                                                          \
        sink = last;                                                                               \
        return lap() / (COUNT * PASSES);                                                           \
    }
#define BOTH(f) LOOP(own_##f, tg_##f) LOOP(library_##f, TG_MATH(f))
/* clang-format off */
BOTH(sin) BOTH(cos) BOTH(tan) BOTH(exp) BOTH(log) BOTH(tanh) BOTH(atan)
LOOP(own_sincos, own_pair) LOOP(library_sincos, library_pair)
#define CASE(f, lo, hi) {#f, lo, hi, {own_##f, library_##f}}

static const struct {
    const char *name;
    double lo, hi;
    double (*loop[2])(bool);
} cases[] = {
    CASE(sin, -0.7, 0.7),    CASE(sin, -7, 7),    CASE(cos, -0.7, 0.7),  CASE(cos, -7, 7),
    CASE(sincos, -0.7, 0.7), CASE(sincos, -7, 7), CASE(tan, -0.7, 0.7),  CASE(tan, -7, 7),
    CASE(exp, -1, 1),        CASE(exp, -30, 30),  CASE(log, 0.5, 2),     CASE(log, 0.01, 1000),
    CASE(tanh, -0.5, 0.5),   CASE(tanh, -5, 5),   CASE(atan, -1, 1),     CASE(atan, -10, 10)};
/* clang-format on */

int main(void) {
    uint32_t state = 1U;
    for (size_t n = 0; n < (sizeof cases / sizeof *cases); ++n) {
        double least[4] = {1e30, 1e30, 1e30, 1e30};
        for (int i = 0; i < COUNT; ++i) {
            state = (state * 1664525U) + 1013904223U;
            given[i] = (tg_real)(cases[n].lo + ((cases[n].hi - cases[n].lo) * state * 0x1p-32));
        }
        for (int turn = 0; turn < (4 * ROUNDS); ++turn) {
            least[turn % 4] = fmin(least[turn % 4], cases[n].loop[turn % 2]((turn % 4) >= 2));
        }
        printf("%s %g %g %g %g %g %g\n", cases[n].name, cases[n].lo, cases[n].hi, least[0],
               least[1], least[2], least[3]);
    }
    return 0;
}
