/* The guard's side of a certificate across calls. The test is the planner: it submits the stored
 * law for a later step, and decides how many stages each call does. For any plant. */
#include "../../runtime_c/arith/tg_interval.h"
#include "../../runtime_c/guard/tg_ahead.h"
#include "../../runtime_c/guard/tg_frame.h"
#include "../../runtime_c/reach/tg_range.h"
#include "../model/tg_patterns.h"
#include "truth.h"

#define ALL_STAGES 1000000

typedef enum {
    FOLLOWING,
    PRESENT,
    FROM_BOX
} way;

typedef struct {
    way start;
    int held;
    int lead;
    int known; /* for tg_expect_standing, or -1 */
} terms;

static tg_controller saved;
static void (*alter)(tg_switch *); /* changes the next submission */
static unsigned char *striking;    /* gets a flipped bit within the next call */
static terms asked;
static bool asking;
static int stages_left;
static int steps_left;

static void choose_box(const tg_plan *plan, int k, tg_start_box *box) {
    for (int i = 0; i < (TG_NX + TG_NV); ++i) {
        const int j = (i < TG_NX) ? i : (TG_NX + tg_remembered[i - TG_NX]);
        const tg_real *lower = plan->lower[(i < TG_NX) ? k : (k - 1)];
        const tg_real *upper = plan->upper[(i < TG_NX) ? k : (k - 1)];
        const bool bounded = tg_finite(upper[j]);
        box->centre[i] = bounded ? (TG_HALF * (lower[j] + upper[j])) : x[j];
        box->radius[i] = bounded ? ((TG_REAL(0.6) * (upper[j] - lower[j])) + TG_REAL(0.02)) : 1000;
    }
#if TG_LEARNED > 0
    for (int n = 0; n < TG_LEARNED; ++n) {
        box->learned[n] = tg_iv(-TG_INF, TG_INF);
    }
#endif
}

static void submit(void) {
    tg_adopter adopter = {&c, false};
    tg_switch wanted = {.held = asked.held, .from_box = asked.start == FROM_BOX};
    tg_look_ahead(&adopter);
    for (int k = 0; k < asked.lead; ++k) {
        tg_look_further(&adopter);
    }
#if TG_LOOPS
    if (asked.known >= 0) {
        tg_expect_standing(&adopter, asked.known);
    }
#endif
    c.planner.candidate = tg_ahead(&adopter)->plan;
    if (wanted.from_box) {
        const int row = tg_latest_row(&c.guard) + asked.lead + asked.held;
        choose_box(&c.guard.plan, tg_within(row, 1, TG_N), &wanted.box);
    }
    if (alter != NULL) {
        alter(&wanted);
    }
    tg_submit_ahead(&adopter, &wanted);
    alter = NULL;
    asking = false;
}

/* The real planner asks first whether there is time, and so never runs. */
static int take_turn(void *user) {
    (void)user;
    if (striking != NULL) {
        *striking ^= 1U;
        striking = NULL;
    }
    if (asking) {
        submit();
        stages_left = 0;
    }
    return (c.deferred.state.stage == TG_DEFERRED_IDLE) || (--stages_left < 0);
}

/* Whether a plan was stored within so many stages. */
static bool work(int stages) {
    const tg_budget budget = {0, take_turn, NULL};
    tg_progress progress;
    stages_left = stages;
    CHECK(tg_improve(&c, &budget, &progress) == TG_OK);
    CHECK(!progress.guaranteed || (c.guard.step == TG_N) || is_in_tube(x));
    return progress.adopted != 0;
}

static void take_measurement(void) {
    CHECK(tg_monitor(&c) == TG_OK);
    tg_observe(&c.guard, y);
    c.guard.in_frame = 0;
    tg_protect_head(&c.guard);
    CHECK(tg_monitor(&c) == TG_OK);
}

static void act(void) {
    CHECK(tg_act(&c, y, &result) == TG_OK);
    advance();
}

static void coast(int steps) {
    for (int k = 0; k < steps; ++k) {
        act();
        CHECK(result.guaranteed && (tg_monitor(&c) == TG_OK));
    }
}

/* Without limits the stored law is valid from anywhere near it. */
static void begin(void) {
    start();
    remove_limits(&c);
    c.planner.paced = 1;
    coast(1);
    take_measurement();
}

