/* The standing row of the data, which covers every step that has not yet entered the window. With
 * an orbit, each phase has a row of its own, which covers those of them that are at that phase. */
#ifndef TG_STANDING_H
#define TG_STANDING_H

#include "tg_law.h"

#if TG_ORBIT > 0
/* The standing row that the loop is certified for at the step of row k, which may be any later. */
static inline int tg_standing_row(const tg_data *data, int k) {
    return (TG_STANDING + 1) + tg_phase_after(data->phase, k);
}

/* For a loop of a plan that starts at row 0. One that is out of phase is not likely to be valid. */
static inline void tg_align_loop(const tg_data *data, tg_loop *loop) {
    loop->phase = data->phase;
}
#else
#define tg_standing_row(data, k) TG_STANDING
#define tg_align_loop(data, loop) ((void)0)
#endif

/* Whether what is proved for row k's standing row holds for row k too. */
bool tg_is_covered(const tg_data *data, int k);

/* The same but for the limits. */
bool tg_has_covered_dynamics(const tg_data *data, int k);

#endif
