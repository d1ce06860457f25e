/* Where a limit applies, and whether one bound lies within another. */
#ifndef TG_LIMITS_H
#define TG_LIMITS_H

#include "tg_model.h"

/* The state at a plan's start is data: only limits that involve the input apply there. */
static inline bool tg_applies(int limit, int k, int start) {
    const tg_span span = tg_limit_span[limit];
    return (k >= span.first) && (k <= span.last) && ((k > start) || span.steered);
}

static inline bool tg_is_soft(int limit) {
    return (TG_NSOFT > 0) && (tg_penalty[limit] > TG_ZERO);
}

static inline bool tg_is_enforced(int limit, int k, int start) {
    return tg_applies(limit, k, start) && !tg_is_soft(limit);
}

/* Whether `distance`, from a value of that `size` which has moved by `shift`, stays within what was
 * `allowed` before the move. A shift away earns nothing, so this holds under any widening. */
static inline bool tg_is_within(tg_real shift, tg_real size, tg_real distance, tg_real allowed) {
    const tg_real needed = tg_pad(tg_max(TG_ZERO, shift) + distance + (TG_ROUND * size), 4);
    return ((shift == TG_ZERO) ? distance : needed) <= allowed;
}

#endif