static void lose_guarantee(void) {
    c.guard.certified = 0;
    protect(&c);
}

static void ask(terms wanted) {
    asked = wanted;
    asking = true;
    steps_left = wanted.lead;
    tg_drop_deferred(&c);
    CHECK(!work(0) && !asking);
}

/* Go on to where the switch is due. */
static void await_switch(void) {
    for (; steps_left > 0; --steps_left) {
        if (!tg_is_under_way(&c.guard)) {
            act();
        }
        take_measurement();
    }
    if ((asked.held != 0) && !tg_is_under_way(&c.guard)) {
        act();
    }
}

static void certify(void) {
    while ((c.deferred.state.stage != TG_DEFERRED_IDLE) &&
           (c.deferred.state.stage != TG_DEFERRED_READY)) {
        CHECK(!work(1));
    }
}

static tg_outcome conclude(void) {
    certify();
    await_switch();
    const bool stored = work(ALL_STAGES);
    CHECK(c.deferred.state.stage == TG_DEFERRED_IDLE);
    CHECK(stored == (c.deferred.outcome == TG_OUTCOME_ADOPTED));
    return c.deferred.outcome;
}

static terms usual(way start, int held) {
    const terms made = {start, held, (start == PRESENT) ? 0 : 2, -1};
    return made;
}

/* A plan for the present step, whose input has been returned, begins after that. */
static void begin_with(terms wanted) {
    if ((wanted.start == PRESENT) && (wanted.held != 0)) {
        act();
    }
    ask(wanted);
}

#define EACH_WAY(each)                                                                             \
    for (int n_ = 0; (n_ < 6) && ((each = usual((way)(n_ / 2), n_ % 2)), true); ++n_)

static void each_way_gives_a_guarantee_that_holds(void) {
    terms each;
    EACH_WAY(each) {
        for (int lost = 0; lost < 2; ++lost) {
            begin();
            if (lost) {
                lose_guarantee();
            }
            begin_with(each);
            const bool possible = !lost || (each.start != FOLLOWING);
            CHECK(conclude() == (possible ? TG_OUTCOME_ADOPTED : TG_OUTCOME_DROPPED));
            CHECK(tg_guaranteed(&c) == possible);
            coast(tg_within(tg_certified_steps(&c), 0, 2 * TG_N));
            CHECK((tg_check_memory(&c) == TG_OK) && (tg_memory_upsets(&c) == 0));
        }
    }
}

static void a_tube_may_begin_in_any_part_of_a_step(void) {
    for (int lead = 0; lead < 2; ++lead) {
        begin();
        if (lead > 0) {
            act();
        }
        ask((terms){FOLLOWING, 1, lead, -1});
        CHECK((conclude() == TG_OUTCOME_ADOPTED) && c.deferred.state.relies);
        coast(3);
    }
}

static void a_plan_that_is_late_is_not_stored(void) {
    terms each;
    EACH_WAY(each) {
        begin();
        begin_with(each);
        certify();
        await_switch();
        if (each.held != 0) {
            take_measurement();
        } else {
            act();
        }
        CHECK(!work(ALL_STAGES) && (c.deferred.outcome == TG_OUTCOME_LATE));
    }
    begin(); /* The plant overtakes the tube. */
    ask((terms){FOLLOWING, 0, 3, -1});
    CHECK(!work(1));
    coast(2);
    take_measurement();
    CHECK(!work(ALL_STAGES) && (c.deferred.outcome == TG_OUTCOME_LATE));
}

static void a_plan_waits_for_its_switch(void) {
    begin();
    ask(usual(FOLLOWING, 1));
    CHECK(!work(ALL_STAGES));
    asked.held = 0;
    await_switch();
    CHECK(!work(ALL_STAGES));
    act();
    CHECK(!work(0) && work(1));
}

static void widen(int ahead, int count) {
    const int j = varying_disturbance();
    const tg_real bound = 6 * c.guard.data.above[TG_N - 1][j];
    CHECK(tg_set_disturbance(&c, (tg_disturbance_id)j, first_of(ahead), count, NULL, NULL,
                             &bound) == TG_OK);
}

