/* A loop that is an orbit. */
#include "endless.h"

#include "../../runtime_c/reach/tg_linear_model.h"
#include "../../runtime_c/reach/tg_orbit.h"
#include "../../runtime_c/reach/tg_standing.h"

static const tg_real mean_demand = 1;

static tg_verdict verdict_on(const tg_loop *loop, bool sharp) {
    static tg_plan plan;
    plan = tg_first_plan;
    plan.loop = *loop;
    return error_sets(&c.guard.data, &plan, sharp);
}

static bool commits(void) {
    const tg_budget ample = {100, NULL, NULL};
    tg_progress progress;
    return (tg_commit(&c, &ample, &progress) == TG_OK) && progress.guaranteed;
}

static void each_row_that_enters_is_covered_by_its_phase_alone(void) {
    tg_data *data = &c.guard.data;
    start();
    for (int step = 0; step < (5 * TG_ORBIT); ++step) {
        const int phase = data->phase;
        CHECK(tg_is_covered(data, TG_LAST_ROW));
        for (int wrong = 1; wrong < TG_ORBIT; ++wrong) {
            data->phase = phase + wrong;
            CHECK(!tg_is_covered(data, TG_LAST_ROW));
        }
        data->phase = phase;
        coast(1);
    }
    /* The lower limit's profile has ended, and `price` does not repeat with the orbit. */
    for (int k = TG_STANDING + 1; k <= TG_LAST_STANDING; ++k) {
        CHECK((data->lower[k][0] == -1) && (data->leeway[k].parameter[TG_P_price] >= TG_HALF));
    }
}

static void the_stored_law_flies_for_ever_from_any_phase(void) {
    for (int planned = 0; planned <= TG_ORBIT; ++planned) {
        start();
        c.guard.window.clock = TG_FOR_EVER - 6; /* The step index wraps out of phase. */
        protect(&c);
        CHECK(plan_on(planned, NULL) >= (planned - 1));
        coast(60);
        CHECK(plan_on(3, NULL) > 0);
    }
}

static void a_spoilt_orbit_is_refused(void) {
    const tg_real values[4] = {3, TG_NAN, TG_INF, TG_HUGE};
    for (int i = 0; i < (4 * 2 * TG_ORBIT); ++i) {
        tg_loop loop = tg_first_plan.loop;
        loop.orbit[i / 8][((i % 8) < 4) ? 0 : TG_NX] = values[i % 4];
        const tg_verdict verdict = verdict_on(&loop, (i % 2) != 0);
        CHECK(!verdict.valid && (verdict.step == TG_N));
    }
    for (int phase = -TG_ORBIT; phase <= TG_ORBIT; ++phase) {
        tg_loop loop = tg_first_plan.loop;
        loop.phase = phase;
        CHECK(verdict_on(&loop, false).valid == ((phase % TG_ORBIT) == 0));
    }
}

static void each_phase_is_tested_for_its_own_data(void) {
    for (int i = 0; i < (3 * TG_ORBIT); ++i) {
        const int k = TG_STANDING + 1 + (i / 3);
        tg_data *data = &c.guard.data;
        tg_real *const changed[3] = {&data->upper[k][0], &data->above[k][0],
                                     &data->parameter[k][TG_P_demand]};
        const tg_real values[3] = {-1, 2, TG_NAN};
        CHECK(tg_init(&c) == TG_OK);
        *changed[i % 3] = values[i % 3];
        const tg_verdict verdict = verdict_on(&tg_first_plan.loop, false);
        CHECK(!verdict.valid && (verdict.step == TG_N));
    }
}

/* The window's last two rows have that bound already, and so has the standing row. */
/* A slide makes a phase's row from the standing one. */
static void a_flipped_bit_reaches_no_phase(void) {
    start();
    coast(1);
    *(unsigned char *)&c.guard.data.leeway[TG_STANDING].widening ^= 1U;
    CHECK((tg_act(&c, measured(), &result) == TG_OK) && (tg_monitor(&c) == TG_OK));
    CHECK(tg_memory_upsets(&c) == 1);
}

