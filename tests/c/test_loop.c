/* The terminal test, for any plant whose first state returns and whose last does not. */
#include "check.h"

#include "../../runtime_c/planner/tg_terminal_law.h"
#include "../../runtime_c/reach/tg_linear_model.h"
#include "../../runtime_c/reach/tg_response.h"
#include "../../runtime_c/reach/tg_set.h"

#include <stddef.h>
#include <stdlib.h>

static tg_controller c;
static tg_plan plan;
static tg_certifier_work work;

static bool is_near(tg_real value, tg_real wanted) {
    return (value >= wanted) && (value <= (TG_REAL(1.01) * wanted));
}

/* The first plan with that loop, after the input that precedes step 0. */
static tg_verdict verdict_on(const tg_loop *loop, bool sharp) {
    plan = tg_first_plan;
    plan.loop = *loop;
    return error_sets(&c.guard.data, &plan, sharp);
}

/* The sums for x' = pole x + drift + source eta, from |x| <= radius. The other faces are empty. */
static void sum_scalar(tg_real pole, tg_real drift, tg_real source, tg_real radius, int most) {
    const tg_real none[TG_NX] = {0};
    const tg_real radii[TG_NX] = {radius};
    tg_set start;
    memset(&work, 0, sizeof work);
    tg_set_box(&start, work.generator, none, radii);
    work.loop.polytope.normal[0][0] = 1;
    work.loop.model.slope[0][0] = pole;
    work.loop.model.drift[0] = drift;
    work.loop.model.source[0][0] = source;
    work.loop.model.sources = 1;
    tg_begin_response(&start, &start, &work.loop);
    while (tg_continue_response(&start, &start, none, TG_REAL(1e-3), most, &work.loop)) {
    }
}

static tg_real scalar_bound(tg_real shift, tg_real reach, tg_real excess) {
    const tg_real shifts[TG_NG] = {shift};
    const tg_real reaches[TG_NG] = {reach};
    const tg_real excesses[TG_NG] = {excess};
    tg_real bound[TG_FACES];
    tg_bound_response(&work.loop, shifts, reaches, excesses, bound);
    return bound[0];
}

static void a_scalar_loop_has_the_bound_of_its_series(void) {
    sum_scalar(TG_REAL(-0.75), 0, 1, 0, 100);
    CHECK(is_near(scalar_bound(0, 4, 0), 4) && is_near(scalar_bound(0, 6, TG_HALF), 6));
    CHECK((work.loop.response.steps > 20) && (work.loop.response.steps < (25 + TG_LONGEST_CHORD)));
    sum_scalar(TG_REAL(0.998), 0, 1, 0, 5000);
    CHECK(is_near(scalar_bound(0, 500, 0), 500));
    CHECK(work.loop.response.supports < ((unsigned int)work.loop.response.steps / 8U));
    sum_scalar(TG_HALF, 0, 1, 10, 100);
    CHECK(is_near(scalar_bound(0, 10, 0), 10));
    sum_scalar(TG_HALF, 3, 0, 0, 100);
    CHECK(is_near(scalar_bound(0, 6, 0), 6) && is_near(scalar_bound(3, 6, 0), 3));
}

static void a_sum_that_is_cut_short_leaves_the_rest_to_the_tail(void) {
    sum_scalar(TG_HALF, 0, 1, 0, 2);
    CHECK(work.loop.response.steps == 2);
    CHECK(is_near(scalar_bound(0, 2, 0), 2) && is_near(scalar_bound(0, 6, 0), 3));
    sum_scalar(TG_HALF, 0, 1, 0, -1);
    CHECK(work.loop.response.steps == 1);
}

static void a_sum_that_is_undefined_gives_no_bound(void) {
    sum_scalar(TG_HALF, TG_NAN, 1, 0, 100);
    CHECK(!(scalar_bound(0, 2, 0) <= TG_HUGE));
    sum_scalar(TG_HALF, 0, TG_NAN, 0, 100);
    CHECK(!(scalar_bound(0, 2, 0) <= TG_HUGE));
}

/* The unit box, cut by |x - u| <= 1/4. */
static void a_slab_narrows_the_spread_along_its_normal(void) {
    const tg_real rows[5][3] = {
        {1, -1, TG_REAL(0.25)}, {2, -1, TG_REAL(1.25)}, {1, 1, 2}, {1, 0, 1}, {TG_NAN, 1, 0}};
    tg_polytope polytope = {0};
    const tg_set set = {.polytope = &polytope};
    for (int j = 0; j < TG_NG; ++j) {
        polytope.normal[j][j] = 1;
        polytope.radius[j] = 1;
    }
    polytope.normal[0][TG_NG] = 1;
    polytope.normal[TG_NX][TG_NG] = -1;
    polytope.radius[TG_NG] = TG_REAL(0.25);
    for (int i = 0; i < 5; ++i) {
        tg_real slope[TG_WIDTH] TG_ALIGNED = {rows[i][0]};
        slope[TG_NX] = rows[i][1];
        const tg_real spread = tg_set_spread(&set, slope, 3);
        CHECK((i < 4) ? is_near(spread, rows[i][2]) : !(spread <= TG_HUGE));
    }
}