/* Without a terminal controller, the steps before the change may still be guaranteed. */
static void stricter_data_are_not_guaranteed(void) {
    terms each;
    EACH_WAY(each) {
        for (int k = 0; (each.start != FOLLOWING) && (k < (TG_RECEDING ? TG_N : (TG_N - 4))); ++k) {
            begin();
            lose_guarantee();
            each.known = ((k % 2) == 0) ? -1 : 2;
            begin_with(each);
            certify();
            await_switch();
            c.guard.in_frame = 0;
            protect(&c);
            widen(k, ((k % 3) == 2) ? TG_REMAINING : 1);
            (void)work(ALL_STAGES);
            CHECK(tg_certified_steps(&c) <= k);
            CHECK(tg_guaranteed(&c) || (c.deferred.outcome == TG_OUTCOME_CHANGED));
        }
    }
}

static void a_step_under_way_is_certified_for_a_late_value(void) {
    const int j = varying_disturbance();
    for (int n = 0; n < 4; ++n) {
        const terms wanted = {((n % 2) == 0) ? PRESENT : FROM_BOX, 1, 0, 0};
        tg_real before[TG_NX];
        tg_real d[TG_ND];
        begin();
        const tg_real usual_value = c.guard.data.nominal[0][j];
        const tg_real bound = c.guard.data.above[0][j];
        const tg_real late = usual_value + (3 * bound);
        const int now = first_of(0);
        CHECK(tg_set_disturbance(&c, (tg_disturbance_id)j, now, TG_REMAINING, &usual_value, &bound,
                                 &bound) == TG_OK);
        lose_guarantee();
        tg_copy(before, x, TG_NX);
        act();
        if (n >= 2) { /* The value comes after the copy was made. */
            ask(wanted);
            certify();
            c.guard.in_frame = 1;
            protect(&c);
        }
        CHECK(tg_set_disturbance(&c, (tg_disturbance_id)j, now, TG_REMAINING, &late, NULL, NULL) ==
              TG_OK);
        CHECK(tg_set_disturbance(&c, (tg_disturbance_id)j, now, TG_REMAINING, &usual_value, NULL,
                                 NULL) == TG_OK);
        const int k = c.guard.step - 1;
        for (int i = 0; i < TG_ND; ++i) {
            d[i] = c.guard.data.nominal[k][i];
        }
        d[j] = late;
        tg_model_next(before, applied, d, c.guard.data.parameter[k], x);
        if (n < 2) {
            ask(wanted);
        }
        const tg_outcome outcome = conclude(); /* which checks that the tube holds x */
        CHECK((n != 0) || (outcome == TG_OUTCOME_ADOPTED));
        CHECK((n != 2) || (outcome == TG_OUTCOME_CHANGED));
    }
}

static int element;

static void move_box(tg_switch *wanted) {
    wanted->box.centre[element] += 2 * wanted->box.radius[element];
}

static void undefine_box(tg_switch *wanted) {
    wanted->box.radius[element] = TG_NAN;
}

#if TG_LEARNED > 0
static void cut_learned(tg_switch *wanted) {
    const tg_bounded known = c.guard.data.estimate.learned[0];
    wanted->box.learned[0] =
        (element == 0) ? tg_iv(known.upper, TG_INF) : tg_iv(-TG_INF, known.lower);
}
#endif

static void a_box_must_hold_the_state(void) {
    for (int held = 0; held < 2; ++held) {
        for (element = 0; element < (TG_NX + TG_NV); ++element) {
            begin();
            alter = move_box;
            ask(usual(FROM_BOX, held));
            CHECK(((element < TG_NM) && tg_is_angle(element)) ||
                  (conclude() != TG_OUTCOME_ADOPTED));
        }
        element = 0;
        begin();
        alter = undefine_box;
        ask(usual(FROM_BOX, held));
        CHECK(conclude() == TG_OUTCOME_REFUSED);
#if TG_LEARNED > 0
        for (element = 0; element < 2; ++element) {
            begin();
            alter = cut_learned;
            ask(usual(FROM_BOX, held));
            CHECK(conclude() == TG_OUTCOME_STRAYED);
        }
#endif
    }
}

/* A tube from a box does not test its own first sample, so the switch has to. With a differential
 * equation its path does. */
