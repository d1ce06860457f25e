/* A delay. The plant keeps a queue of its own, and each measurement ends where its memory does. */
#include "check.h"

#include <stdlib.h>

static tg_controller c;
static tg_result result;
static tg_real queue[TG_PENDING];
static tg_real *x; /* TG_NM numbers */

static void start(void) {
    tg_copy(x, tg_first_plan.origin, TG_NM);
    for (int j = 0; j < TG_PENDING; ++j) {
        queue[j] = tg_first_previous[j % TG_NU];
    }
}

static bool has_queue(const tg_real state[TG_NX]) {
    return memcmp(&state[TG_NM], queue, sizeof queue) == 0;
}

static void runge_kutta(double h, const tg_real u[TG_NU]) {
    const double force = (double)u[0] + (0.05 * (double)random_level());
    double rate[2] = {0, 0};
    double sum[2] = {0, 0};
    for (int s = 0; s < 4; ++s) {
        const double along = (s == 3) ? h : (h / 2);
        const double at[2] = {(double)x[0] + (along * rate[0]), (double)x[1] + (along * rate[1])};
        rate[0] = at[1] + (0.1 * (double)u[1]);
        rate[1] = force - sin(at[0]);
        for (int i = 0; i < 2; ++i) {
            sum[i] += (((s == 1) || (s == 2)) ? 2 : 1) * rate[i];
        }
    }
    for (int i = 0; i < 2; ++i) {
        x[i] = (tg_real)((double)x[i] + ((h / 6) * sum[i]));
    }
}

static void move_on(void) {
    const int parts = TG_CONTINUOUS ? 32 : 1;
    for (int i = 0; i < parts; ++i) {
        runge_kutta(0.2 / parts, &queue[(i / 16) * TG_NU]);
    }
    memmove(queue, &queue[TG_NU], sizeof queue - sizeof result.u);
    memcpy(&queue[TG_PENDING - TG_NU], result.u, sizeof result.u);
}

static void check_step(void) {
    CHECK(result.guaranteed && result.assumptions_held && has_queue(c.guard.measurement));
    move_on();
    CHECK((x[0] >= TG_REAL(-0.1)) && (tg_abs(x[1]) <= TG_ONE));
}

static void the_law_flies_with_what_it_returned(void) {
    start();
    for (int k = 0; k < (TG_RECEDING ? (5 * TG_N) : TG_N); ++k) {
        CHECK(tg_act(&c, x, &result) == TG_OK);
        check_step();
    }
}

static void a_blind_step_is_pending_too(void) {
    start();
    for (int k = 0; k < 2; ++k) {
        x[1] = TG_NAN;
        (void)tg_act(&c, (k == 0) ? x : NULL, &result);
        CHECK((result.status == TG_BAD_MEASUREMENT) && (tg_stored_alarm(&c)->state == 1));
        x[1] = TG_ZERO;
        move_on();
    }
    CHECK((tg_act(&c, x, &result) == TG_OK) && has_queue(c.guard.measurement));
}

#if TG_HAS_OPTIMISER
static void every_way_to_plan_starts_from_the_queue(void) {
    static tg_plan plan;
    const tg_real wish[TG_NU] = {-3, 3};
    tg_progress progress;
    tg_verdict verdict;
    int adopted[4] = {0};
    start();
    for (int k = 0; k < TG_N; ++k) {
        bool stored = false;
        if ((k % 4) < 2) {
            CHECK((((k % 4) == 0) ? tg_step(&c, x, NULL, &result)
                                  : tg_filter(&c, x, wish, NULL, &result)) == TG_OK);
            stored = result.status == TG_OPTIMIZED;
        } else if ((k % 4) == 2) {
            CHECK(tg_act(&c, x, &result) == TG_OK);
            CHECK(tg_improve(&c, NULL, &progress) == TG_OK);
            stored = progress.adopted != 0;
        } else {
            plan = *tg_stored_plan(&c);
            CHECK(tg_offer_plan(&c, x, &plan, &verdict) == TG_OK);
            stored = verdict.valid != 0;
            CHECK(tg_act(&c, x, &result) == TG_OK);
        }
        CHECK(!stored || has_queue(tg_stored_plan(&c)->origin));
        adopted[k % 4] += stored;
        check_step();
    }
    CHECK(adopted[0] && adopted[1] && adopted[2] && adopted[3]);
}

static void a_proposal_gets_the_queue_of_its_start(void) {
    static tg_plan plan;
    tg_real states[5][TG_NX];
    tg_verdict verdict;
    start();
    for (int k = 0; k <= 4; ++k) {
        tg_copy(&states[k][TG_NM], queue, TG_PENDING);
        if (k < 4) {
            CHECK(tg_act(&c, x, &result) == TG_OK);
            move_on();
        }
    }
    for (int k = 0; k <= 5; ++k) {
        const tg_proposal proposal = {
            .start = k, .origin = x, .u = (const tg_real *)&tg_first_plan.u};
        const bool known = (k == 4) || (!TG_RECEDING && ((k == 0) || (k == 3)));
        CHECK(tg_certify(&c, &proposal, &plan, &verdict) == (known ? TG_OK : TG_ERROR_ARGUMENT));
        CHECK(!known || (memcmp(&plan.origin[TG_NM], &states[k][TG_NM], sizeof queue) == 0));
        CHECK((k != 4) || (tg_offer(&c, &proposal, &verdict) == TG_OK));
    }
}

static void only_a_mission_restarts_with_the_initial_inputs(void) {
    tg_progress progress;
    start();
    for (int k = 0; k < 3; ++k) {
        CHECK(tg_step(&c, x, NULL, &result) == TG_OK);
        move_on();
    }
    if (!TG_RECEDING) {
        start();
    }
    CHECK((tg_restart(&c, x) == TG_OK) && has_queue(tg_stored_plan(&c)->origin));
    CHECK((tg_commit(&c, NULL, &progress) == TG_OK) && progress.guaranteed);
    CHECK(tg_act(&c, x, &result) == TG_OK);
    check_step();
}
#endif

int main(void) {
    void (*const tests[])(void) = {
        the_law_flies_with_what_it_returned,
        a_blind_step_is_pending_too,
#if TG_HAS_OPTIMISER
        every_way_to_plan_starts_from_the_queue,
        a_proposal_gets_the_queue_of_its_start,
        only_a_mission_restarts_with_the_initial_inputs,
#endif
    };
    x = malloc(TG_NM * sizeof *x);
    const int status = run(tests, sizeof tests / sizeof *tests, &c);
    free(x);
    return status;
}
