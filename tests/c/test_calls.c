/* Random calls in any order, with measurements that stray, time that runs out and memory that
 * fails. Each input is within its limits, and each guarantee is of boxes within the present limits.
 */
#include "check.h"

#define MISSIONS (TG_CONTINUOUS ? 150 : 400)

static tg_controller c;
static tg_controller planner;
static tg_real x[TG_NX];
static long guarantees;
static bool struck;

static bool one_in(int count) {
    return random_below(count) == 0;
}

/* Two flips in one word, which cannot be put right. */
static void strike(void *word) {
    *(unsigned char *)word ^= 3U;
    struck = true;
}

static int time_is_up(void *user) {
    int *left = user;
    if (one_in(3000)) {
        strike(&c.guard.earlier[0]);
    }
    return --*left < 0;
}

static const tg_budget *any_budget(void) {
    static const int iterations[] = {0, 1, 1, 1, 2, 3, 6, 20};
    static tg_budget budget;
    static int left;
    budget.iterations = iterations[random_below(8)];
    budget.time_is_up = one_in(2) ? time_is_up : NULL;
    budget.user = &left;
    left = random_below(one_in(2) ? 12 : 60);
    return &budget;
}

static void check_promise(void) {
    const tg_guard *m = &c.guard;
    if (!struck && tg_guaranteed(&c)) {
#if TG_RECEDING
        const int last = m->window.ahead - 1;
#else
        const int last = TG_N;
#endif
        ++guarantees;
        for (int k = m->step + 1; k <= last; ++k) {
            for (int j = 0; j < TG_NY; ++j) {
                CHECK(!tg_is_enforced(j, k, -1) || ((m->plan.lower[k][j] >= m->data.lower[k][j]) &&
                                                    (m->plan.upper[k][j] <= m->data.upper[k][j])));
            }
        }
    }
}

static void take_step(int way) {
    static const double kicks[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.01, 0.05, 0.3, 2, 1e30};
    const tg_data *data = &c.guard.data;
    tg_real seen[TG_NX];
    tg_real wish[TG_NU];
    tg_result result;
    tg_error error;
    measure(data, x, seen);
    seen[random_below(TG_NM)] += (tg_real)kicks[random_below(16)] * random_level();
    for (int i = 0; i < TG_NU; ++i) {
        wish[i] = tg_first_plan.u[0][i] + (4 * random_level());
    }
    if (way == 0) {
        error = tg_act(&c, one_in(30) ? NULL : seen, &result);
    } else if (way == 1) {
        error = one_in(2) ? tg_filter(&c, seen, wish, any_budget(), &result)
                          : tg_filter_smooth(&c, seen, wish, (tg_real)random_below(2 * TG_N),
                                             any_budget(), &result);
    } else {
        error = tg_step(&c, seen, any_budget(), &result);
    }
    if (error == TG_ERROR_NOT_READY) {
        CHECK(struck && !result.guaranteed && (result.u[0] == tg_first_plan.u[0][0]));
    } else {
        const int k = tg_within(c.guard.step - 1, 0, TG_N - 1);
        for (int i = 0; i < TG_NU; ++i) {
            CHECK((result.u[i] >= data->lower[k][TG_NX + i]) &&
                  (result.u[i] <= data->upper[k][TG_NX + i]));
        }
        tg_copy(seen, (tg_abs(seen[0]) + tg_abs(seen[1]) < 9) ? c.guard.measurement : x, TG_NX);
        tg_model_next(seen, result.u, data->nominal[k], data->parameter[k], x);
    }
}

/* Values about the present one, or that one itself, or none. */
static const tg_real *near(tg_real *values, tg_real present, tg_real size) {
    const tg_real shift = one_in(3) ? 0 : (size * random_level());
    for (int k = 0; k <= TG_N; ++k) {
        values[k] = present + shift;
    }
    return one_in(3) ? NULL : values;
}