static void the_sample_after_a_step_under_way_keeps_its_limits(void) {
    const tg_real far = -100;
    for (int held = 0; (held < 2) && !tg_is_angle(0) && !TG_CONTINUOUS; ++held) {
        begin();
        CHECK(tg_set_limit(&c, (tg_limit_id)0, first_of(2 + held), 1, NULL, &far) == TG_OK);
        ask(usual(FROM_BOX, held));
        CHECK(conclude() == ((held != 0) ? TG_OUTCOME_STRAYED : TG_OUTCOME_ADOPTED));
    }
}

static void a_plan_that_breaks_a_limit_is_refused(void) {
    const tg_real far = -100;
    terms each;
    EACH_WAY(each) {
        begin();
        CHECK(tg_set_limit(&c, (tg_limit_id)TG_NX, first_of(4), 1, NULL, &far) == TG_OK);
        c.guard.certified = 1; /* as if the stored plan kept it */
        protect(&c);
        begin_with(each);
        CHECK(conclude() == TG_OUTCOME_REFUSED);
    }
}

static void the_start_must_still_be_the_latest(void) {
    for (int n = 0; n < ((TG_SENSORS > 0) ? 3 : 1); ++n) {
        begin();
        ask(usual(PRESENT, 0));
        certify();
        c.guard.measurement[0] += (n == 0) ? TG_REAL(1e-5) : TG_ZERO;
#if TG_SENSORS > 0
        c.guard.data.estimate.read = n != 1;
        c.guard.data.estimate.radius[0] *= (n == 2) ? TG_TWO : TG_ONE;
#endif
        protect(&c);
        CHECK(conclude() == TG_OUTCOME_DROPPED);
    }
}

static bool goes_on(void) {
    return (c.deferred.state.stage != TG_DEFERRED_IDLE) && (conclude() == TG_OUTCOME_ADOPTED);
}

static void what_a_tube_relies_on_must_last(void) {
    for (int n = 0; n < 7; ++n) {
        tg_verdict verdict;
        begin();
        ask(usual(FOLLOWING, 0));
        CHECK(!work(1) && (c.deferred.state.stage == TG_DEFERRED_FOLLOW));
        saved = c;
        if (n == 0) {
            widen(0, 1);
        } else if (n <= 2) {
            CHECK((tg_offer_plan(&c, y, tg_stored_plan(&c), &verdict) == TG_OK) && verdict.valid);
            /* One flipped bit could bring it back. */
            c.deferred.state.stage = (n == 2) ? TG_DEFERRED_FOLLOW : c.deferred.state.stage;
        } else if (n == 3) {
            CHECK(tg_restart(&c, x) == TG_OK);
        } else if (n == 4) {
            CHECK(tg_share(&saved, &c) == TG_OK);
        } else if (n == 5) {
            CHECK(tg_set_work_limit(&c, TG_INF) == TG_OK);
        } else {
            const tg_budget budget = {0, take_turn, NULL};
            tg_progress progress;
            CHECK(tg_improve(&saved, &budget, &progress) == TG_OK);
            CHECK(saved.deferred.state.stage == TG_DEFERRED_IDLE);
        }
        CHECK(goes_on() == (n == 6));
    }
}

static void flip(void *memory, size_t size) {
    ((unsigned char *)memory)[random_below((int)size)] ^= (unsigned char)(1U << random_below(8));
}

/* A bound that a flip has raised may give a wider tube, which is sound. */
static void lower_by_a_flip(tg_real *bound) {
    const tg_real before = *bound;
    flip(bound, sizeof *bound);
    *bound = (*bound < before) ? *bound : before;
}

static bool has_same_tube(const tg_plan *a, const tg_plan *b) {
    const size_t size = (size_t)((TG_N + 1) - a->start) * sizeof a->lower[0];
    return (memcmp(a->lower[a->start], b->lower[a->start], size) == 0) &&
           (memcmp(a->upper[a->start], b->upper[a->start], size) == 0);
}

