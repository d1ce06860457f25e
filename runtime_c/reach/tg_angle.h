/* States whose measurement may be off by whole periods. The model cannot tell, so any value that
 * differs from the true angle by whole periods may stand for it. The sets are about one such value,
 * and each measurement is moved to the turn of what it is compared with. Without angles, macros
 * stand in for these functions. */
#ifndef TG_ANGLE_H
#define TG_ANGLE_H

#include "tg_model.h"

#if TG_ANGLES > 0
bool tg_is_angle(int j);

/* Whole turns do not count, so an angle can have no limit. j is an index into y. */
bool tg_is_limit_on_angle(int j, tg_real lower, tg_real upper);

/* Whether `value` is finite and, for an angle, so small that whole periods can be taken off. */
bool tg_is_in_range(int j, tg_real value);
bool tg_all_in_range(const tg_real x[TG_NM]);

/* The whole number of periods of angle j that is nearest to `value`. */
tg_real tg_turns_in(int j, tg_real value);

/* `value`, plus the whole periods that bring it nearest to `guide`; NaN if it is not in range. For
 * a state that is no angle, or needs no turn, it is `value`. Besides its own rounding, the result
 * errs by less than half of what the generator adds to an angle's sensor error. */
tg_real tg_nearest_turn(int j, tg_real value, tg_real guide);
void tg_move_to_turn(tg_real x[TG_NX], const tg_real guide[TG_NX]);

/* Whether tg_nearest_turn is sure to choose a value that is within `reach` of `guide`, if there is
 * one. It always is for a state that is no angle. */
bool tg_is_unambiguous(int j, tg_real guide, tg_real reach);

/* The same for any measurement of a state in the box from `lower` to `upper`. */
bool tg_box_is_unambiguous(const tg_data *data, int j, const tg_real guide[TG_NX],
                           const tg_real lower[TG_NX], const tg_real upper[TG_NX]);
#else
#define tg_is_angle(j) false
#define tg_is_limit_on_angle(j, lower, upper) false
#define tg_is_in_range(j, value) tg_finite(value)
#define tg_all_in_range(x) tg_all_finite((x), TG_NM)
#define tg_nearest_turn(j, value, guide) (value)
#define tg_move_to_turn(x, guide) ((void)0)
#define tg_is_unambiguous(j, guide, reach) true
#define tg_box_is_unambiguous(data, j, guide, lower, upper) true
#endif

#endif
