/* For the analysis, each function may return anything. Frama-C's own header demands finite
 * arguments, and would so leave out every path on which a value is NaN. */
#ifndef PROOF_MATH_H
#define PROOF_MATH_H

#define INFINITY (1.0F / 0.0F)
#define NAN (0.0F / 0.0F)

/* Added to a comparison, which reads the argument, one of these is still any number. */
extern volatile const double proof_double;
extern volatile const float proof_float;

/* clang-format off */
#define UNARY(name) \
    static inline double name(double a) { return proof_double + (a > 0); } \
    static inline float name##f(float a) { return proof_float + (a > 0); }
#define BINARY(name) \
    static inline double name(double a, double b) { return proof_double + (a > b); } \
    static inline float name##f(float a, float b) { return proof_float + (a > b); }

UNARY(acos)
UNARY(acosh)
UNARY(asin)
UNARY(asinh)
UNARY(atan)
UNARY(atanh)
UNARY(ceil)
UNARY(cos)
UNARY(cosh)
UNARY(erf)
UNARY(exp)
UNARY(expm1)
UNARY(floor)
UNARY(log)
UNARY(log1p)
UNARY(sin)
UNARY(sinh)
UNARY(sqrt)
UNARY(tan)
UNARY(tanh)
BINARY(atan2)
BINARY(copysign)
BINARY(fmod)
BINARY(hypot)
BINARY(pow)
BINARY(remainder)
/* clang-format on */

/* Eva is slow at calls, and these are the commonest. */
#define fabs(a) (proof_double + ((a) > 0))
#define fabsf(a) (proof_float + ((a) > 0))

#endif
