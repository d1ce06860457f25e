/* A flipped bit in every word of the mission, before each kind of call. */
#include "check.h"

#define WORDS (sizeof(tg_guard) / sizeof(uint32_t))
#define STEPS (TG_RECEDING ? (TG_N + 4) : TG_N)
#define EARLY 3 /* the steps before the flip */

static tg_controller c;
static tg_controller sound;
static tg_real states[STEPS + 1][TG_NX];
static tg_real inputs[STEPS][TG_NU];

static void flip(size_t word, int bit) {
    ((unsigned char *)&c.guard)[(word * sizeof(uint32_t)) + (size_t)(bit / 8)] ^=
        (unsigned char)(1U << (bit % 8));
}

static bool is_in(size_t word, const void *region, size_t size) {
    const size_t at = (size_t)((const char *)region - (const char *)&c.guard);
    return ((word * sizeof(uint32_t)) >= at) && ((word * sizeof(uint32_t)) < (at + size));
}

#define IS_IN(word, member) is_in(word, &c.guard.member, sizeof c.guard.member)

/* Two rows of a window, and one seal, are written afresh before each use. */
static bool is_scratch(size_t word) {
    bool scratch = false;
#if TG_RECEDING
    for (int k = TG_STANDING + 1; k < TG_STATE_ROWS; ++k) {
        scratch = scratch || IS_IN(word, data.lower[k]) || IS_IN(word, data.upper[k]) ||
                  IS_IN(word, data.nominal[k]) || IS_IN(word, data.below[k]) ||
                  IS_IN(word, data.above[k]) || IS_IN(word, data.parameter[k]);
#if TG_HAS_CERTIFIER
        scratch = scratch || IS_IN(word, data.leeway[k]);
#endif
    }
    scratch = scratch || IS_IN(word, checksum[TG_PARTS]);
#endif
    const tg_checksum *end = &c.guard.checksum[TG_PARTS + TG_RECEDING];
    return scratch || is_in(word, end, sizeof(uint32_t)); /* or padding */
}

static bool is_safe(const tg_real *u) {
    bool safe = true;
    for (int i = 0; i < TG_NU; ++i) {
        safe = safe && (u[i] >= sound.guard.data.lower[0][TG_NX + i]) &&
               (u[i] <= sound.guard.data.upper[0][TG_NX + i]);
    }
    return safe;
}

/* The flight without a flip, and the controller as it was on the way. */
static void record(void) {
    tg_result result;
    for (int k = 0; k < STEPS; ++k) {
        const tg_plan *plan = tg_stored_plan(&c);
        if (k == EARLY) {
            sound = c;
        }
        tg_copy(states[k], (k < TG_N) ? tg_first_plan.x[k] : plan->x[TG_N], TG_NX);
        CHECK((tg_act(&c, states[k], &result) == TG_OK) && result.guaranteed);
        tg_copy(inputs[k], result.u, TG_NU);
    }
}

static void every_flip_is_put_right(void) {
    record();
    for (size_t word = 0; word < WORDS; ++word) {
        const int bit = random_below(32);
        c.guard = sound.guard;
        flip(word, bit);
        CHECK(tg_check_memory(&c) == TG_OK);
        if (is_scratch(word)) {
            CHECK(tg_memory_upsets(&c) == 0);
        } else {
            CHECK((tg_memory_upsets(&c) == 1) && !tg_assumptions_held(&c));
            CHECK((tg_stored_alarm(&c)->count == 1) && tg_guaranteed(&c));
            CHECK(tg_stored_alarm(&c)->state == TG_MEMORY_UPSET);
            c.guard.alarm = sound.guard.alarm;
            c.guard.upsets = 0;
            tg_protect_head(&c.guard);
            CHECK(memcmp(&c.guard, &sound.guard, offsetof(tg_guard, checksum)) == 0);
        }
    }
}

static void act_never_uses_a_flipped_bit(void) {
    tg_result result;
    size_t noticed = 0;
    record();
    for (size_t word = 0; word < WORDS; ++word) {
        c.guard = sound.guard;
        flip(word, (word % 2) ? 30 : random_below(32)); /* a real's exponent, or any */
        for (int k = EARLY; k < STEPS; ++k) {
            CHECK((tg_act(&c, states[k], &result) == TG_OK) && result.guaranteed);
            CHECK(memcmp(result.u, inputs[k], sizeof result.u) == 0);
            CHECK(result.assumptions_held == (tg_memory_upsets(&c) == 0));
        }
        noticed += (size_t)tg_memory_upsets(&c);
    }
    CHECK((2 * noticed) > WORDS);
}