static void a_phase_that_asks_more_ends_the_guarantee(void) {
    const tg_real widest = c.guard.data.above[TG_N][0];
    CHECK(widest == c.guard.data.above[TG_LAST_ROW][0]);
    CHECK(tg_set_disturbance(&c, TG_D_leak, TG_N, TG_REMAINING, NULL, NULL, &widest) == TG_OK);
    CHECK(!tg_guaranteed(&c));
    for (int k = TG_STANDING + 1; k <= TG_LAST_STANDING; ++k) {
        CHECK(c.guard.data.above[k][0] == widest);
    }
}

/* These terms are too small for a flight to show. */
static void the_rounding_of_a_moving_origin_is_allowed_for(void) {
    static tg_loop_work work;
    const tg_real size[TG_NG] = {TG_REAL(1e6)};
    const tg_real none[TG_NG] = {0};
    const tg_form forms[TG_NX] = {0};
    const tg_image image = {.state = forms};
    const tg_set set = {0};
    const tg_law law = {none, none, tg_first_plan.loop.gain};
    tg_real bound[TG_FACES] = {0};
    tg_real excess[TG_NG];
    work.polytope.normal[0][TG_NG] = -2;
    tg_allow_for_centres(&work.polytope, size, none, bound);
    CHECK((bound[TG_NG] >= (size[0] * TG_EPS)) && (bound[TG_NG] <= (2 * size[0] * TG_EPS)));
    work.model.next_origin[TG_NXU] = TG_HALF;
    tg_find_excess(&set, &image, &law, none, none, &work.model, excess);
    CHECK(excess[TG_NXU] == TG_HALF);
}

static void one_value_in_place_of_a_profile_needs_a_new_loop(void) {
    start();
    CHECK(plan_on(2, NULL) > 0);
    CHECK(tg_set_parameter(&c, TG_P_demand, 0, TG_REMAINING, &mean_demand) == TG_OK);
    CHECK(tg_set_disturbance(&c, TG_D_leak, 0, TG_REMAINING, &(tg_real){0}, NULL, NULL) == TG_OK);
    CHECK(!tg_guaranteed(&c) && commits());
    CHECK(plan_on(8, NULL) > 4);
    CHECK(c.guard.plan.loop.orbit[1][0] == 0);
    coast(30);
}

static void a_push_is_free_only_within_its_phase(void) {
    start();
    coast(1);
    const tg_real own = c.guard.data.parameter[TG_LAST_ROW][TG_P_demand];
    const tg_real narrower = TG_REAL(0.005);
    CHECK(tg_set_disturbance(&c, TG_D_leak, TG_N, 1, NULL, &narrower, NULL) == TG_OK);
    CHECK(tg_set_parameter(&c, TG_P_demand, TG_N, 1, &own) == TG_OK);
    CHECK(tg_guaranteed(&c));
    const tg_real other = own + TG_REAL(0.01);
    CHECK(tg_set_parameter(&c, TG_P_demand, TG_N, 1, &other) == TG_OK);
    CHECK(!tg_guaranteed(&c) && commits());
    coast(30);
}

static void a_parameter_has_its_whole_range_at_every_phase(void) {
    const tg_real beyond = TG_REAL(1.02);
    CHECK(tg_set_parameter(&c, TG_P_wear, 0, TG_REMAINING, &beyond) == TG_OK);
    for (int k = TG_STANDING + 1; k <= TG_LAST_STANDING; ++k) {
        const tg_parameters at = tg_parameters_at(&c.guard.data, k, true);
        CHECK((at.value[TG_P_wear] + at.radius[TG_P_wear]) >= beyond);
    }
    CHECK(tg_is_covered(&c.guard.data, TG_LAST_ROW));
}

