/* The arithmetic that the controller relies on.
 *
 * Every bound is computed to nearest, and then enlarged for its own rounding. Comments count
 * "roundings": n of them, of some terms, are n * TG_ROUND times the sum of the terms' magnitudes.
 * A fused multiply-add only removes one, and no count depends on the order of a sum. TG_TINY is at
 * least 2^26 times what one underflow can lose. Overflow gives infinity or NaN, which every test of
 * validity fails. */
#ifndef TG_REAL_H
#define TG_REAL_H

#include "../include/tg_private_arith.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) ||     \
    defined(_M_FP_FAST) || defined(__ARM_FP_FAST)
#error "The certificate needs IEEE 754 arithmetic: compile without -ffast-math or its parts."
#endif
#if defined(__TI_STRICT_FP_MODE__) && (__TI_STRICT_FP_MODE__ == 0)
#error "The certificate needs IEEE 754 arithmetic: compile with --fp_mode=strict."
#endif
#if defined(__FINITE_MATH_ONLY__) && (__FINITE_MATH_ONLY__ != 0)
#if defined(__ARMCC_VERSION)
#error "The certificate needs NaN and infinity: compile with -ffp-mode=full."
#else
#error "The certificate needs NaN and infinity: compile without -ffinite-math-only or -ffast-math."
#endif
#endif
#if defined(__clang__)
/* No macro reveals the parts of Clang's -ffast-math, but they make these lines errors. */
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wunknown-pragmas"
#pragma clang diagnostic ignored "-Wignored-pragmas"
#pragma clang diagnostic error "-Wnan-infinity-disabled"
static inline int tg_needs_nan_and_infinity(float a) {
    return __builtin_isnan(a) || __builtin_isinf(a);
}
#pragma float_control(except, on, push)
#pragma float_control(pop)
#pragma clang diagnostic pop
#if __has_attribute(error)
/* -w silences the first of those, but not a call that the optimiser leaves standing. */
void tg_refuse_flags(void)
    __attribute__((error("The certificate needs NaN and infinity: compile without -fno-honor-*.")));
__attribute__((used)) static void tg_check_flags(float a) {
    if (__builtin_constant_p(__builtin_isnan(a)) || __builtin_constant_p(__builtin_isinf(a))) {
        tg_refuse_flags();
    }
}
#endif
#endif
#if defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD != 0) && (FLT_EVAL_METHOD != 16)
#error "The certificate needs arithmetic without excess precision: on x86, use -msse2 -mfpmath=sse."
#endif
#if defined(INT_MAX) && (INT_MAX < 2147483647)
#error "The controller needs an int of at least 32 bits."
#endif

#if TG_SINGLE
#define TG_REAL(literal) literal##F
#define TG_MATH(function) function##f
#define TG_EPS FLT_EPSILON
#define TG_HUGE FLT_MAX
#define TG_TINY 0x1p-100F
#define TG_LARGEST_ANGLE 0x1p14F
#else
#if defined(DBL_MANT_DIG) && (DBL_MANT_DIG != 53)
#error "This controller needs a 64-bit double: generate it in single precision."
#endif
/* Refuses -fsingle-precision-constant. */
typedef char tg_needs_double_constants[(sizeof(0.1) == sizeof(double)) ? 1 : -1];
#define TG_REAL(literal) literal
#define TG_MATH(function) function
#define TG_EPS DBL_EPSILON
#define TG_HUGE DBL_MAX
#define TG_TINY 0x1p-400
#define TG_LARGEST_ANGLE 0x1p20
#endif

#define TG_ZERO TG_REAL(0.0)
#define TG_HALF TG_REAL(0.5)
#define TG_ONE TG_REAL(1.0)
#define TG_TWO TG_REAL(2.0)
#define TG_INF ((tg_real)INFINITY)
#define TG_NAN ((tg_real)NAN)

/* The unit roundoff, enlarged so that n * TG_ROUND bounds n compounded roundings, up to the most.
 */
#define TG_ROUND (TG_REAL(0.53125) * TG_EPS)
#if TG_SINGLE
#define TG_MOST_ROUNDINGS 262144
#else
#define TG_MOST_ROUNDINGS 1073741824
#endif