/* Two in one word, or in two words of the head. */
static void two_flips_end_the_mission(void) {
    const size_t head = offsetof(tg_guard, data) / sizeof(uint32_t);
    tg_result result;
    record();
    for (size_t word = 0; word < WORDS; ++word) {
        const int bit = random_below(32);
        c.guard = sound.guard;
        flip(word, bit);
        if (word < head) {
            flip((word + 1 + (size_t)random_below((int)head - 1)) % head, bit);
            CHECK(!tg_guaranteed(&c) && !tg_assumptions_held(&c));
        } else {
            flip(word, (bit + 1 + random_below(31)) % 32);
        }
        if (!is_scratch(word)) {
            CHECK((tg_check_memory(&c) == TG_ERROR_NOT_READY) && (tg_memory_upsets(&c) == -1));
            CHECK(tg_act(&c, states[EARLY], &result) == TG_ERROR_NOT_READY);
            CHECK(is_safe(result.u) && !result.guaranteed && !result.assumptions_held);
        }
    }
    CHECK((tg_init(&c) == TG_OK) && (tg_memory_upsets(&c) == 0));
    CHECK(tg_check_memory(NULL) == TG_ERROR_NULL);
}

/* Their parity is that of one flip, but no one word would explain the sum. */
static void three_flips_of_one_bit_end_the_mission(void) {
    const size_t last = (offsetof(tg_guard, data) / sizeof(uint32_t)) - 1;
    const size_t words[3] = {last, last - 1, last - 2};
    for (int i = 0; i < 3; ++i) {
        memset((uint32_t *)&c.guard + words[i], 0, sizeof(uint32_t));
    }
    protect(&c);
    for (int i = 0; i < 3; ++i) {
        flip(words[i], 5);
    }
    CHECK(tg_check_memory(&c) == TG_ERROR_NOT_READY);
}

/* Neither the window's origin nor the step index may show a value that has not been checked. */
static void no_flip_is_passed_on(void) {
    tg_result result;
    record();
    c.guard = sound.guard;
    flip(offsetof(tg_guard, plan.x[1]) / sizeof(uint32_t), 20);
    CHECK((tg_act(&c, states[EARLY], &result) == TG_OK) && (tg_check_memory(&c) == TG_OK));
    CHECK(tg_act(&sound, states[EARLY], &result) == TG_OK);
    CHECK(c.guard.plan.origin[0] == sound.guard.plan.origin[0]);
    flip(offsetof(tg_guard, step) / sizeof(uint32_t), 1);
    CHECK(tg_step_index(&c) == -1);
    flip(offsetof(tg_guard, step) / sizeof(uint32_t), 1);
    flip(offsetof(tg_guard, applied) / sizeof(uint32_t), 1);
    CHECK((tg_step_index(&c) == -1) && (tg_check_memory(&c) == TG_OK));
    CHECK(tg_step_index(&c) == (EARLY + 1));
}

#if TG_RECEDING && TG_HAS_CERTIFIER
/* The row is made anew from what it held, and gets a new checksum. */
static void a_profile_that_ends_checks_the_standing_row(void) {
    tg_result result;
    record();
    c.guard = sound.guard;
    c.guard.window.place[TG_LOWER] = 0; /* of its one value */
    protect(&c);
    flip(offsetof(tg_guard, data.leeway[TG_STANDING].widening) / sizeof(uint32_t), 20);
    CHECK((tg_act(&c, states[EARLY], &result) == TG_OK) && (tg_memory_upsets(&c) == 1));
    CHECK(c.guard.data.leeway[TG_STANDING].widening == 1);
}
#endif

/* A row is found out while the head is wrong too. */
static void a_flip_in_each_of_two_parts(void) {
    const size_t row = offsetof(tg_guard, plan.u[1]) / sizeof(uint32_t);
    const size_t head = offsetof(tg_guard, applied) / sizeof(uint32_t);
    for (int flips = 1; flips <= 2; ++flips) {
        CHECK(tg_init(&c) == TG_OK);
        flip(row, 3);
        for (int bit = 0; bit < flips; ++bit) {
            flip(head, bit);
        }
        CHECK(!tg_check_plan(&c.guard, 0));
        CHECK(tg_check_memory(&c) == ((flips == 1) ? TG_OK : TG_ERROR_NOT_READY));
    }
    CHECK(tg_init(&c) == TG_OK);
    c.guard.upsets = INT_MAX;
    protect(&c);
    flip(row, 3);
    CHECK((tg_check_memory(&c) == TG_OK) && (tg_memory_upsets(&c) == INT_MAX));
    c.guard.step = -1;
    protect(&c);
    flip(row, 3);
    CHECK(!tg_check_plan(&c.guard, 0) && (c.guard.ready == 0U));
}

#if TG_HAS_OPTIMISER
/* Whatever is stored after a flip is valid for the true data: a sound controller accepts it. */
static void step_stores_no_plan_that_rests_on_a_flip(void) {
    static tg_controller judge;
    const tg_budget budget = {1, NULL, NULL};
    const size_t stride = TG_RECEDING ? 7 : 1;
    tg_result result;
    long adopted = 0;
    record();
    for (size_t word = 0; word < WORDS; word += stride) {
        tg_verdict verdict;
        c = sound;
        flip(word, (word % 2) ? 30 : random_below(32));
        CHECK((tg_step(&c, states[EARLY], &budget, &result) == TG_OK) && result.guaranteed);
        CHECK(is_safe(result.u) && (tg_check_memory(&c) == TG_OK));
        if (result.status == TG_OPTIMIZED) {
            const tg_plan *plan = tg_stored_plan(&c);
            const int row = plan->start;
            tg_proposal proposal = proposal_of(plan, row);
            proposal.start = EARLY;
            proposal.origin = states[EARLY];
            proposal.x = (const tg_real *)&plan->x + (row * TG_NX);
            proposal.gain = (const tg_real *)&plan->gain + (row * TG_NU * TG_NX);
#if TG_LOOPS
            proposal.loop = &plan->loop;
#endif
            judge = sound;
            CHECK((tg_offer(&judge, &proposal, &verdict) == TG_OK) && verdict.valid);
            ++adopted;
        }
    }
    CHECK(adopted > 0);
}

