/* The controller behind standard input and output, so that Python can be its plant. Every number
 * travels as a little-endian double. _targets/runner.py is the other end. */
#include "tg_selftest.h"

#if TG_HAS_CERTIFIER
#include "controller/arith/tg_interval.h"
#endif

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

typedef enum {
    SELFTEST,
    INIT,
    ACT,
    STEP,
    IMPROVE,
    CERTIFY,
    PINCH,
    PLAN,
    SIZE,
    EVALUATE,
    LIBRARY_FAULT,
    WINDOW,
    FILTER,
    SET_WORK_LIMIT,
    SET_PARAMETER,
    SET_LIMIT,
    COMMIT,
    IGNORE_STACK
} command;

#define PAINTED_WORDS 65536
#define PAINT 0x5A3CC3A5U

#ifdef BOARD_COUNTS_INSTRUCTIONS
uint64_t board_instructions(void);
#else
#define board_instructions() UINT64_C(0)
#endif

static tg_controller controller;
static uintptr_t painted;
static int painted_words = PAINTED_WORDS; /* Painting takes longer than a small call. */
static double answer, instructions, stack;

static void put(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (int i = 0; i < 64; i += 8) {
        (void)putchar((int)((bits >> i) & 0xFFU));
    }
}

static void put_reals(const void *reals, size_t bytes) {
    for (size_t i = 0; i < (bytes / sizeof(tg_real)); ++i) {
        put((double)((const tg_real *)reals)[i]);
    }
}