/* After any stage, in anything that the certificate carries on to the next call. */
static void a_flipped_bit_never_changes_a_stored_tube(void) {
    static tg_plan expected;
    tg_deferred *deferred = &c.deferred;
    int dropped = 0;
    for (int n = 0; n < 120; ++n) {
        begin();
        act();
        ask(usual(PRESENT, 1));
        (void)work(((n % 2) == 0) ? (1 + random_below(TG_N + 4)) : (1 + random_below(12 * TG_N)));
        saved = c;
        if (goes_on()) {
            const int k = deferred->state.row + random_below(TG_N - deferred->state.row);
            expected = c.guard.plan;
            c = saved;
            switch (random_below(6)) {
            case 0:
                flip(&deferred->state, sizeof deferred->state);
                break;
            case 1:
                deferred->state.row ^= ((n % 2) == 0) ? INT_MIN : 0x4000;
                break;
            case 2:
                flip(deferred->shared.certifier.generator[0], 4 * sizeof(tg_real));
                break;
            case 3:
                flip(deferred->ahead.plan.upper[k], sizeof deferred->ahead.plan.upper[k]);
                break;
            case 4:
                lower_by_a_flip(deferred->ahead.data.above[random_below(TG_STEP_ROWS)]);
                break;
            default:
#if TG_LOOPS
                flip(&deferred->shared.certifier.loop, sizeof deferred->shared.certifier.loop);
#endif
                break;
            }
            if (goes_on()) {
                CHECK((tg_check_memory(&c) == TG_OK) && has_same_tube(&c.guard.plan, &expected));
            } else {
                ++dropped;
            }
        }
    }
    CHECK(dropped > 5);
}

/* The copy's head has no valid checksum while a certificate is under way. */
static void a_copy_with_another_head_is_not_used(void) {
    for (int n = 0; n < 4; ++n) {
        tg_guard *ahead = &c.deferred.ahead;
        bool changed = n < 2;
        begin();
        ask(usual(PRESENT, 0));
        certify();
        ahead->ready ^= (n == 0) ? 1U : 0U;
        ahead->data.sensor[0] += (n == 1) ? TG_ONE : TG_ZERO;
#if TG_SENSORS > 0
        ahead->data.reading_error[0] += (n == 2) ? TG_ONE : TG_ZERO;
        changed = changed || (n == 2);
#endif
#if TG_ORBIT > 0
        ahead->data.phase ^= n == 3;
        changed = changed || (n == 3);
#endif
        CHECK(conclude() == (changed ? TG_OUTCOME_CHANGED : TG_OUTCOME_ADOPTED));
    }
}

/* The switch is the last to read these. */
static void a_flipped_bit_in_the_guard_stops_the_switch(void) {
    for (int n = -1; n < 3; ++n) {
        begin();
        ask(usual(FROM_BOX, n >= 0));
        certify();
        await_switch();
        CHECK(!work(0));
        const int k = tg_latest_row(&c.guard) + TG_LARGER(n, 0);
        striking = (n < 2) ? (void *)c.guard.data.lower[k] : (void *)c.guard.earlier;
        striking += (n < 2) ? sizeof(tg_real) : 0U;
        CHECK(!work(ALL_STAGES) && (c.deferred.state.stage == TG_DEFERRED_IDLE));
    }
    begin(); /* Two leave the controller not ready, and end the call. */
    ask(usual(FOLLOWING, 0));
    CHECK(!work(1));
    *(unsigned char *)c.guard.data.above[c.guard.step + 1] ^= 3U;
    const tg_budget budget = {0, take_turn, NULL};
    tg_progress progress;
    stages_left = ALL_STAGES;
    CHECK((tg_improve(&c, &budget, &progress) == TG_ERROR_NOT_READY) && !progress.adopted);
}

/* The rows of one case wait for the next with their checksums. */
static void a_flipped_bit_in_a_certified_row_drops_a_split_certificate(void) {
    for (int n = 0; (n < 2) && (TG_CASES > 1); ++n) {
        const tg_deferred_state *state = &c.deferred.state;
        start();
        remove_limits(&c);
        c.planner.paced = 1;
        ask(usual(PRESENT, 0));
        while ((state->stage != TG_DEFERRED_IDLE) &&
               ((n == 0) ? (state->stage != TG_DEFERRED_CLOSE) : (state->done == 0))) {
            (void)work(1);
        }
        flip(c.deferred.ahead.plan.u[2], sizeof(tg_real));
        CHECK((state->cases > 1) && (conclude() == TG_OUTCOME_DROPPED));
    }
}

