/* Linked into a controller with the linker's --wrap, to time its phases without changing them. */
#define _POSIX_C_SOURCE 200112L

#include "planner/tg_iteration.h"
#include "reach/tg_certifier.h"

#include <time.h>

enum {
    SETS,
    GAINS,
    LINEARISE,
    QP,
    LINE_SEARCH,
    SWEEPS,
    PHASES
};

double phase_totals[PHASES]; /* seconds; for SWEEPS, a count */

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return (double)t.tv_sec + (1e-9 * (double)t.tv_nsec);
}

#define TIMED(phase, type, name, parameters, arguments)                                            \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        const double began = now();                                                                \
        const type result = __real_##name arguments;                                               \
        phase_totals[phase] += now() - began;                                                      \
        return result;                                                                             \
    }

#define TIMED_VOID(phase, name, parameters, arguments)                                             \
    void __real_##name parameters;                                                                 \
    void __wrap_##name parameters {                                                                \
        const double began = now();                                                                \
        __real_##name arguments;                                                                   \
        phase_totals[phase] += now() - began;                                                      \
    }

#define COUNTED(name)                                                                              \
    bool __real_##name(const tg_task *a, tg_step_range b, tg_real mu, const tg_optimiser_work *c,  \
                       tg_quadratic *d);                                                           \
    bool __wrap_##name(const tg_task *a, tg_step_range b, tg_real mu, const tg_optimiser_work *c,  \
                       tg_quadratic *d) {                                                          \
        phase_totals[SWEEPS] += (double)(b.end - b.first) / (double)((TG_N + 1) - a->start);       \
        return __real_##name(a, b, mu, c, d);                                                      \
    }

/* clang-format off */
TIMED(SETS, tg_verdict, tg_error_sets, (const tg_data *a, tg_plan *b, const tg_start *c, bool d, tg_certifier_work *e), (a, b, c, d, e))
TIMED_VOID(SETS, tg_preview_sets, (const tg_data *a, tg_plan *b, const tg_start *c, int d, tg_certifier_work *e), (a, b, c, d, e))
TIMED_VOID(GAINS, tg_lqr_gains, (const tg_data *a, const tg_weights *b, tg_plan *c), (a, b, c))
TIMED_VOID(LINEARISE, tg_tighten, (const tg_task *a, const tg_plan *b, tg_optimiser_work *c), (a, b, c))
TIMED_VOID(LINEARISE, tg_linearise, (const tg_task *a, const tg_plan *b, tg_curvature c, tg_optimiser_work *d), (a, b, c, d))
TIMED(QP, tg_qp_outcome, tg_qp_solve, (const tg_task *a, tg_optimiser_work *b), (a, b))
TIMED(LINE_SEARCH, tg_trial, tg_line_search, (const tg_task *a, tg_real b, tg_optimiser_work *c), (a, b, c))
COUNTED(tg_sweep_back)
/* clang-format on */
