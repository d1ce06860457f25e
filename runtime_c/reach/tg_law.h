/* The feedback law. The certifier bounds the rounding of exactly this computation. */
#ifndef TG_LAW_H
#define TG_LAW_H

#include "../arith/tg_real.h"
#include "../include/tg_private_data.h"

#if TG_SENSORS > 0
#define TG_LAW(x, u, gain, observer) {(x), (u), (gain), (observer)}
#else
#define TG_LAW(x, u, gain, observer) {(x), (u), (gain)}
#endif

static inline void tg_apply_law(const tg_law *law, const tg_real x[TG_NX], tg_real u[TG_NU]) {
    for (int i = 0; i < TG_NU; ++i) {
        tg_real correction = TG_ZERO;
        for (int j = 0; j < TG_NX; ++j) {
            /* A state that a loop leaves out may overflow, and zero times infinity is NaN. */
            if (!TG_LOOPS || (law->gain[i][j] != TG_ZERO)) {
                correction += law->gain[i][j] * (x[j] - law->x[j]);
            }
        }
        u[i] = law->u[i] + correction;
    }
}

static inline tg_law tg_law_at(const tg_plan *plan, int k) {
    const tg_law law = TG_LAW(plan->x[k], plan->u[k], plan->gain[k], &plan->observer[k]);
    return law;
}

static inline void tg_feedback_law(const tg_plan *plan, int k, const tg_real x[TG_NX],
                                   tg_real u[TG_NU]) {
    const tg_law law = tg_law_at(plan, k);
    tg_apply_law(&law, x, u);
}

#if TG_LOOPS
/* A loop at a steady state has one phase. */
#define TG_LOOP_PHASES TG_SOME(TG_ORBIT)

#if TG_ORBIT > 0
/* The phase so many steps after a given one. It is in range whatever they are. */
static inline int tg_phase_after(int phase, int steps) {
    const unsigned int period = (unsigned int)TG_ORBIT;
    const unsigned int sum = ((unsigned int)phase % period) + ((unsigned int)steps % period);
    const unsigned int wrapped = sum % period;
    return (int)wrapped;
}

static inline const tg_real *tg_orbit_at(const tg_loop *loop, int k) {
    return loop->orbit[tg_phase_after(loop->phase, k)];
}
#endif

/* The state and the input of the loop's law in the plan's row k. */
static inline void tg_loop_point(const tg_loop *loop, int k, tg_real point[TG_NX + TG_NU]) {
    tg_copy(point, loop->x, TG_NX);
    tg_copy(&point[TG_NX], loop->u, TG_NU);
#if TG_ORBIT > 0
    for (int j = 0; j < (TG_NX + TG_NU); ++j) {
        point[j] += tg_orbit_at(loop, k)[j];
    }
#else
    (void)k;
#endif
}

/* That law. An orbit's is kept in `point`. */
static inline tg_law tg_loop_law(const tg_loop *loop, int k, tg_real point[TG_NX + TG_NU]) {
#if TG_ORBIT > 0
    const tg_law law = {point, &point[TG_NX], loop->gain};
    tg_loop_point(loop, k, point);
#else
    const tg_law law = TG_LAW(loop->x, loop->u, loop->gain, &loop->observer);
    (void)k;
    (void)point;
#endif
    return law;
}

/* The law that a plan flies in row k, which may lie beyond its window. */
static inline tg_law tg_law_in_row(const tg_plan *plan, int k, tg_real point[TG_NX + TG_NU]) {
    return (k < TG_N) ? tg_law_at(plan, k) : tg_loop_law(&plan->loop, k, point);
}
#else
#define tg_law_in_row(plan, k, point)                                                              \
    ((void)(point), tg_law_at((plan), tg_within((k), 0, TG_N - 1)))
#endif

#endif