#if TG_CASES > 1
static void constants_that_are_known_take_one_case(void) {
    begin();
    for (int n = 0; n < TG_LEARNED; ++n) {
        const int j = tg_learned_disturbance[n];
        const tg_real bound = c.guard.data.above[0][j];
        const tg_real value = c.guard.data.nominal[0][j] + (constant_level[j] * bound);
        c.guard.data.estimate.learned[n].lower = value - (TG_REAL(0.01) * bound);
        c.guard.data.estimate.learned[n].upper = value + (TG_REAL(0.01) * bound);
    }
    protect(&c);
    ask(usual(FOLLOWING, 1));
    CHECK((conclude() == TG_OUTCOME_ADOPTED) && (c.deferred.state.cases == 1));
    coast(TG_N);
    CHECK((tg_check_memory(&c) == TG_OK) && (tg_memory_upsets(&c) == 0));
}
#endif

static void nothing_is_certified_without_a_measurement(void) {
    for (int n = 0; n < ((TG_SENSORS > 0) ? 2 : 1); ++n) {
        tg_adopter adopter = {&c, false};
        const tg_context context = {&c.guard, &c.planner, &adopter};
        const tg_aim aim = {NULL, TG_ZERO, false, false};
        begin();
        ask(usual(PRESENT, 0));
        c.guard.measured_step = (n == 0) ? -1 : c.guard.measured_step;
#if TG_SENSORS > 0
        c.guard.data.estimate.step += n;
#endif
        (void)tg_plan_in_frame(&context, NULL, &aim);
        CHECK(c.deferred.state.stage == TG_DEFERRED_OPEN);
    }
}

static void a_step_under_way_that_cannot_be_enclosed_ends_the_certificate(void) {
    for (int n = 0; n < 2; ++n) {
        begin();
        lose_guarantee();
        act();
        CHECK(tg_monitor(&c) == TG_OK);
        c.guard.applied[0] = TG_NAN;
        protect(&c);
        ask((terms){(n == 0) ? PRESENT : FROM_BOX, 1, 0, -1});
        CHECK(conclude() == TG_OUTCOME_STRAYED);
    }
}

static void a_lost_guarantee_gives_way_to_a_new_search(void) {
    begin();
    ask(usual(FROM_BOX, 0));
    lose_guarantee();
    CHECK(conclude() == ((TG_LOOPS || !TG_RECEDING) ? TG_OUTCOME_DROPPED : TG_OUTCOME_ADOPTED));
}

static void spoil_terms(tg_switch *wanted) {
    tg_adopter adopter = {&c, false};
    for (int n = random_below(3); n > 0; --n) {
#if TG_LOOPS
        tg_expect_standing(&adopter, (int)(uint32_t)random_bits());
#endif
        tg_look_further(&adopter);
        ++steps_left;
    }
    if (random_below(3) == 0) {
        spoil(wanted, sizeof *wanted);
    }
    if (random_below(3) == 0) {
        spoil(&c.planner.candidate, sizeof c.planner.candidate);
    }
}

static void any_request_is_harmless(void) {
    for (int n = 0; n < 60; ++n) {
        begin();
        alter = spoil_terms;
        ask((terms){(way)random_below(3), random_below(2), random_below(3), random_below(4) - 1});
        for (int k = 0; (k < 6) && (c.guard.step < (TG_N - 1)); ++k) {
            (void)work(ALL_STAGES);
            act();
            CHECK(result.guaranteed);
            (void)work(ALL_STAGES);
            take_measurement();
        }
    }
}

#if TG_SENSORS > 0
static void the_observer_is_in_the_state_that_the_tube_took(void) {
    const tg_real *observer = c.guard.sensing.observer;
    begin();
    act();
    ask(usual(FOLLOWING, 0));
    CHECK(!work(1) && (observer[0] != TG_ZERO));
    CHECK(c.deferred.state.tube.set.centre[TG_OBSERVER] == observer[0]);
    ask(usual(PRESENT, 1));
    CHECK((conclude() == TG_OUTCOME_ADOPTED) && (observer[0] == TG_ZERO));
}
#endif

#if TG_RANGES > 0
static int measured_parameter(void) {
    int j = 0;
    while (!tg_has_range(j)) {
        ++j;
    }
    return j;
}