static double get(void) {
    uint64_t bits = 0;
    for (int i = 0; i < 64; i += 8) {
        bits |= (uint64_t)(getchar() & 0xFF) << i;
    }
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Fill the stack that the next call will use. */
static void paint_stack(void) {
    volatile uint32_t area[PAINTED_WORDS];
    for (int i = 0; i < painted_words; ++i) {
        area[i] = PAINT;
    }
    painted = (uintptr_t)area;
}

static void (*volatile const paint)(void) = paint_stack; /* a call that cannot be inlined */

static size_t stack_used(void) {
    const volatile uint32_t *area = (const volatile uint32_t *)painted;
    int clean = 0;
    while ((clean < painted_words) && (area[clean] == PAINT)) {
        ++clean;
    }
    return (size_t)(painted_words - clean) * sizeof *area;
}

#define MEASURE(call)                                                                              \
    do {                                                                                           \
        paint();                                                                                   \
        (void)board_instructions();                                                                \
        const uint64_t overhead = board_instructions();                                            \
        const int returned = (int)(call);                                                          \
        const uint64_t count = board_instructions();                                               \
        stack = (double)stack_used();                                                              \
        instructions = (double)count - (double)overhead;                                           \
        answer = returned;                                                                         \
    } while (0)

static void get_reals(tg_real *reals, int count) {
    for (int i = 0; i < count; ++i) {
        reals[i] = (tg_real)get();
    }
}

static void put_plan(const tg_plan *plan) {
#if TG_RECEDING
    put(plan->step);
#else
    put(plan->start);
#endif
    put((double)plan->cost);
    put_reals(&plan->origin, sizeof plan->origin);
    put_reals(&plan->x, sizeof plan->x);
    put_reals(&plan->u, sizeof plan->u);
    put_reals(&plan->gain, sizeof plan->gain);
    put_reals(&plan->lower, sizeof plan->lower);
    put_reals(&plan->upper, sizeof plan->upper);
#if TG_CONTINUOUS
    put_reals(&plan->path_lower, sizeof plan->path_lower);
    put_reals(&plan->path_upper, sizeof plan->path_upper);
#endif
#if TG_SENSORS > 0
    put_reals(&plan->initial, sizeof plan->initial);
    put_reals(&plan->observer, sizeof plan->observer);
#if TG_LOOPS
    put_reals(&plan->loop.observer, sizeof plan->loop.observer);
#endif
#endif
#if TG_LOOPS
    const tg_loop *loop = &plan->loop;
    put_reals(&loop->x, sizeof loop->x);
    put_reals(&loop->u, sizeof loop->u);
    put_reals(&loop->gain, sizeof loop->gain);
    put_reals(&loop->centre, sizeof loop->centre);
    put_reals(&loop->axes, sizeof loop->axes);
    put_reals(&loop->cost_to_go, sizeof loop->cost_to_go);
    put(loop->steps);
    put(TG_ORBIT);
#if TG_ORBIT > 0
    put(loop->phase);
    put_reals(&loop->orbit, sizeof loop->orbit);
#endif
#endif
}

/* The data of TG_N steps from the present one, which a receding controller always holds. */
static void put_window(void) {
    const tg_data *data = &controller.guard.data;
    const int first = TG_RECEDING ? controller.guard.step : 0;
    for (int k = first; k < (first + TG_N); ++k) {
        put_reals(data->lower[k], TG_NY * sizeof(tg_real));
        put_reals(data->upper[k], TG_NY * sizeof(tg_real));
        put_reals(data->nominal[k], TG_ND * sizeof(tg_real));
        put_reals(data->below[k], TG_ND * sizeof(tg_real));
        put_reals(data->above[k], TG_ND * sizeof(tg_real));
        put_reals(data->parameter[k], TG_NP * sizeof(tg_real));
    }
}

static tg_selftest_result test_all(void) {
    const tg_selftest_result result = tg_selftest(&controller);
#if TG_HAS_OPTIMISER
    return (result == TG_SELFTEST_PASSED) ? tg_selftest_filter(&controller) : result;
#else
    return result;
#endif
}

/* Reads an operation and `count` pairs of arguments, then writes for each what the certifier's call
 * of the C library returns: alone, and where sine and cosine are asked for together. */
static void evaluate(int count) {
#if TG_HAS_CERTIFIER
    const tg_op op = (tg_op)get();
    for (int i = 0; i < count; ++i) {
        const tg_real a = (tg_real)get();
        const tg_real b = (tg_real)get();
        tg_real sine;
        tg_real cosine;
        tg_libm_sincos(a, &sine, &cosine);
        put((double)tg_libm_any(op, a, b));
        put((double)((op == TG_OP_SIN) ? sine : cosine));
    }
#else
    (void)count;
#endif
}

/* The function's name, in 8 characters, and then the numbers. */
static void put_library_fault(void) {
    const tg_library_fault fault = tg_selftest_library();
    const char *name = (fault.function != NULL) ? fault.function : "";
    for (size_t i = 0; i < 8; ++i) {
        put((i < strlen(name)) ? name[i] : ' ');
    }
    put((double)fault.a);
    put((double)fault.b);
    put((double)fault.returned);
    put((double)fault.expected);
}

static void obey(command order, const tg_budget *budget, const tg_real *x, tg_result *result) {
    (void)budget;
    switch (order) {
    case SELFTEST:
        MEASURE(test_all());
        break;
    case INIT:
        MEASURE(tg_init(&controller));
        break;
    case ACT:
        MEASURE(tg_act(&controller, x, result));
        break;
#if TG_HAS_CERTIFIER
    case CERTIFY: { /* the first plan, just after INIT */
        static tg_plan certified;
        const tg_plan *plan = tg_stored_plan(&controller);
        const tg_proposal proposal = {.origin = plan->origin,
                                      .u = (const tg_real *)&plan->u,
                                      .x = (const tg_real *)&plan->x,
#if TG_LOOPS
                                      .loop = &plan->loop
#endif
        };
        tg_verdict verdict;
        MEASURE(tg_certify(&controller, &proposal, &certified, &verdict));
        break;
    }
    case PINCH: { /* a limit that no box fits, so that the optimiser spends its whole budget */
        const tg_real end = tg_stored_plan(&controller)->x[TG_N][0];
        MEASURE(tg_set_limit(&controller, (tg_limit_id)0, TG_N, 1, &end, &end));
        break;
    }
    case SET_PARAMETER: { /* its index and its value, for all steps */
        const tg_parameter_id parameter = (tg_parameter_id)get();
        const tg_real value = (tg_real)get();
        MEASURE(tg_set_parameter(&controller, parameter, 0, TG_REMAINING, &value));
        break;
    }
    case SET_LIMIT: { /* its index and both sides, likewise */
        const tg_limit_id limit = (tg_limit_id)get();
        tg_real side[2];
        get_reals(side, 2);
        MEASURE(tg_set_limit(&controller, limit, 0, TG_REMAINING, &side[0], &side[1]));
        break;
    }
#endif
#if TG_HAS_OPTIMISER
    case STEP:
        MEASURE(tg_step(&controller, x, budget, result));
        break;
    case FILTER: { /* the wish follows the state */
        tg_real wish[TG_NU];
        get_reals(wish, TG_NU);
        MEASURE(tg_filter(&controller, x, wish, budget, result));
        break;
    }
    case SET_WORK_LIMIT: {
        const tg_real most = (tg_real)get();
        MEASURE(tg_set_work_limit(&controller, most));
        break;
    }
    case COMMIT:
    case IMPROVE: {
        tg_progress progress;
        MEASURE(((order == COMMIT) ? tg_commit : tg_improve)(&controller, budget, &progress));
        result->status = (progress.adopted != 0) ? TG_OPTIMIZED : TG_FALLBACK;
        result->guaranteed = progress.guaranteed;
        result->iterations = progress.iterations;
        result->assumptions_held = tg_assumptions_held(&controller);
        break;
    }
#endif
    case IGNORE_STACK:
        painted_words = 0;
        answer = TG_OK;
        break;
    case SIZE:
        answer = (double)sizeof controller;
        break;
    default:
        answer = (order <= WINDOW) ? TG_OK : TG_ERROR_ARGUMENT;
        break;
    }
}

int main(void) {
#ifdef _WIN32
    /* As text, a byte 10 would become two, and a byte 26 would end the input. */
    (void)_setmode(0, _O_BINARY);
    (void)_setmode(1, _O_BINARY);
#endif
    /* Semihosting passes for a terminal, which would be flushed at each byte that is a newline. */
    (void)setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    for (int order = getchar(); order != EOF; order = getchar()) {
        const tg_budget budget = {(int)get(), NULL, NULL};
        tg_real x[(TG_READINGS > TG_NX) ? TG_READINGS : TG_NX];
        get_reals(x, (int)(sizeof x / sizeof x[0]));
        tg_result result = {{0}, TG_FALLBACK, 0, 0, 1, 0, 0, 0, 0};
        obey((command)order, &budget, x, &result);
        put(answer);
        put(instructions);
        put(stack);
#if TG_HAS_OPTIMISER
        put(floor((double)tg_work_done(&controller)));
#else
        put(0.0);
#endif
        put(result.status);
        put(result.guaranteed);
        put(result.iterations);
        put(result.assumptions_held);
        put(result.best_effort);
        put(result.certified_steps);
        put(result.intervened);
        put(result.converged);
        put_reals(&result.u, sizeof result.u);
        if (order == PLAN) {
            put_plan(tg_stored_plan(&controller));
        }
        if (order == WINDOW) {
            put_window();
        }
        if (order == EVALUATE) {
            evaluate(budget.iterations);
        }
        if (order == LIBRARY_FAULT) {
            put_library_fault();
        }
        (void)fflush(stdout);
    }
    return 0;
}
