/* Opens the certifier's rules to the tests. probe.py supplies probe_rules.h. */
#include "reach/tg_model.h"
#include "reach/tg_tape.h"

#include "probe_rules.h"

const tg_real tg_negligible[TG_NX] = {TG_ZERO};

/* Flush subnormal results, and operands, to zero. */
static void flush(int on) {
#if defined(__aarch64__)
    const unsigned long bits = 1UL << 24;
    unsigned long mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    mode = on ? (mode | bits) : (mode & ~bits);
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
#else
    const unsigned int bits = 0x8040U;
    unsigned int mode;
    __asm__ volatile("stmxcsr %0" : "=m"(mode));
    mode = on ? (mode | bits) : (mode & ~bits);
    __asm__ volatile("ldmxcsr %0" : : "m"(mode) : "memory");
#endif
}

/* `box` is a's ends, then b's. */
void probe_interval(int op, int flushing, const tg_real box[4], tg_real out[2]) {
    flush(flushing);
    const tg_interval range = tg_iv_apply((tg_op)op, tg_iv(box[0], box[1]), tg_iv(box[2], box[3]));
    flush(0);
    out[0] = range.lo;
    out[1] = range.hi;
}

/* `box` is the two centres, the two radii and the parameter. Returns whether it is defined. */
int probe_form(int rule, int flushing, const tg_real box[5], tg_real out[7]) {
    static tg_certifier_work work;
    static tg_data data;
    const tg_function *function = probe_rules[rule];
    tg_form *form = work.result;
    const tg_parameters parameters = {&box[4], NULL};
    tg_set set;
    flush(flushing);
    tg_set_box(&set, work.generator, &box[0], &box[2]);
    tg_set_close_loop(&set, &data, NULL, TG_N);
    const bool defined =
        (function->value == NULL)
            ? tg_lagrange_remainder(function, &set, &parameters, work.interval, form)
            : tg_enclose_by_forms(function, &set, &parameters, &work, form);
    /* As the certifier does with a result. It is here that a slope which overflowed shows. */
    const tg_real spread = tg_set_spread(&set, form->slope, form->size);
    flush(0);
    const tg_real fields[7] = {
        form->centre,   form->slope[0], form->slope[1], form->error, tg_min(spread, form->spread),
        form->range.lo, form->range.hi};
    tg_copy(out, fields, 7);
    return defined && tg_finite(form->error) && tg_finite(spread);
}
