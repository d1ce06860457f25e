/* Independent multiply-adds on full registers, with nothing else to do: the core's peak. */
#define _POSIX_C_SOURCE 200112L

#include <time.h>

/* Enough to cover the latency of two units, and few enough to stay in 16 registers. */
#define CHAINS 12

typedef double vector __attribute__((vector_size(VECTOR_BYTES)));

volatile double peak_seed = 0.5;
volatile vector peak_sink;

/* Multiply-adds a second, counting each lane. */
double peak_rate(long repeats) {
    const vector zero = {0.0};
    const vector factor = zero + peak_seed;
    const vector term = zero + peak_seed;
    vector sums[CHAINS];
    struct timespec began;
    struct timespec ended;
#pragma GCC unroll 12
    for (int j = 0; j < CHAINS; j++) {
        sums[j] = zero + peak_seed;
    }
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &began);
    for (long i = 0; i < repeats; i++) {
#pragma GCC unroll 12
        for (int j = 0; j < CHAINS; j++) {
            sums[j] = (sums[j] * factor) + term;
        }
    }
#pragma GCC unroll 12
    for (int j = 0; j < CHAINS; j++) {
        peak_sink = sums[j];
    }
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &ended);
    const double seconds =
        (double)(ended.tv_sec - began.tv_sec) + (1e-9 * (double)(ended.tv_nsec - began.tv_nsec));
    return (double)repeats * CHAINS * (VECTOR_BYTES / sizeof(double)) / seconds;
}
