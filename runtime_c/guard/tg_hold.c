/* Values that a setter gives for ever. */
#include "tg_hold.h"

#include "tg_phases.h"
#include "tg_write.h"

/* Returns whether the values that enter the window in that column have changed. */
static bool hold(tg_guard *guard, int column, tg_real value) {
    const bool changed = tg_hold_value(&guard->window, column, value);
    tg_protect_head(guard);
    return changed;
}

static void renew_standing_row(tg_guard *guard) {
    tg_row row;
    tg_read_row(guard, TG_STANDING, &row);
    tg_cover_future(&guard->window, &row);
    tg_write_row(guard, TG_STANDING, &row);
    tg_renew_phases(guard);
}

void tg_hold_for_ever(tg_guard *guard, const tg_steps *steps, int column, int apart,
                      const tg_real *const values[], int count) {
    bool changed = false;
    for (int i = 0; (i < count) && (steps->stride == 0); ++i) {
        if (values[i] != NULL) {
            const bool differs = hold(guard, column + (i * apart), *values[i]);
            changed = changed || differs;
        }
    }
    if (changed) {
        renew_standing_row(guard);
    }
}

static void write_goal(tg_guard *guard, int k, int j, tg_real value) {
    guard->data.parameter[k][j] = value;
    tg_protect_part(guard, TG_DATA_ROW + k);
}

void tg_set_goal(tg_guard *guard, const tg_steps *steps, int j, const tg_real *values) {
    const int end = tg_end_of(steps);
    for (int k = steps->first; k < end; ++k) {
        write_goal(guard, k, j, tg_value_or(values, steps, k, TG_ZERO));
    }
    if ((end >= (steps->open + TG_N)) && (end > steps->first) &&
        ((steps->stride == 0) || (guard->window.place[TG_PARAMETER + j] < 0))) {
        const tg_real last = guard->data.parameter[end - 1][j];
        for (int k = end; k <= TG_LAST_ROW; ++k) {
            write_goal(guard, k, j, last);
        }
        (void)hold(guard, TG_PARAMETER + j, last);
        renew_standing_row(guard);
    }
}
