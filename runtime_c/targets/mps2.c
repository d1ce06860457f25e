/* Start-up for Arm's MPS2 boards under QEMU. Standard I/O and the exit status go by semihosting.
 * A build that takes every C file of a folder must not get this in place of its own board's, so it
 * has to be asked for. emulation.cmake does that. */
#include <stdint.h>

#ifdef TUBEGEN_MPS2
#include <stdio.h>
#include <unistd.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88U)
#define TIMER_CONTROL (*(volatile uint32_t *)0x40000000U)
#define TIMER_VALUE (*(volatile uint32_t *)0x40000004U) /* counts down at 25 MHz */
#define TIMER_RELOAD (*(volatile uint32_t *)0x40000008U)
#define CLOCK_100HZ (*(volatile uint32_t *)0x40028014U)

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void initialise_monitor_handles(void);
void Reset_Handler(void);
void SysTick_Handler(void) __attribute__((weak, alias("fault")));
uint64_t board_instructions(void);

static void fault(void) {
    static const char message[] = "processor fault\n";
    (void)write(STDERR_FILENO, message, sizeof message - 1U);
    _exit(127);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handler[15])(void);
} vectors = {stack_top,
             {Reset_Handler, fault, fault, fault, fault, fault, fault, fault, fault, fault, fault,
              fault, fault, fault, SysTick_Handler}};

void Reset_Handler(void) {
    CPACR |= 0xFU << 20; /* the FPU */
    __asm__ volatile("dsb\n isb" ::: "memory");
    const uint32_t *from = data_image;
    for (uint32_t *to = data_start; to != data_end; ++to) {
        *to = *from++;
    }
    for (uint32_t *to = bss_start; to != bss_end; ++to) {
        *to = 0U;
    }
    TIMER_RELOAD = UINT32_MAX;
    TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1U;
    initialise_monitor_handles();
    const int status = main();
    (void)fflush(NULL);
    _exit(status);
}

/* Instructions since the last call, with this function's own. Under -icount shift=7 each takes
 * 128 ns, or 3.2 ticks, so rounding makes the count exact. The slow clock tells how often the timer
 * has wrapped. */
uint64_t board_instructions(void) {
    static uint32_t value;
    static uint32_t slow;
    const uint32_t ticks = value - TIMER_VALUE;
    const uint64_t about = (uint64_t)(CLOCK_100HZ - slow) * 250000U;
    const uint64_t wraps = (about + (UINT64_C(1) << 31) - ticks) >> 32;
    const uint64_t count = ((((wraps << 32) + ticks) * 5U) + 8U) / 16U;
    slow = CLOCK_100HZ;
    value = TIMER_VALUE;
    return count;
}
#endif
