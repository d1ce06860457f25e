/* The dense layers hold the network that the point functions evaluate, and that has the derivatives
 * which its differences show. */
#include "../../runtime_c/planner/tg_network.h"
#include "../../runtime_c/reach/tg_model.h"
#include "../../runtime_c/reach/tg_tape.h"
#include "check.h"

enum {
    INPUTS = 3,
    OUTPUTS = 2,
    PAIRS = 6,
    SLOPES = INPUTS + OUTPUTS
};
enum {
    HESSIANS = SLOPES + (OUTPUTS * INPUTS),
    JET = HESSIANS + (OUTPUTS * PAIRS)
};

static tg_certifier_work work;

static bool enclose(const tg_real centre[TG_NX], tg_real radius, bool sharp) {
    const tg_real radii[TG_NX] = {radius, radius};
    const tg_parameters none = {NULL, NULL};
    tg_set set;
    tg_set_box(&set, work.generator, centre, radii);
    tg_set_close_loop(&set, NULL, NULL, TG_N);
    set.sharp = sharp;
    return tg_enclose_by_forms(&tg_function_dynamics, &set, &none, &work, work.result);
}

static void the_forms_hold_the_network(tg_real radius, bool sharp) {
    const tg_real zero[1] = {0};
    const tg_real centre[TG_NX] = {random_level(), random_level()};
    CHECK(enclose(centre, radius, sharp));
    for (int point = 0; point < 8; ++point) {
        const tg_real dx[TG_NX] = {radius * random_level(), radius * random_level()};
        const tg_real x[TG_NX] = {centre[0] + dx[0], centre[1] + dx[1]};
        tg_real next[TG_NX];
        tg_model_next(x, zero, zero, NULL, next);
        for (int i = 0; i < TG_NX; ++i) {
            const tg_form *form = &work.result[i];
            const tg_real line = form->centre + (form->slope[0] * dx[0]) + (form->slope[1] * dx[1]);
            CHECK(tg_abs(next[i] - line) <= form->error);
            CHECK(form->error < ((radius * radius) + (radius / 20) + TG_REAL(1e-4)));
        }
    }
}

static void what_is_not_finite_is_refused(void) {
    const tg_real centres[3][TG_NX] = {{TG_INF, 0}, {TG_NAN, 0}, {0, 0}};
    for (int i = 0; i < 6; ++i) {
        CHECK(!enclose(centres[i / 2], (i < 4) ? TG_ZERO : TG_INF, (i % 2) == 0));
    }
}

static void the_quick_tanh_declines_what_it_does_not_suit(void) {
    const tg_form narrow = {.spread = TG_REAL(0.25), .size = TG_REAL(0.25), .range = {-1, 1}};
    tg_form a[4] = {narrow, narrow, narrow, narrow};
    a[1].error = TG_REAL(0.25);
    a[2].range.lo = TG_REAL(-0.125);
    a[3].centre = TG_INF;
    a[3].range.hi = TG_INF;
    for (int i = 0; i < 4; ++i) {
        CHECK(tg_form_fast(work.form, TG_TINY, TG_OP_TANH, &a[i], &a[i]) == (i == 0));
    }
}

/* Returns whether every derivative matched its central difference. A kink between spoils that. */
static bool derivatives_match(void) {
    const tg_real h = TG_REAL(0.004);
    tg_real jet[JET] = {random_level(), random_level(), random_level()};
    tg_network_at(&tg_networks[0], 2, jet);
    bool match = true;
    for (int i = 0; i < INPUTS; ++i) {
        tg_real ends[2][HESSIANS];
        for (int side = 0; side < 2; ++side) {
            tg_copy(ends[side], jet, INPUTS);
            ends[side][i] += (side == 0) ? -h : h;
            tg_network_at(&tg_networks[0], 1, ends[side]);
        }
        for (int k = 0; k < OUTPUTS; ++k) {
            const int row = SLOPES + (k * INPUTS);
            const tg_real slope = (ends[1][INPUTS + k] - ends[0][INPUTS + k]) / (2 * h);
            match = match && (tg_abs(slope - jet[row + i]) < TG_REAL(2e-5));
            for (int j = 0; j <= i; ++j) {
                const tg_real bend = (ends[1][row + j] - ends[0][row + j]) / (2 * h);
                const int place = HESSIANS + (k * PAIRS) + ((i * (i + 1)) / 2) + j;
                match = match && (tg_abs(bend - jet[place]) < TG_REAL(2e-5));
            }
        }
    }
    return match;
}

int main(void) {
    static const tg_real radii[4] = {0, TG_REAL(0.01), TG_REAL(0.3), 3};
    CHECK((TG_LAYERS == 3) && (tg_networks[0].depth == 3));
    int matches = 0;
    for (int trial = 0; trial < 200; ++trial) {
        the_forms_hold_the_network(radii[trial % 4], (trial % 8) < 4);
        matches += derivatives_match();
    }
    CHECK(matches > 180);
    what_is_not_finite_is_refused();
    the_quick_tanh_declines_what_it_does_not_suit();
    return verdict_of_checks();
}
