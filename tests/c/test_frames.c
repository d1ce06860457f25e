/* Planning across calls, under small work limits and calls in any order. Whatever is guaranteed is
 * true of the plant, also if the planner's memory holds rubbish. For any plant. */
#include "truth.h"

#define RUNS 24
#define STEPS (TG_RECEDING ? 40 : TG_N)

static tg_controller other;
static tg_real limit;
static bool spoiling;
static bool breached; /* an assumption has failed in this run */
static long adopted;

static bool one_in(int count) {
    return random_below(count) == 0;
}

static void check_planning_call(bool stored) {
    adopted += stored;
    CHECK(spoiling || (tg_work_done(&c) <= (limit + tg_work_overrun(&c))));
}

static void change_data(void) {
    const tg_data *data = &c.guard.data;
    const int first = tg_within(first_of(random_below(TG_N)), 0, TG_N - 1);
    const int count = one_in(2) ? TG_REMAINING : 1;
    const int k = TG_N - 1;
    const tg_real level = random_level();
    if (one_in(3)) {
        const int j = random_below(TG_NY);
        const tg_real upper = data->upper[k][j] + (TG_REAL(0.01) * level);
        (void)tg_set_limit(&c, (tg_limit_id)j, first, count, NULL, &upper);
    } else if (one_in(2)) {
        const int j = random_below(TG_SOME(TG_NP));
        const tg_real value = data->parameter[k][j] + (TG_REAL(0.002) * level);
        (void)tg_set_parameter(&c, (tg_parameter_id)j, first, count, &value);
    } else {
        const int j = random_below(TG_ND);
        const tg_real nominal = data->nominal[k][j] + (TG_HALF * level * data->above[k][j]);
        const tg_real bound = data->above[k][j] * (TG_ONE + (TG_REAL(0.2) * random_level()));
        (void)tg_set_disturbance(&c, (tg_disturbance_id)j, first, count, &nominal, NULL, &bound);
    }
}

/* The controller is told, so that its guarantees are true again. */
static void restart(void) {
    if (!TG_RECEDING) {
        tg_copy(x, tg_first_plan.origin, TG_NX);
        tg_copy(applied, tg_first_previous, TG_NU);
        read_plant();
    }
    CHECK(tg_restart(&c, x) == TG_OK);
}

static void flip_a_bit(void) {
    unsigned char *bytes = (unsigned char *)&c.deferred;
    const size_t at =
        one_in(2)
            ? (offsetof(tg_deferred, state) + (size_t)random_below((int)sizeof c.deferred.state))
            : (size_t)random_below((int)sizeof c.deferred);
    bytes[at] ^= (unsigned char)(1U << random_below(8));
}

static void spoil_planner(void) {
    spoil(&c.planner.round, sizeof c.planner.round);
    if (one_in(2)) { /* so that it is the stages that meet the rubbish */
        c.planner.round.stage = random_below(17);
        c.planner.round.iteration.stage = random_below(14);
        c.planner.round.purpose = random_below(5);
        c.planner.round.filtering = 0;
        c.planner.round.guaranteed = 0;
    }
    if (one_in(2)) {
        spoil(&c.planner.optimiser, sizeof c.planner.optimiser);
        spoil(&c.planner.candidate, sizeof c.planner.candidate);
    }
    if (c.deferred.state.stage == TG_DEFERRED_IDLE) {
        spoil(&c.deferred.shared, sizeof c.deferred.shared);
    }
}

static void interfere(void) {
    tg_progress progress;
    tg_verdict verdict;
    switch (random_below(30)) {
    case 0:
    case 1:
    case 2:
        change_data();
        break;
    case 3:
    case 4:
        CHECK(tg_commit(&c, NULL, &progress) == TG_OK);
        check_planning_call(progress.adopted);
        break;
    case 5:
        (void)tg_offer_plan(&c, y, tg_stored_plan(&c), &verdict);
        break;
    case 6:
        CHECK((tg_share(&c, &other) == TG_OK) && (tg_share(&other, &c) == TG_OK));
        break;
    case 7:
        other = c;
        CHECK(tg_improve(&other, NULL, &progress) == TG_OK);
        break;
    case 8:
        flip_a_bit();
        break;
    case 9:
        if (one_in(3)) {
            restart();
        }
        break;
    default:
        break;
    }
    if (spoiling && one_in(3)) {
        spoil_planner();
    }
    CHECK(!tg_guaranteed(&c) || is_in_tube(x));
}

static void take_step(int kind) {
    tg_real wish[TG_NU];
    tg_progress progress;
    for (int i = 0; i < TG_NU; ++i) {
        wish[i] = tg_first_plan.u[0][i] + (TG_REAL(0.3) * random_level());
    }
    if (kind == 0) {
        CHECK(tg_step(&c, y, NULL, &result) == TG_OK);
    } else if (kind == 1) {
        CHECK((one_in(2) ? tg_filter(&c, y, wish, NULL, &result)
                         : tg_filter_smooth(&c, y, wish, 3, NULL, &result)) == TG_OK);
    } else {
        CHECK(tg_act(&c, y, &result) == TG_OK);
    }
    advance();
    if (kind == 2) {
        CHECK(tg_improve(&c, NULL, &progress) == TG_OK);
    }
    check_planning_call((kind == 2) ? progress.adopted : (result.status == TG_OPTIMIZED));
    if (!tg_assumptions_held(&c)) { /* A flipped bit may come along with a plan. */
        CHECK(breached || (c.guard.alarm.state == TG_MEMORY_UPSET));
        CHECK(tg_acknowledge(&c) == TG_OK);
    }
    CHECK(!tg_guaranteed(&c) || is_in_tube(x));
}

/* Only a measurement of the whole state is sure to show it. */
static void shove(void) {
    if ((TG_SENSORS == 0) && (c.guard.step > 0) && (c.guard.measured_step < c.guard.step)) {
        x[0] += one_in(2) ? TG_REAL(0.2) : TG_REAL(-0.2);
        read_plant();
        breached = true;
        take_step(0);
    }
}

static void runs_in_closed_loop(void) {
    start();
    CHECK(tg_step(&c, y, NULL, &result) == TG_OK);
    const tg_real usual = tg_work_done(&c);
    adopted = 0;
    for (int n = 0; n < RUNS; ++n) {
        static const tg_real shares[] = {TG_REAL(0.15), TG_REAL(0.3), TG_REAL(0.6), TG_REAL(1.5)};
        limit = shares[n % 4] * usual;
        start();
        breached = TG_CONTINUOUS;
        CHECK((tg_init(&other) == TG_OK) && (tg_set_work_limit(&c, limit) == TG_OK));
        /* A plant without a guarantee may run away. */
        for (int k = 0; (k < STEPS) && (c.guard.step < TG_N) && (tg_abs(x[0]) < 20); ++k) {
            interfere();
            if (one_in(40)) {
                shove();
            } else {
                take_step(one_in(8) ? random_below(3) : (n % 3));
            }
        }
    }
    printf("%ld plans adopted\n", adopted);
    CHECK(spoiling || (adopted > (RUNS / 2))); /* or only the fallback was tested */
}

static void rubbish_in_the_planner_is_harmless(void) {
    spoiling = true;
    runs_in_closed_loop();
}

int main(void) {
    void (*const tests[])(void) = {runs_in_closed_loop, rubbish_in_the_planner_is_harmless};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