/* From the plan's last state, under extreme disturbances that the standing row covers. */
static void flights_stay_in_the_boxes_and_use_them(void) {
    const tg_data *data = &c.guard.data;
    const tg_loop *loop = &plan.loop;
    CHECK(verdict_on(&tg_first_plan.loop, true).valid && (loop->steps > 0));
    CHECK((loop->lower[TG_NX - 1] < -TG_HUGE) && (loop->upper[TG_NX - 1] > TG_HUGE));
    tg_real lowest = TG_INF;
    tg_real highest = -TG_INF;
    for (int flight = 0; flight < 40; ++flight) {
        tg_real point[TG_NXU];
        const tg_law law = tg_loop_law(loop, TG_N, point);
        tg_real x[TG_NX];
        tg_real d[TG_ND];
        tg_copy(x, plan.x[TG_N], TG_NX);
        for (int k = 0; k < 60; ++k) {
            tg_real y[TG_NXU];
            tg_real seen[TG_NX];
            tg_copy(y, x, TG_NX);
            measure(data, x, seen);
            tg_apply_law(&law, seen, &y[TG_NX]);
            for (int j = 0; j < TG_NXU; ++j) {
                CHECK((y[j] >= plan.lower[TG_N][j]) && (y[j] <= plan.upper[TG_N][j]));
            }
            lowest = tg_min(lowest, x[0]);
            highest = tg_max(highest, x[0]);
            for (int j = 0; j < TG_ND; ++j) {
                const tg_real level = random_level();
                const tg_real bound = ((level > 0) ? data->above : data->below)[TG_STANDING][j];
                if ((k == 0) || (!tg_is_constant[j] && ((k % (1 + flight)) == 0))) {
                    d[j] = data->nominal[TG_STANDING][j] + (level * bound);
                }
            }
            tg_model_next(y, &y[TG_NX], d, data->parameter[TG_STANDING], x);
        }
    }
    CHECK((highest - lowest) > (TG_HALF * (loop->upper[0] - loop->lower[0])));
}

static void only_the_law_of_a_loop_is_read(void) {
    tg_loop loop;
    CHECK(verdict_on(&tg_first_plan.loop, true).valid);
    const tg_loop proved = plan.loop;
    memset(&loop, 0xFF, sizeof loop);
    memcpy(&loop, &proved, offsetof(tg_loop, centre));
    memcpy(loop.cost_to_go, proved.cost_to_go, sizeof loop.cost_to_go);
    CHECK(verdict_on(&loop, true).valid);
    CHECK(memcmp(&plan.loop, &proved, offsetof(tg_loop, steps) + sizeof proved.steps) == 0);
}

static void a_spoilt_law_is_refused(void) {
    for (int i = 0; i < 14; ++i) {
        tg_loop loop = tg_first_plan.loop;
        tg_real *const spoilt[7] = {&loop.x[0], &loop.x[0],       &loop.x[0],      &loop.u[0],
                                    &loop.u[0], &loop.gain[0][0], &loop.gain[0][0]};
        const tg_real values[7] = {9, -9, TG_NAN, 50, TG_HUGE, 20, TG_INF};
        *spoilt[i / 2] = values[i / 2];
        const tg_verdict verdict = verdict_on(&loop, (i % 2) != 0);
        CHECK(!verdict.valid && (verdict.step == TG_N) && (plan.loop.steps == 0));
    }
}

/* Under any gain, a loop that is accepted has bounds, and too strong a one is never accepted. */
static void without_limits_only_a_stable_law_is_accepted(void) {
    remove_limits(&c);
    for (int i = -24; i <= 24; ++i) {
        tg_loop loop = tg_first_plan.loop;
        const tg_real factor = TG_ONE + ((tg_real)(i * abs(i)) / 16);
        for (int j = 0; j < TG_NX; ++j) {
            loop.gain[0][j] *= factor;
        }
        const tg_verdict verdict = verdict_on(&loop, (i % 2) != 0);
        CHECK(verdict.valid ? ((abs(i) < 16) && tg_finite(plan.loop.upper[0]))
                            : ((abs(i) > 1) && !tg_finite(verdict.amount)));
    }
}

/* Only the standing row has it, so that nothing before the loop fails. */
static void a_limit_that_cuts_the_loop_is_named(void) {
    for (int sharp = 0; sharp < 2; ++sharp) {
        CHECK(tg_init(&c) == TG_OK);
        c.guard.data.upper[TG_STANDING][0] = tg_first_plan.loop.x[0] + TG_REAL(2e-3);
        const tg_verdict verdict = verdict_on(&tg_first_plan.loop, sharp != 0);
        CHECK(!verdict.valid && (verdict.limit == 0) && (verdict.step == TG_N));
        CHECK((verdict.amount > 0) && tg_finite(verdict.amount));
    }
}

