/* A spread over a stage's rows against the exact one, through the frame. */
#include "../../runtime_c/reach/tg_stage_rows.h"
#include "../../runtime_c/reach/tg_tape.h"
#include "check.h"

static tg_certifier_work work;
static tg_affine frame[TG_NX];
static tg_set set;
static tg_set framed;

static long double exact_spread(const long double slope[TG_NZ]) {
    long double sum = 0;
    for (int c = 0; c < set.count; ++c) {
        long double entry = 0;
        for (int j = 0; j < TG_NG; ++j) {
            entry += slope[j] * set.generator[j][c];
        }
        sum += fabsl(entry);
    }
    for (int j = TG_NX; j < TG_NZ; ++j) {
        sum += fabsl(slope[j]) * set.box[j];
    }
    return sum;
}

static long double exact_through_frame(const tg_real *slope) {
    long double through[TG_NZ] = {0};
    long double boxes = 0;
    for (int j = 0; j < TG_NZ; ++j) {
        through[j] = (j < TG_NX) ? 0 : slope[j];
        for (int i = 0; i < TG_NX; ++i) {
            through[j] += (long double)slope[i] * frame[i].slope[j];
        }
        boxes += (j < TG_NX) ? fabsl((long double)slope[j] * framed.box[j]) : 0;
    }
    return exact_spread(through) + boxes;
}

static void make_set(int columns) {
    const tg_real zeros[TG_NX] = {0};
    tg_set_box(&set, work.generator, zeros, zeros);
    (void)tg_add_columns(&set, columns, columns);
    set.floor = TG_TINY;
    for (int j = 0; j < TG_NZ; ++j) {
        set.box[j] = (j < TG_NX) ? 0 : tg_abs(random_level());
        set.radius[j] = set.box[j];
        for (int c = 0; (j < TG_NG) && (c < set.count); ++c) {
            set.generator[j][c] = random_level();
            set.radius[j] += 1;
        }
    }
}

static void make_frame(void) {
    tg_real spread[TG_NX];
    framed = set;
    framed.frame = frame;
    for (int i = 0; i < TG_NX; ++i) {
        frame[i].size = 0;
        for (int j = 0; j < TG_NZ; ++j) {
            frame[i].slope[j] = (random_below(3) > 0) ? random_level() : 0;
            frame[i].size += set.radius[j];
        }
        spread[i] = frame[i].size;
        framed.box[i] = 1 + tg_abs(random_level());
    }
    tg_make_stage_rows(&set, frame, spread);
    for (int i = 0; i < TG_NX; ++i) {
        tg_real unit[TG_NZ] = {0};
        unit[i] = 1;
        const long double exact = exact_through_frame(unit);
        framed.radius[i] = tg_above(spread[i] + framed.box[i]);
        CHECK(framed.radius[i] >= exact);
        CHECK(!tg_state_is_curved[i] || (framed.radius[i] < (1.000001 * exact)));
    }
}

/* A state without a row counts by its radius, which is wider. */
static void check_spreads(int rows, bool curved_alone) {
    tg_real slopes[TG_BATCH][TG_WIDTH] = {{0}};
    const tg_real *slope[TG_BATCH];
    tg_real size[TG_BATCH] = {0};
    tg_real spread[TG_BATCH];
    for (int r = 0; r < rows; ++r) {
        slope[r] = slopes[r];
        for (int j = 0; j < TG_NZ; ++j) {
            const bool allowed = !curved_alone || (j >= TG_NX) || tg_state_is_curved[j];
            slopes[r][j] = (allowed && (random_below(3) == 0)) ? random_level() : 0;
            size[r] += tg_abs(slopes[r][j]) * framed.radius[j];
        }
    }
    tg_set_spreads(&framed, slope, size, rows, spread);
    for (int r = 0; r < rows; ++r) {
        const long double exact = exact_through_frame(slope[r]);
        CHECK(spread[r] >= exact);
        CHECK(!curved_alone || (spread[r] < ((1.000001 * exact) + 1e-9)));
    }
}

int main(void) {
    for (int columns = 0; columns < 40; ++columns) {
        make_set(columns);
        make_frame();
        for (int rows = 1; rows <= 5; ++rows) {
            check_spreads(rows, true);
            check_spreads(rows, false);
        }
    }
    return verdict_of_checks();
}
