/* All profiles start together. So one whose length divides the orbit's has a single value at each
 * phase, and that phase's row covers only that value. It covers any other as the standing row does.
 */
#include "tg_phases.h"

#include "../reach/tg_standing.h"
#include "tg_write.h"

#define TG_FIRST_PHASE (TG_STANDING + 1)

static void cover_phase(const tg_guard *guard, int phase, tg_row *row) {
    tg_window window = guard->window;
    /*@ loop unroll TG_SERIES; */
    for (int c = 0; c < TG_SERIES; ++c) {
        const tg_profile *profile = &tg_profiles[c];
        if ((window.place[c] >= 0) && profile->periodic && ((TG_ORBIT % profile->length) == 0)) {
            (void)tg_hold_value(&window, c, profile->values[phase % profile->length]);
        }
    }
    tg_get_row(&guard->data, TG_STANDING, row);
    tg_cover_future(&window, row);
}

/* Only for a row that asks no more than it did. */
static void make_row(tg_guard *guard, int phase) {
    tg_row row;
    cover_phase(guard, phase, &row);
    tg_put_row(&guard->data, TG_FIRST_PHASE + phase, &row);
}

void tg_load_phases(tg_guard *guard) {
    guard->data.phase = 0;
    for (int phase = 0; phase < TG_ORBIT; ++phase) {
        make_row(guard, phase);
    }
}

void tg_renew_phases(tg_guard *guard) {
    for (int phase = 0; phase < TG_ORBIT; ++phase) {
        tg_row row;
        tg_read_row(guard, TG_FIRST_PHASE + phase, &row);
        cover_phase(guard, phase, &row);
        tg_write_row(guard, TG_FIRST_PHASE + phase, &row);
    }
}

void tg_refresh_phase(tg_guard *guard) {
    const int phase = tg_phase_after(guard->data.phase, 0);
    (void)tg_check_part(guard, TG_DATA_ROW + TG_STANDING);
    (void)tg_check_part(guard, TG_DATA_ROW + TG_FIRST_PHASE + phase);
    make_row(guard, phase);
    tg_protect_part(guard, TG_DATA_ROW + TG_FIRST_PHASE + phase);
}

void tg_advance_phase(tg_data *data, int steps) {
    data->phase = tg_phase_after(data->phase, steps);
}

void tg_make_orbit_row(tg_data *data) {
    tg_row row;
    tg_get_row(data, TG_N, &row);
    for (int k = TG_FIRST_PHASE; k <= TG_LAST_STANDING; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            row.lower[j] = tg_min(data->lower[k][j], row.lower[j]);
            row.upper[j] = tg_max(data->upper[k][j], row.upper[j]);
        }
    }
    tg_put_row(data, TG_STEADY_ROW, &row);
}
