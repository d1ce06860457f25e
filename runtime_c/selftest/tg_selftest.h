/* A test of this processor, compiler and C library against vectors recorded at generation. */
#ifndef TG_SELFTEST_H
#define TG_SELFTEST_H

#include "../include/tg.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The first part that failed. Do not use a build that gives anything but TG_SELFTEST_PASSED. */
typedef enum {
    TG_SELFTEST_PASSED = 0,
    TG_SELFTEST_ARITHMETIC = 1, /* not rounded as IEEE 754 says, or NaN or infinity is mishandled */
    TG_SELFTEST_LIBRARY = 2,    /* a function, such as sin, is less accurate than is assumed */
    TG_SELFTEST_FIRST_PLAN = 3, /* tg_init failed, or `scratch` is NULL */
    TG_SELFTEST_FEEDBACK = 4,   /* tg_act gave another input or status than was recorded */
    TG_SELFTEST_CERTIFIER = 5,  /* the tube differs, or an invalid plan was accepted */
    TG_SELFTEST_OPTIMISER = 6,  /* tg_step did worse than was recorded */
    TG_SELFTEST_FILTER = 7      /* so did tg_filter, or it misreported what it did */
} tg_selftest_result;

/* Overwrites `scratch`, so call tg_init afterwards. It does no I/O. Call it in the task that will
 * run the controller, since the rounding mode may belong to the task. */
tg_selftest_result tg_selftest(tg_controller *scratch);

#if TG_HAS_OPTIMISER
/* A program that calls tg_filter runs this as well, after tg_selftest and in the same way. */
tg_selftest_result tg_selftest_filter(tg_controller *scratch);
#endif

/* A call of <math.h>, or of the controller's own such functions, that was less accurate than the
 * certifier assumes. */
typedef struct {
    const char *function; /* its name in double precision; NULL if all were accurate */
    tg_real a;
    tg_real b; /* 0 for a function of one argument */
    tg_real returned;
    tg_real expected;
} tg_library_fault;

/* The first such call, which is what makes tg_selftest give TG_SELFTEST_LIBRARY. */
tg_library_fault tg_selftest_library(void);

#ifdef __cplusplus
}
#endif

#endif
