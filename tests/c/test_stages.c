/* Flights through stages and tables stay in their boxes, and tables stay near their planes. */
#include "../../runtime_c/arith/tg_interval.h"
#include "../../runtime_c/arith/tg_table.h"
#include "../../runtime_c/reach/tg_certifier.h"
#include "../../runtime_c/reach/tg_constant.h"
#include "../../runtime_c/reach/tg_set.h"
#include "check.h"

static tg_controller c;

static void fly_mission(bool replans) {
    const tg_data *data = &c.guard.data;
    const tg_plan *plan = tg_stored_plan(&c);
    tg_real x[TG_NX];
    tg_real previous = 0;
    const tg_real load = random_level() * data->above[0][TG_D_load];
    tg_copy(x, plan->origin, TG_NX);
    for (int k = 0; k < TG_N; ++k) {
        tg_real measured[TG_NX];
        tg_real next[TG_NX];
        tg_result result;
        measure(data, x, measured);
        CHECK((replans ? tg_step(&c, measured, NULL, &result) : tg_act(&c, measured, &result)) ==
              TG_OK);
        CHECK(result.guaranteed && result.assumptions_held);
        const tg_real y[TG_NY] = {x[0], x[1], result.u[0], result.u[0] - previous};
        for (int j = 0; j < TG_NY; ++j) {
            CHECK((y[j] >= plan->lower[k][j]) && (y[j] <= plan->upper[k][j]));
        }
        const tg_real d[TG_ND] = {random_level() * data->above[k][TG_D_d], load};
        tg_model_next(x, result.u, d, data->parameter[k], next);
        tg_copy(x, next, TG_NX);
        previous = result.u[0];
    }
}

static void states_and_moves_stay_in_their_boxes(void) {
    for (int flight = 0; flight < 20; ++flight) {
        CHECK(tg_init(&c) == TG_OK);
        fly_mission(flight < 4);
    }
}

static void they_stay_in_the_sharp_boxes_too(void) {
    for (int flight = 0; flight < 10; ++flight) {
        CHECK(tg_init(&c) == TG_OK);
        tg_plan *plan = &c.guard.plan;
        const tg_real quick = plan->upper[TG_N][TG_X_b] - plan->lower[TG_N][TG_X_b];
        CHECK(error_sets(&c.guard.data, plan, true).valid);
        CHECK((plan->upper[TG_N][TG_X_b] - plan->lower[TG_N][TG_X_b]) < quick);
        protect(&c);
        fly_mission(false);
    }
}

static tg_real last_width(void) {
    static tg_plan plan;
    tg_verdict verdict;
    const tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    CHECK(tg_certify(&c, &proposal, &plan, &verdict) == TG_OK);
    return plan.upper[TG_N][TG_X_b] - plan.lower[TG_N][TG_X_b];
}

/* Each change is far too small to widen the sets by itself. */
static void other_data_give_a_constant_a_new_unknown(void) {
    tg_data *data = &c.guard.data;
    const int k = TG_N - 1;
    const tg_real shared = last_width();
    tg_real *const places[] = {&data->nominal[k][TG_D_load], &data->below[k][TG_D_load],
                               &data->above[k][TG_D_load], &data->leeway[k].widening,
                               &data->leeway[k].above[TG_D_load]};
    for (size_t n = 0; n < (sizeof places / sizeof *places); ++n) {
        CHECK(tg_init(&c) == TG_OK);
        *places[n] += TG_REAL(1e-6);
        protect(&c);
        CHECK(last_width() > (TG_REAL(1.01) * shared));
    }
}

static void two_rows_agree_unless_a_constants_data_differ(void) {
    static tg_data data;
    for (int j = 0; j < TG_ND; ++j) {
        tg_real *const places[] = {&data.nominal[1][j], &data.below[1][j], &data.above[1][j]};
        for (size_t n = 0; n < (sizeof places / sizeof *places); ++n) {
            data = c.guard.data;
            CHECK(tg_constants_agree(&data, 0, 1));
            *places[n] -= TG_REAL(1e-3);
            CHECK(tg_constants_agree(&data, 0, 1) == (j != TG_D_load));
        }
    }
}

/* Under bounds that are not symmetric, it moves the centre too. */
static void a_widening_gives_a_constant_a_new_unknown(void) {
    const tg_real none = 0;
    CHECK(tg_set_disturbance(&c, TG_D_load, 0, TG_REMAINING, NULL, &none, NULL) == TG_OK);
    const tg_real shared = last_width();
    c.guard.data.leeway[TG_N - 1].widening += TG_REAL(1e-4);
    protect(&c);
    CHECK(last_width() > (TG_REAL(1.005) * shared));
}

static void a_constant_that_is_set_within_a_step_may_change_in_it(void) {
    const tg_real stated = c.guard.data.above[0][TG_D_load];
    const tg_real values[4][3] = {{0, stated, stated},
                                  {0, stated, stated / 2},
                                  {0, stated / 2, stated},
                                  {stated / 4, stated / 2, stated / 2}};
    for (int n = 0; n < 4; ++n) {
        const tg_real *given = values[n];
        tg_result result;
        CHECK((tg_init(&c) == TG_OK) && (tg_act(&c, tg_first_plan.origin, &result) == TG_OK));
        for (int time = 0; time < 2; ++time) {
            CHECK(tg_set_disturbance(&c, TG_D_load, 0, 1, given, &given[1], &given[2]) == TG_OK);
        }
        CHECK((c.guard.data.leeway[0].below[TG_D_load] > 0) == (n > 0));
        CHECK(c.guard.certified == (n == 0));
        CHECK(tg_set_disturbance(&c, TG_D_d, 0, 1, NULL, &stated, NULL) == TG_OK);
        CHECK(c.guard.data.leeway[0].below[TG_D_d] == 0);
    }
}

