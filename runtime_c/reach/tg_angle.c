/* Whole periods are added in two parts, after Cody and Waite. A period's head has 12 bits, so its
 * product with any count of turns here is exact. */
#include "tg_angle.h"

#if TG_SINGLE
#define TG_MOST_TURNS 4000.0F
#else
#define TG_MOST_TURNS 5e11
#endif

/* Of a period. What it lacks of a half covers the rounding of a count of turns, and of a reach. */
#define TG_WIDEST_REACH TG_REAL(0.484375)

/* The numbers beside this one are 1 apart. */
#define TG_WHOLE_NUMBERS (TG_REAL(1.5) / TG_EPS)

bool tg_is_angle(int j) {
    return tg_period_head[j] > TG_ZERO;
}

bool tg_is_limit_on_angle(int j, tg_real lower, tg_real upper) {
    return (j < TG_NM) && tg_is_angle(j) && (tg_finite(lower) || tg_finite(upper));
}

static tg_real largest_measurement(int j) {
    return tg_is_angle(j) ? (TG_MOST_TURNS * tg_period_head[j]) : TG_HUGE;
}

bool tg_is_in_range(int j, tg_real value) {
    return tg_abs(value) <= largest_measurement(j);
}

bool tg_all_in_range(const tg_real x[TG_NM]) {
    bool inside = true;
    for (int j = 0; j < TG_NM; ++j) {
        inside = inside && tg_is_in_range(j, x[j]);
    }
    return inside;
}

tg_real tg_turns_in(int j, tg_real value) {
    const tg_real turns = value / (tg_period_head[j] + tg_period_tail[j]);
    const tg_real most = TG_MOST_TURNS + TG_TWO;
    const tg_real shifted = tg_clamp(turns, -most, most) + TG_WHOLE_NUMBERS;
    return shifted - TG_WHOLE_NUMBERS;
}

/* Every rounding but the last is of a number of at most one and a half periods, or in double
 * precision of one whose error is no larger. Together they come to less than 2^-21 periods. */
tg_real tg_nearest_turn(int j, tg_real value, tg_real guide) {
    tg_real nearest = value;
    if (tg_is_angle(j)) {
        const tg_real head = tg_period_head[j];
        const tg_real tail = tg_period_tail[j];
        const tg_real off = tg_is_in_range(j, value) ? tg_turns_in(j, value) : TG_NAN;
        const tg_real reduced = (value - (off * head)) - (off * tail);
        const tg_real on = tg_turns_in(j, guide - reduced);
        nearest = (on == off) ? value : ((on * head) + (reduced + (on * tail)));
    }
    return nearest;
}

void tg_move_to_turn(tg_real x[TG_NX], const tg_real guide[TG_NX]) {
    for (int j = 0; j < TG_NM; ++j) {
        x[j] = tg_nearest_turn(j, x[j], guide[j]);
    }
}

bool tg_is_unambiguous(int j, tg_real guide, tg_real reach) {
    return !tg_is_angle(j) ||
           (tg_is_in_range(j, guide) && (reach <= (TG_WIDEST_REACH * tg_period_head[j])));
}

bool tg_box_is_unambiguous(const tg_data *data, int j, const tg_real guide[TG_NX],
                           const tg_real lower[TG_NX], const tg_real upper[TG_NX]) {
    return tg_is_unambiguous(j, guide[j], (guide[j] - lower[j]) + data->sensor[j]) &&
           tg_is_unambiguous(j, guide[j], (upper[j] - guide[j]) + data->sensor[j]);
}