static void feedback_from_a_state_outside_the_loop_is_refused(void) {
    for (int j = 0; j < TG_NX; ++j) {
        tg_loop loop = tg_first_plan.loop;
        loop.gain[0][j] += TG_REAL(1e-6);
        CHECK((verdict_on(&loop, false).valid != 0) == tg_returns[j]);
    }
}

/* A product in a constraint overflows there, though the next state does not. A differential
 * equation encloses its constraints with its step, so its verdict names none. */
static void a_constraint_that_is_undefined_in_the_loop_is_named(void) {
    remove_limits(&c);
    c.guard.data.above[TG_STANDING][0] = 1000 * TG_MATH(sqrt)(TG_HUGE);
    tg_loop loop = tg_first_plan.loop;
    for (int j = 0; j < TG_NX; ++j) {
        loop.gain[0][j] = tg_returns[j] ? -4 : 0; /* it holds a pendulum at any angle */
    }
    const tg_verdict verdict = verdict_on(&loop, false);
    CHECK(!verdict.valid && (verdict.step == TG_N) && !tg_finite(verdict.amount));
    CHECK(verdict.limit == (TG_CONTINUOUS ? TG_NO_LOOP : TG_NXU));
}

static void only_the_generators_that_an_image_has_become_sources(void) {
    static const tg_form forms[TG_NX];
    static const tg_set set;
    tg_real row[TG_SOME(TG_CARRIED)];
    tg_image image = {.state = forms};
    for (int i = 0; i < TG_NX; ++i) {
        image.generator[i] = row;
    }
    for (image.generators = 0; image.generators <= TG_CARRIED; ++image.generators) {
        tg_linear_model *model = &work.loop.model;
        for (int n = 0; n < TG_CARRIED; ++n) {
            row[n] = (n < image.generators) ? TG_ONE : TG_NAN;
        }
        memset(model, 0, sizeof *model);
        tg_fit_model(&set, &image, model);
        CHECK((model->sources == (TG_ND + image.generators)) && (model->error[0] < TG_REAL(1e-3)));
        for (int n = 0; n < TG_CARRIED; ++n) {
            CHECK(model->source[TG_ND + n][0] == ((n < image.generators) ? TG_ONE : TG_ZERO));
        }
    }
}

static void the_gain_is_found_from_an_undefined_cost_to_go(void) {
    tg_loop loops[2] = {tg_first_plan.loop, tg_first_plan.loop};
    memset(loops[1].cost_to_go, 0xFF, sizeof loops[1].cost_to_go);
    for (int i = 0; i < 2; ++i) {
        CHECK(tg_fit_gain(&c.guard.data, &c.planner.weights, 1000, &loops[i]) < 1000);
    }
    CHECK(tg_abs((loops[1].gain[0][0] / loops[0].gain[0][0]) - TG_ONE) < TG_REAL(0.02));
}

/* A proposal's own loop is judged as it is. Without one, a stored loop that fails is replaced. */
static void an_offer_brings_its_loop_or_is_given_one(void) {
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    tg_loop loop = tg_first_plan.loop;
    tg_verdict verdict;
    remove_limits(&c);
    proposal.loop = &loop;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    loop.gain[0][0] = 20;
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && !verdict.valid);
    CHECK((verdict.step == TG_N) && tg_guaranteed(&c));
    proposal.loop = NULL;
    c.guard.plan.loop.gain[0][0] = 20;
    protect(&c);
    CHECK((tg_offer(&c, &proposal, &verdict) == TG_OK) && verdict.valid);
    CHECK(c.guard.plan.loop.gain[0][0] < 10);
}

#if TG_CONTINUOUS
static void a_row_that_slides_in_has_the_loops_boxes_for_its_path(void) {
    CHECK(verdict_on(&tg_first_plan.loop, false).valid);
    const tg_real second = plan.path_upper[1][0];
    tg_slide_plan(&plan, 1);
    CHECK(plan.path_upper[0][0] == second);
    CHECK(plan.path_lower[TG_N - 1][0] == plan.lower[TG_N][0]);
    CHECK(plan.path_upper[TG_N - 1][0] == plan.upper[TG_N][0]);
}
#endif

int main(void) {
    void (*const tests[])(void) = {a_scalar_loop_has_the_bound_of_its_series,
#if TG_CONTINUOUS
                                   a_row_that_slides_in_has_the_loops_boxes_for_its_path,
#endif
                                   a_sum_that_is_cut_short_leaves_the_rest_to_the_tail,
                                   a_sum_that_is_undefined_gives_no_bound,
                                   a_slab_narrows_the_spread_along_its_normal,
                                   flights_stay_in_the_boxes_and_use_them,
                                   only_the_law_of_a_loop_is_read,
                                   a_spoilt_law_is_refused,
                                   feedback_from_a_state_outside_the_loop_is_refused,
                                   without_limits_only_a_stable_law_is_accepted,
                                   a_limit_that_cuts_the_loop_is_named,
                                   an_offer_brings_its_loop_or_is_given_one,
                                   a_constraint_that_is_undefined_in_the_loop_is_named,
                                   only_the_generators_that_an_image_has_become_sources,
                                   the_gain_is_found_from_an_undefined_cost_to_go};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