/* It is given the least bound that counts the two apart, so only its own term covers its rounding.
 */
static void a_constant_cancels_against_its_column(void) {
    static const tg_real zero[TG_NX];
    static tg_real storage[TG_NG][TG_COLUMNS];
    tg_set set;
    tg_set_box(&set, storage, zero, zero);
    tg_set_open_loop(&set, &c.guard.data, 0, zero, TG_ONE);
    set.earlier[0] = set.present[0];
    for (int trial = 0; trial < 4000; ++trial) {
        tg_real slope[TG_WIDTH] = {0};
        long double carried = 0;
        for (int i = 0; i < TG_NG; ++i) {
            slope[i] = (tg_real)(random_below(2001) - 1000) / 997;
            storage[i][0] = (tg_real)(random_below(2001) - 1000) / 991;
            carried += (long double)slope[i] * storage[i][0];
        }
        slope[TG_NG + TG_D_load] = (tg_real)(random_below(2001) - 1000) / 97;
        const long double direct =
            (long double)slope[TG_NG + TG_D_load] * set.box[TG_NG + TG_D_load];
        const tg_real apart = TG_MATH(nextafter)((tg_real)(fabsl(carried) + fabsl(direct)), TG_INF);
        const tg_real together = tg_cancel_constants(&set, slope, apart);
        CHECK(together >= fabsl(carried + direct));
        CHECK(together <= (fabsl(carried + direct) + (100 * TG_EPS)));
    }
}

static void a_stage_out_of_its_domain_is_invalid(void) {
    static tg_plan plan;
    const tg_real origin[TG_NX] = {TG_REAL(-0.9), -9};
    tg_verdict verdict;
    tg_proposal proposal = proposal_of(&tg_first_plan, 0);
    proposal.origin = origin;
    CHECK(tg_certify(&c, &proposal, &plan, &verdict) == TG_OK);
    CHECK(!verdict.valid && isinf(verdict.amount) && (verdict.step == 0));
}

/* The form of a table whose arguments are the first elements of z, over a box. */
static tg_form table_over(const tg_table *table, const tg_real centre[TG_AXES],
                          const tg_real radius[TG_AXES]) {
    tg_form slot[TG_AXES] = {0};
    tg_term operand[TG_AXES];
    tg_form form;
    for (int a = 0; a < TG_AXES; ++a) {
        slot[a].slope[a] = TG_ONE;
        slot[a].centre = centre[a];
        slot[a].spread = slot[a].size = radius[a];
        slot[a].range = tg_iv(-TG_INF, TG_INF);
        operand[a] = (tg_term){.weight = TG_ONE, .slot = a};
    }
    tg_form_table(&form, TG_TINY, table, operand, slot);
    return form;
}

static void a_table_stays_near_its_plane(void) {
    for (int n = 0; n < 4000; ++n) {
        const tg_table *table = &tg_tables[n % TG_TABLES];
        tg_real centre[TG_AXES] = {0};
        tg_real radius[TG_AXES] = {0};
        tg_real at[TG_AXES] = {0};
        for (int a = 0; a < table->axes; ++a) {
            centre[a] = TG_HALF * random_level();
            radius[a] = tg_abs(random_level()) / (tg_real)(1 + random_below(30));
            at[a] = centre[a] + (radius[a] * random_level());
        }
        const tg_form form = table_over(table, centre, radius);
        const tg_real value = tg_table_at(table, at[0], at[1], at[2], 0);
        long double rest = (long double)value - form.centre;
        for (int a = 0; a < table->axes; ++a) {
            rest -= form.slope[a] * ((long double)at[a] - centre[a]);
        }
        CHECK((value >= form.range.lo) && (value <= form.range.hi));
        CHECK(fabsl(rest) <= form.error);
    }
}

static void a_table_of_something_undefined_is_undefined(void) {
    const tg_real centre[TG_AXES] = {TG_NAN, TG_NAN};
    const tg_real radius[TG_AXES] = {TG_ONE, TG_ONE};
    for (int n = 0; n < TG_TABLES; ++n) {
        CHECK(!tg_finite(table_over(&tg_tables[n], centre, radius).error));
    }
}

int main(void) {
    void (*const tests[])(void) = {states_and_moves_stay_in_their_boxes,
                                   they_stay_in_the_sharp_boxes_too,
                                   a_constant_cancels_against_its_column,
                                   a_stage_out_of_its_domain_is_invalid,
                                   other_data_give_a_constant_a_new_unknown,
                                   two_rows_agree_unless_a_constants_data_differ,
                                   a_widening_gives_a_constant_a_new_unknown,
                                   a_constant_that_is_set_within_a_step_may_change_in_it,
                                   a_table_stays_near_its_plane,
                                   a_table_of_something_undefined_is_undefined};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