static void a_widening_reaches_every_phase(void) {
    start();
    CHECK(tg_set_widening(&c, TG_REAL(1.25)) == TG_OK);
    coast(1);
    x[0] += TG_REAL(0.2);
    CHECK(tg_step(&c, measured(), NULL, &result) == TG_OK);
    for (int k = TG_STANDING; k <= TG_LAST_STANDING; ++k) {
        CHECK(c.guard.data.leeway[k].widening == TG_REAL(1.25));
    }
}

static void a_restart_keeps_the_phase(void) {
    start();
    coast(6);
    CHECK(tg_restart(&c, measured()) == TG_OK);
    CHECK((c.guard.data.phase == 2) && (c.guard.plan.loop.phase == 2) && commits());
    coast(30);
}

static void certifying_ahead_leaves_the_phase_as_it_was(void) {
    static tg_plan later;
    static tg_plan plan;
    tg_verdict verdict;
    start();
    const tg_proposal first = proposal_of(&tg_first_plan, 0);
    CHECK((tg_certify(&c, &first, &plan, &verdict) == TG_OK) && (c.guard.data.phase == 0));
    coast(1);
    later = c.guard.plan;
    tg_slide_plan(&later, 1);
    later.loop.phase = 0;
    const tg_proposal proposal = {1, x, later.u[0], later.x[0], later.gain[0][0], &later.loop};
    CHECK((tg_certify(&c, &proposal, &plan, &verdict) == TG_OK) && verdict.valid);
    CHECK((plan.loop.phase == 1) && (c.guard.data.phase == 0) && (tg_check_memory(&c) == TG_OK));
    coast(30);
}

static void a_plan_of_any_age_is_taken_up(void) {
    for (int age = 1; age < (3 * TG_N); ++age) {
        tg_verdict verdict;
        start();
        coast(age);
        CHECK((tg_offer_plan(&c, measured(), &tg_first_plan, &verdict) == TG_OK) && verdict.valid);
        coast(12);
    }
}

static void a_flipped_bit_in_a_phase_is_put_right(void) {
    for (int phase = 0; phase < TG_ORBIT; ++phase) {
        start();
        *(unsigned char *)c.guard.data.upper[TG_STANDING + 1 + phase] ^= 1U;
        *(unsigned char *)c.guard.plan.loop.orbit[phase] ^= 1U;
        for (int k = 0; k < (2 * TG_ORBIT); ++k) {
            CHECK((tg_act(&c, measured(), &result) == TG_OK) && result.guaranteed);
            advance();
        }
        CHECK(tg_memory_upsets(&c) == 2);
    }
}

static void an_offer_gets_a_new_gain_where_the_stored_one_fails(void) {
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    tg_verdict verdict;
    start();
    remove_limits(&c);
    proposal.loop = NULL;
    c.guard.plan.loop.gain[0][0] = 20;
    protect(&c);
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    CHECK(c.guard.plan.loop.gain[0][0] < 0);
}

int main(void) {
    void (*const tests[])(void) = {each_row_that_enters_is_covered_by_its_phase_alone,
                                   the_stored_law_flies_for_ever_from_any_phase,
                                   a_spoilt_orbit_is_refused,
                                   each_phase_is_tested_for_its_own_data,
                                   one_value_in_place_of_a_profile_needs_a_new_loop,
                                   a_phase_that_asks_more_ends_the_guarantee,
                                   a_flipped_bit_reaches_no_phase,
                                   the_rounding_of_a_moving_origin_is_allowed_for,
                                   a_push_is_free_only_within_its_phase,
                                   a_parameter_has_its_whole_range_at_every_phase,
                                   a_widening_reaches_every_phase,
                                   a_restart_keeps_the_phase,
                                   certifying_ahead_leaves_the_phase_as_it_was,
                                   a_plan_of_any_age_is_taken_up,
                                   an_offer_gets_a_new_gain_where_the_stored_one_fails,
                                   a_flipped_bit_in_a_phase_is_put_right};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