/* The relative error that is proved of tg_elementary.h's functions, for angles up to
 * TG_LARGEST_ANGLE, and assumed of the C library's: at least 8 ulp. */
#define TG_LIBM_ERROR (TG_REAL(8.0) * TG_EPS)

/* Unrolling lets the compiler read the sparsity patterns, at the price of code size. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__) && (TG_NXU <= 20)
#define TG_UNROLL _Pragma("GCC unroll 256")
#else
#define TG_UNROLL
#endif

/* For a loop over the vectors of one row, which can then stay in registers. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define TG_UNROLL_SHORT _Pragma("GCC unroll 16")
#else
#define TG_UNROLL_SHORT
#endif

/* Both are kept out of their callers. What only a fault calls is also compiled for size. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define TG_NOINLINE static __attribute__((noinline))
#define TG_COLD static __attribute__((cold, noinline))
#else
#define TG_NOINLINE static
#define TG_COLD static
#endif

/* For the ways into the certifier, whose workspace shares its room with the optimiser's. Inlined, a
 * store of one type could be moved past those of the other. */
#if defined(__GNUC__)
#define TG_NEVER_INLINED __attribute__((noinline))
#else
#define TG_NEVER_INLINED
#endif

/* MSVC knows the keyword only under /std:c11 or later. */
#if defined(_MSC_VER)
#define TG_RESTRICT __restrict
#else
#define TG_RESTRICT restrict
#endif

/* For a kernel whose sizes are constants at each call. */
#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define TG_KERNEL static inline __attribute__((always_inline))
#else
#define TG_KERNEL static inline
#endif

#if defined(TG_NNZ_ROWS) && (TG_NNZ_ROWS <= 40)
#define TG_UNROLL_ROWS TG_UNROLL
#else
#define TG_UNROLL_ROWS
#endif

/* In a variant file that would link, and be unsound, in the wrong controller. It stops the compiler
 * there, whatever the table of variants says. */
#define TG_ONLY_IF(name, condition) typedef char name[(condition) ? 1 : -1]

static inline tg_real tg_abs(tg_real a) {
    return TG_MATH(fabs)(a);
}

/* Both return b if either is NaN. */
static inline tg_real tg_min(tg_real a, tg_real b) {
    return (a < b) ? a : b;
}

static inline tg_real tg_max(tg_real a, tg_real b) {
    return (a > b) ? a : b;
}

/* NaN becomes `lower`. */
static inline tg_real tg_clamp(tg_real a, tg_real lower, tg_real upper) {
    return tg_min(tg_max(a, lower), upper);
}

static inline int tg_within(int count, int least, int most) {
    int nearest;
    if (count < least) {
        nearest = least;
    } else if (count > most) {
        nearest = most;
    } else {
        nearest = count;
    }
    return nearest;
}

static inline bool tg_finite(tg_real a) {
    return tg_abs(a) <= TG_HUGE;
}

static inline bool tg_all_finite(const tg_real *a, int count) {
    bool finite = true;
    for (int i = 0; i < count; ++i) {
        finite = finite && tg_finite(a[i]);
    }
    return finite;
}

/* For a matrix. Frama-C 25 stops at "= {0}" if the length of its rows is an expression. */
#define TG_CLEAR(array) ((void)memset((array), 0, sizeof(array)))

static inline void tg_copy(tg_real *to, const tg_real *from, int count) {
    for (int i = 0; i < count; ++i) {
        to[i] = from[i];
    }
}

/* Bounds on a real number of which `a` is the rounded value. Overflow gives infinity or NaN. */
static inline tg_real tg_below(tg_real a) {
    return a - ((tg_abs(a) * TG_EPS) + TG_TINY);
}

static inline tg_real tg_above(tg_real a) {
    return a + ((tg_abs(a) * TG_EPS) + TG_TINY);
}

/* An upper bound on a sum of non-negative products, of which `a` is the value computed with at
 * most `roundings` roundings in any one term. Three of the four that it adds are its own. */
/*@ requires 0 <= roundings <= TG_MOST_ROUNDINGS; */
static inline tg_real tg_pad(tg_real a, int roundings) {
    return (a * (TG_ONE + ((tg_real)(roundings + 4) * TG_ROUND))) + TG_TINY;
}

#endif
