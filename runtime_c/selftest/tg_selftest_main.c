/* The self-test as a program, for ctest. Firmware calls tg_selftest itself. */
#include "tg_selftest.h"

#include <stdio.h>

int main(void) {
    static const char *const outcome[] = {
        "passed",           "failed: arithmetic", "failed: C library", "failed: first plan",
        "failed: feedback", "failed: certifier",  "failed: optimiser"};
    static tg_controller scratch;
    const tg_selftest_result result = tg_selftest(&scratch);
    (void)puts(outcome[result]);
    return (int)result;
}
