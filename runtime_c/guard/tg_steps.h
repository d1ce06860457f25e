/* The steps that a setter was given values for. */
#ifndef TG_STEPS_H
#define TG_STEPS_H

#include "tg_checksum.h"

typedef struct {
    int first;
    int count;    /* of the values, or with a stride of 0 as many as there can be */
    int stride;   /* 0 if one value stands for all */
    int open;     /* the first step that is not past */
    bool counted; /* a value fell on a step at which it counts */
    bool dropped; /* a new value fell on one at which it does not */
} tg_steps;

/* One past the last. */
static inline int tg_end_of(const tg_steps *steps) {
    return tg_within(steps->first + steps->count, 0, TG_LAST_ROW + 1);
}

/* The value for step k, or `present` if `values` is NULL. */
static inline tg_real tg_value_or(const tg_real *values, const tg_steps *steps, int k,
                                  tg_real present) {
    const int i = tg_within(k - steps->first, 0, TG_N);
    return (values != NULL) ? values[i * steps->stride] : present;
}

/* Give `entry` the value for step k, if the item `applies` there and that step is not past. */
static inline void tg_change(tg_steps *steps, int k, bool applies, const tg_real *values,
                             tg_real *entry) {
    const tg_real value = tg_value_or(values, steps, k, *entry);
    const bool counts = applies && (k >= steps->open);
    steps->counted = steps->counted || counts;
    steps->dropped = steps->dropped || ((value != *entry) && !counts);
    if (counts) {
        *entry = value;
    }
}

#endif
