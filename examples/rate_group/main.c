/* A bare-metal loop with rate groups on a Cortex-M7: act first, then plan in the time that is left.
 *
 *     1 kHz   the SysTick interrupt: the clock, and where inner loops would go
 *     20 Hz   measure, pendulum_act, actuate; then pendulum_improve until the deadline
 *     1 Hz    telemetry
 *
 * Under QEMU's -icount the processor runs 7.8 million instructions a second, the same on every run.
 * That is slow enough for the deadline to cut the optimiser short. */
#include "../plant.h"
#include "pendulum_selftest.h"

#include <stdint.h>
#include <stdio.h>

#define SYST_CSR (*(volatile uint32_t *)0xE000E010U)
#define SYST_RVR (*(volatile uint32_t *)0xE000E014U)
#define SYST_CVR (*(volatile uint32_t *)0xE000E018U)
#define CLOCK_HZ 25000000U

#define FRAME_MS 50U
/* After the callback last says "go on", a piece of optimisation and one certification may follow.
 */
#define PLANNING_MS 20U

static pendulum_controller controller;
static volatile uint32_t now_ms;

void SysTick_Handler(void);
void SysTick_Handler(void) {
    ++now_ms;
}

static int planning_time_is_up(void *frame_start) {
    return (now_ms - *(const uint32_t *)frame_start) >= PLANNING_MS;
}

int main(void) {
    if ((pendulum_selftest(&controller) != PENDULUM_SELFTEST_PASSED) ||
        (pendulum_init(&controller) != PENDULUM_OK)) {
        puts("the controller must not fly on this board");
        return 1;
    }
    SYST_RVR = (CLOCK_HZ / 1000U) - 1U;
    SYST_CVR = 0U;
    SYST_CSR = 7U; /* run on the processor's clock, and interrupt */

    double x[PENDULUM_NX] = {1.0, 0.0};
    uint32_t frame_start = now_ms;
    const pendulum_budget budget = {PENDULUM_DEFAULT_ITERATIONS, planning_time_is_up, &frame_start};
    int adopted = 0;
    int overruns = 0;
    int faults = 0;
    for (int k = 0; k < PENDULUM_N; ++k) {
        pendulum_result result;
        (void)pendulum_act(&controller, x, &result);
        faults += !plant_step(k, x, result.u) || !result.guaranteed;

        if ((k % 20) == 0) {
            printf("%4lu ms: angle %ld mrad\n", (unsigned long)frame_start,
                   lround(1000.0 * x[PENDULUM_X_angle]));
        }

        pendulum_progress progress;
        (void)pendulum_improve(&controller, &budget, &progress);
        adopted += progress.adopted;
        if (!pendulum_assumptions_held(&controller)) { /* improve has judged the measurement */
            const pendulum_alarm *alarm = pendulum_stored_alarm(&controller);
            printf("alarm at step %d, in state %d\n", alarm->step, alarm->state);
            (void)pendulum_acknowledge(&controller);
            ++faults;
        }

        overruns += (now_ms - frame_start) >= FRAME_MS;
        while ((now_ms - frame_start) < FRAME_MS) {
            __asm__ volatile("wfi");
        }
        frame_start += FRAME_MS;
    }
    printf("%d frames, %d plans adopted, %d overruns, %d faults\n", PENDULUM_N, adopted, overruns,
           faults);
    return ((faults == 0) && (overruns == 0) && (adopted > 0)) ? 0 : 1;
}