/* It does for the stored plan, whose certificate covers both. */
static void a_second_reading_does_not_replace_one_that_a_tube_has_taken(void) {
    const int j = measured_parameter();
    begin();
    const tg_real stated = c.guard.data.parameter[c.guard.step][j];
    const tg_real readings[2] = {stated - TG_REAL(0.0008), stated + TG_REAL(0.0008)};
    CHECK(tg_set_parameter(&c, (tg_parameter_id)j, first_of(0), 1, &readings[0]) == TG_OK);
    ask(usual(FOLLOWING, 0));
    CHECK(!work(1) && tg_guaranteed(&c));
    CHECK(tg_set_parameter(&c, (tg_parameter_id)j, first_of(0), 1, &readings[1]) == TG_OK);
    CHECK(conclude() == TG_OUTCOME_DROPPED);
}

static void a_parameter_must_keep_the_expected_range(void) {
    const int j = measured_parameter();
    for (int n = -1; n <= 1; ++n) {
        begin();
        lose_guarantee();
        ask(usual(PRESENT, 0));
        certify();
        const tg_real value =
            c.guard.data.parameter[c.guard.step][j] + (TG_REAL(0.008) * (tg_real)n);
        CHECK(tg_set_parameter(&c, (tg_parameter_id)j, first_of(0), 1, &value) == TG_OK);
        CHECK(conclude() == ((n == 0) ? TG_OUTCOME_ADOPTED : TG_OUTCOME_CHANGED));
    }
    begin(); /* A reading that is out of reach, in the step under way. */
    lose_guarantee();
    act();
    ask(usual(PRESENT, 1));
    certify();
    c.guard.data.leeway[tg_latest_row(&c.guard)].parameter[j] = TG_REAL(0.008);
    protect(&c);
    CHECK(conclude() == TG_OUTCOME_CHANGED);
}
#endif

#if TG_LOOPS
/* Along an orbit, the terminal test must know which row the tube has come to. */
static void the_terminal_bounds_do_not_depend_on_the_lead(void) {
    static tg_loop across_calls;
    for (int lead = 1; lead < 4; ++lead) {
        begin();
        ask((terms){FOLLOWING, 0, lead, -1});
        CHECK(conclude() == TG_OUTCOME_ADOPTED);
        across_calls = c.guard.plan.loop;
        tg_recertify(&c);
        const tg_loop *at_once = &c.guard.plan.loop;
        const tg_real slack = TG_REAL(0.1) * (at_once->upper[0] - at_once->lower[0]);
        CHECK(tg_abs(across_calls.lower[0] - at_once->lower[0]) <= slack);
        CHECK(tg_abs(across_calls.upper[0] - at_once->upper[0]) <= slack);
    }
}

static void undefine_loop(tg_switch *wanted) {
    (void)wanted;
    c.planner.candidate.loop.u[0] = TG_NAN;
}

/* The tube is led through them with their own data, and so is the next one that follows it. */
static void steps_that_the_terminal_data_do_not_cover_keep_their_own(void) {
    const tg_real none = TG_ZERO;
    for (int n = 0; n < 2; ++n) {
        begin();
        lose_guarantee();
        act();
        widen(TG_N - 1, 1);
        widen(TG_N, 1);
        alter = (n == 0) ? undefine_loop : NULL;
        ask(usual(PRESENT, 1));
        certify();
        CHECK(tg_set_disturbance(&c, (tg_disturbance_id)varying_disturbance(), TG_N, 1, NULL, NULL,
                                 &none) == TG_OK); /* It now looks covered. */
        CHECK(conclude() == ((n == 0) ? TG_OUTCOME_REFUSED : TG_OUTCOME_ADOPTED));
    }
    CHECK((c.guard.window.own[0] == TG_N) && (c.guard.window.own[1] == (TG_N + 1)));
    ask((terms){FOLLOWING, 0, TG_N + 2, -1});
    CHECK(conclude() == TG_OUTCOME_ADOPTED);
    coast(TG_N);
}

static void a_tube_follows_the_terminal_controller_too(void) {
    begin();
    coast(TG_N + 2);
    take_measurement();
    ask((terms){FOLLOWING, 1, TG_N + 3, 2});
    CHECK(conclude() == TG_OUTCOME_ADOPTED);
    coast(2 * TG_N);
}