/* Each of these calls has room for one certificate only, and after the setter it needs that one. */
static void a_flip_in_the_data_changes_no_answer(void) {
    const size_t first = offsetof(tg_guard, data) / sizeof(uint32_t);
    const size_t end = offsetof(tg_guard, plan) / sizeof(uint32_t);
    const tg_real tighter = TG_REAL(1.39);
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, &tighter) == TG_OK);
    sound = c;
    for (int filtering = 0; filtering < 2; ++filtering) {
        const tg_budget budget = {1 - filtering, NULL, NULL};
        const tg_real *x = tg_first_plan.origin;
        tg_result wanted;
        for (size_t word = first - 11; word < end; word += 11) {
            tg_result result;
            c = sound;
            if (word >= first) { /* The first round has no flip. */
                flip(word, (word % 2) ? 30 : random_below(32));
            }
            CHECK((filtering ? tg_filter(&c, x, tg_first_plan.u[0], &budget, &result)
                             : tg_step(&c, x, &budget, &result)) == TG_OK);
            if (word < first) {
                wanted = result;
            }
            CHECK(result.guaranteed && (result.status == wanted.status));
            CHECK(result.u[0] == wanted.u[0]);
        }
    }
}

static void a_flip_does_not_cost_a_valid_plan_and_two_are_an_error(void) {
    const size_t word = offsetof(tg_guard, data.upper[5]) / sizeof(uint32_t);
    const tg_budget none = {0, NULL, NULL};
    const tg_real tighter[2] = {11, TG_REAL(1.39)};
    tg_progress progress;
    CHECK(tg_set_limit(&c, TG_LIMIT_torque, 0, TG_REMAINING, NULL, &tighter[0]) == TG_OK);
    flip(word, 0);
    CHECK((tg_commit(&c, &none, &progress) == TG_OK) && progress.guaranteed);
    CHECK(tg_set_limit(&c, TG_LIMIT_angle, 0, TG_REMAINING, NULL, &tighter[1]) == TG_OK);
    flip(word, 0);
    flip(word, 1);
    CHECK((tg_commit(&c, &none, &progress) == TG_ERROR_NOT_READY) && !progress.guaranteed);
}

static size_t doomed;

static int strike(void *user) {
    int *calls = user;
    if (++*calls == 1) {
        flip(doomed, 1);
    }
    return 0;
}

/* The certificate may have read the wrong value, even though that is put right afterwards. */
static void a_flip_during_a_certificate_voids_it(void) {
    const size_t places[2] = {offsetof(tg_guard, data.upper[TG_N - 1]),
                              offsetof(tg_guard, data.sensor)};
    record();
    for (int i = 0; i < 2; ++i) {
        int calls = 0;
        const tg_budget budget = {2, strike, &calls};
        const tg_proposal proposal = proposal_of(&tg_first_plan, 0);
        tg_verdict verdict;
        tg_result result;
        CHECK((tg_init(&c) == TG_OK) && (tg_offer(&c, &proposal, &verdict) == TG_OK));
        doomed = places[i] / sizeof(uint32_t);
        flip(doomed, 1);
        CHECK(verdict.valid && !tg_adopt_from_latest(&c, tg_adoption_by(false)).valid);
        CHECK(tg_adopt_from_latest(&c, tg_adoption_by(false)).valid);
        c = sound;
        CHECK((tg_step(&c, states[EARLY], &budget, &result) == TG_OK) && result.guaranteed);
        CHECK((tg_check_memory(&c) == TG_OK) && (tg_memory_upsets(&c) == 1));
    }
}
#endif

int main(void) {
    void (*const tests[])(void) = {
        every_flip_is_put_right,
        act_never_uses_a_flipped_bit,
        two_flips_end_the_mission,
        three_flips_of_one_bit_end_the_mission,
        no_flip_is_passed_on,
        a_flip_in_each_of_two_parts,
#if TG_RECEDING && TG_HAS_CERTIFIER
        a_profile_that_ends_checks_the_standing_row,
#endif
#if TG_HAS_OPTIMISER
        step_stores_no_plan_that_rests_on_a_flip,
        a_flip_in_the_data_changes_no_answer,
        a_flip_does_not_cost_a_valid_plan_and_two_are_an_error,
        a_flip_during_a_certificate_voids_it,
#endif
    };
    return run(tests, sizeof tests / sizeof *tests, &c);
}
