/* The self-test as a program, for ctest. Firmware calls tg_selftest itself. A build that takes
 * every C file of a folder must not get this main in place of its own, so it has to be asked for.
 */
#include "tg_selftest.h"

#ifdef TG_SELFTEST_MAIN
#include <stdio.h>

int main(void) {
    static const char *const outcome[] = {
        "passed",           "failed: arithmetic", "failed: C library", "failed: first plan",
        "failed: feedback", "failed: certifier",  "failed: optimiser", "failed: filter"};
    static tg_controller scratch;
    tg_selftest_result result = tg_selftest(&scratch);
#if TG_HAS_OPTIMISER
    result = (result == TG_SELFTEST_PASSED) ? tg_selftest_filter(&scratch) : result;
#endif
    (void)puts(outcome[result]);
    if (result == TG_SELFTEST_LIBRARY) {
        const tg_library_fault fault = tg_selftest_library();
        (void)printf("%s at %.17g (and %.17g, if it takes two) is %.17g, and should be %.17g\n",
                     fault.function, (double)fault.a, (double)fault.b, (double)fault.returned,
                     (double)fault.expected);
    }
    return (int)result;
}
#endif