/* A step that the terminal data have ceased to cover can be changed into one that they do cover,
 * and the stored plan keeps its guarantee. A tube that had taken its old data would not. */
static void a_step_whose_data_may_change_unnoticed_is_not_followed(void) {
    const tg_disturbance_id j = (tg_disturbance_id)varying_disturbance();
    if (TG_ORBIT == 0) {
        begin();
        coast(TG_N + 2);
        take_measurement();
        const tg_real bound = TG_REAL(0.2) * c.guard.data.below[TG_STANDING][j];
        const tg_real low = c.guard.data.nominal[TG_STANDING][j] - (2 * bound);
        const tg_real high = low + (4 * bound);
        CHECK(tg_set_disturbance(&c, j, 1, 1, &low, &bound, &bound) == TG_OK);
        CHECK(tg_set_disturbance(&c, j, 0, 1, &high, &bound, &bound) == TG_OK);
        CHECK(tg_set_disturbance(&c, j, 2, TG_REMAINING, &high, &bound, &bound) == TG_OK);
        ask(usual(FOLLOWING, 0));
        certify();
        CHECK(tg_set_disturbance(&c, j, 1, 1, &high, &bound, &bound) == TG_OK);
        CHECK(tg_guaranteed(&c) && !goes_on());
    }
}
#endif

#if TG_RECEDING && !TG_LOOPS
static void a_tube_follows_only_the_steps_that_are_guaranteed(void) {
    begin();
    ask((terms){FOLLOWING, 0, TG_N + 1, -1});
    CHECK(!work(ALL_STAGES) && (c.deferred.outcome == TG_OUTCOME_LATE));
}

static void a_shortened_guarantee_is_no_shorter_than_the_stored_one(void) {
    for (int k = 3; k < TG_N; ++k) {
        begin();
        coast(2);
        take_measurement();
        ask(usual(PRESENT, 0));
        certify();
        c.deferred.ahead.data.above[k][0] = TG_ZERO; /* so that row k asks more than was expected */
        const int before = tg_certified_steps(&c);
        CHECK((conclude() == TG_OUTCOME_ADOPTED) == ((k - 1) >= c.guard.window.ahead));
        CHECK((tg_certified_steps(&c) >= before) &&
              (tg_certified_steps(&c) <= TG_LARGER(k, before)));
    }
}
#endif

int main(void) {
    void (*const tests[])(void) = {
        each_way_gives_a_guarantee_that_holds,
        a_tube_may_begin_in_any_part_of_a_step,
        a_plan_that_is_late_is_not_stored,
        a_plan_waits_for_its_switch,
        stricter_data_are_not_guaranteed,
        a_step_under_way_is_certified_for_a_late_value,
        a_box_must_hold_the_state,
        the_sample_after_a_step_under_way_keeps_its_limits,
        a_plan_that_breaks_a_limit_is_refused,
        the_start_must_still_be_the_latest,
        what_a_tube_relies_on_must_last,
        a_flipped_bit_never_changes_a_stored_tube,
        a_copy_with_another_head_is_not_used,
        a_flipped_bit_in_the_guard_stops_the_switch,
        a_flipped_bit_in_a_certified_row_drops_a_split_certificate,
        nothing_is_certified_without_a_measurement,
        a_step_under_way_that_cannot_be_enclosed_ends_the_certificate,
        a_lost_guarantee_gives_way_to_a_new_search,
        any_request_is_harmless,
#if TG_CASES > 1
        constants_that_are_known_take_one_case,
#endif
#if TG_SENSORS > 0
        the_observer_is_in_the_state_that_the_tube_took,
#endif
#if TG_RANGES > 0
        a_second_reading_does_not_replace_one_that_a_tube_has_taken,
        a_parameter_must_keep_the_expected_range,
#endif
#if TG_LOOPS
        the_terminal_bounds_do_not_depend_on_the_lead,
        steps_that_the_terminal_data_do_not_cover_keep_their_own,
        a_tube_follows_the_terminal_controller_too,
        a_step_whose_data_may_change_unnoticed_is_not_followed,
#elif TG_RECEDING
        a_tube_follows_only_the_steps_that_are_guaranteed,
        a_shortened_guarantee_is_no_shorter_than_the_stored_one,
#endif
    };
    return run(tests, sizeof tests / sizeof *tests, &c);
}