static void change_data(void) {
    const tg_data *data = &c.guard.data;
    const int first = one_in(9) ? TG_N : random_below(c.guard.step + 2);
    const int count = one_in(2) ? TG_REMAINING : random_below(one_in(2) ? 2 : (TG_N + 1));
    const int k = one_in(2) ? (TG_N - 1) : TG_STEP_ROWS - 1;
    const tg_real far = one_in(3) ? TG_HUGE : 3;
    tg_real a[3][TG_N + 1];
    int j = random_below(TG_NY);
    switch (random_below(4)) {
    case 0:
        (void)tg_set_limit(&c, (tg_limit_id)j, first, count,
                           near(a[0], (one_in(9) ? data->upper : data->lower)[k][j], TG_REAL(0.1)),
                           near(a[1], data->upper[k][j], TG_REAL(0.1)));
        break;
    case 1:
        j = random_below(TG_SOME(TG_NP));
        (void)tg_set_parameter(&c, (tg_parameter_id)j, first, count,
                               near(a[0], data->parameter[k][j], one_in(9) ? far : TG_REAL(0.05)));
        break;
    default:
        j = random_below(TG_ND);
        (void)tg_set_disturbance(&c, (tg_disturbance_id)j, first, count,
                                 near(a[0], data->nominal[k][j], TG_REAL(0.02)),
                                 near(a[1], data->below[k][j], TG_REAL(0.02)),
                                 near(a[2], data->above[k][j], TG_REAL(0.02)));
    }
}

static void propose(void) {
    static tg_plan plan;
    tg_verdict verdict = {0, 0, 0, 0};
    tg_proposal proposal = proposal_of(&c.guard.plan, tg_within(c.guard.step, 0, TG_N - 1));
    tg_error error;
    proposal.start = one_in(4) ? random_below(TG_N) : tg_step_index(&c);
    proposal.u = (const tg_real *)&c.guard.plan.u;
    proposal.origin = x;
    if (one_in(2)) {
        error = tg_certify(&c, &proposal, one_in(9) ? NULL : &plan, &verdict);
    } else {
        error = tg_offer(&c, &proposal, &verdict);
    }
    CHECK((error == TG_OK) || !verdict.valid);
}

static void make_a_call(void) {
    tg_progress progress;
    tg_verdict verdict;
    const int kind = random_below(24);
    /* clang-format off */
    switch (kind) {
    case 0: case 1: case 2: change_data(); break;
    case 3: (void)tg_commit(&c, any_budget(), &progress); break;
    case 4: case 5: case 6: (void)tg_improve(&c, any_budget(), &progress); break;
    case 7: propose(); break;
    case 8: (void)tg_share(&c, &planner); (void)tg_improve(&planner, any_budget(), &progress); break;
    case 9: (void)tg_offer_plan(&c, x, tg_stored_plan(&planner), &verdict); break;
    case 10: (void)tg_acknowledge(&c); (void)tg_set_widening(&c, 3); break;
    case 11: if (one_in(4)) { (void)tg_restart(&c, x); } break;
    case 12: if (one_in(8)) { strike(&c.guard.data.upper[random_below(3)][0]); } break;
    case 13: c.planner.unfinished = (c.planner.unfinished != 0) ? TG_N : 0; break; /* as if that work were old */
    default: take_step(kind % 3);
    }
    /* clang-format on */
}

static void random_missions(void) {
    for (int mission = 0; mission < MISSIONS; ++mission) {
        CHECK((tg_init(&c) == TG_OK) && (tg_init(&planner) == TG_OK));
        tg_copy(x, tg_first_plan.origin, TG_NX);
        struck = false;
        for (int call = 0; call < (3 * TG_N); ++call) {
            make_a_call();
            check_promise();
        }
    }
    CHECK(guarantees > MISSIONS);
}

int main(void) {
    void (*const tests[])(void) = {random_missions};
    return run(tests, 1, &c);
}
