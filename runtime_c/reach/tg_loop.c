/* The terminal test of a plan that ends in a loop. A polytope is guessed, and the plant is enclosed
 * over it. That makes the closed loop a linear one with a bounded remainder. If the response of
 * that loop to the plan's last set stays in the polytope, then by induction the plant does, for
 * ever. Along an orbit the polytope moves, and the remainder is the largest of any phase. */
#include "tg_terminal.h"

#include "tg_constant.h"
#include "tg_intersample.h"
#include "tg_linear_model.h"
#include "tg_orbit.h"
#include "tg_response.h"
#include "tg_sensed_loop.h"
#include "tg_sensors.h"
#include "tg_slabs.h"
#include "tg_standing.h"

/* Complete the set from its centre and the polytope's radii. An angle outside the loop may be
 * anywhere on its circle. Nothing depends on any other such state, which may as well stay where it
 * is. */
static void complete_set(tg_loop_test *test) {
    const tg_data *data = test->tube->data;
    tg_set *set = &test->set;
    tg_real *radius = test->work->polytope.radius;
    tg_real u[TG_NU];
    tg_copy(u, &set->centre[TG_NX], TG_NU);
    tg_set_open_loop(set, data, test->row, u, data->leeway[test->row].widening);
    for (int j = 0; j < TG_NG; ++j) {
        radius[j] = tg_is_in_loop(j) ? radius[j] : tg_half_period[j];
        set->box[j] = TG_ZERO;
        set->radius[j] = radius[j];
        set->floor += TG_TINY * radius[j];
    }
}

/* The same, after the centre or the radii have changed. */
static void make_set(tg_loop_test *test) {
    complete_set(test);
    for (int j = 0; j < TG_NG; ++j) {
        test->shift[j] = test->set.centre[j] - test->work->model.origin[j];
        const tg_real far = test->set.radius[j] + tg_centre_error(test->size, test->shift, j);
        test->reach[j] = tg_is_in_loop(j) ? tg_pad(tg_abs(test->shift[j]) + far, 2) : TG_ZERO;
    }
}

#if TG_ORBIT > 0
/* Move the polytope to the steps whose law has that row of the orbit, with their data. */
static void go_to_phase(tg_loop_test *test, int phase) {
    const int k = (TG_ORBIT - tg_phase_after(test->loop->phase, 0)) + phase;
    tg_loop_point(test->loop, k, test->point);
    test->row = tg_standing_row(test->tube->data, k);
    tg_move_origin(test->tube, test->loop, k, &test->work->model);
    for (int j = 0; j < TG_NG; ++j) {
        test->set.centre[j] = test->work->model.origin[j] + test->shift[j];
    }
    complete_set(test);
}
#else
#define go_to_phase(test, phase) ((void)0)
#endif

static tg_step_result enclose(tg_loop_test *test) {
    const tg_data *data = test->tube->data;
    const tg_step_task task = {.set = &test->set,
                               .parameters = tg_parameters_at(data, test->row, true),
                               .lower = data->lower[test->row],
                               .upper = data->upper[test->row]};
    ++test->tube->work->loop_steps;
    return tg_enclose_step(&task, test->tube->work);
}

/* Give the faces from `first` on the radii of the tube's set, under the law. It is only a guess. */
static void surround_start(tg_loop_test *test, int first) {
    tg_polytope *polytope = &test->work->polytope;
    for (int f = first; f < TG_FACES; ++f) {
        tg_real slope[TG_WIDTH] TG_ALIGNED = {0};
        tg_real noise = TG_ZERO;
        for (int j = 0; j < TG_NG; ++j) {
            tg_real seen = TG_ZERO;
            for (int i = 0; (j < TG_NX) && (i < TG_NU); ++i) {
                seen += polytope->normal[TG_NX + i][f] * test->law.gain[i][j];
            }
            noise += (j < TG_NX) ? (tg_abs(seen) * test->tube->data->sensor[j]) : TG_ZERO;
            slope[j] = ((j < TG_NX) || (j >= TG_NXU)) ? (polytope->normal[j][f] + seen) : TG_ZERO;
        }
        polytope->radius[f] = tg_set_spread(&test->tube->set, slope, TG_ZERO) + noise;
    }
    TG_TALLY(test->tube->work, tg_passes_work(&test->tube->set, TG_FACES - first));
    make_set(test);
}

/* The first guess surrounds the tube's set. */
static void begin(tg_loop_test *test) {
    const tg_set *start = &test->tube->set;
    tg_polytope *polytope = &test->work->polytope;
    tg_set_origin(start, &test->law, &test->work->model);
    tg_set_sensed_origin(test->tube, &test->law);
    (void)memset(polytope, 0, sizeof *polytope);
    for (int j = 0; j < TG_NG; ++j) {
        polytope->normal[j][j] = tg_is_in_loop(j) ? TG_ONE : TG_ZERO;
    }
    test->set = *start;
    tg_let_drift(&test->set, true);
    test->set.count = 0;
    test->set.generator = NULL;
    test->set.polytope = polytope;
    test->set.sharp = true; /* the enclosures are few, and their remainders are summed for ever */
    test->set.coarsening = TG_ZERO;
    tg_copy(test->set.centre, test->work->model.origin, TG_NG);
    tg_size_origins(test->tube, test->loop, test->size);
    go_to_phase(test, 0);
    surround_start(test, 0);
}

/* The slabs' normals come from an enclosure over that box. */
static tg_test_stage add_slabs(tg_loop_test *test) {
    const tg_parameters parameters = tg_parameters_at(test->tube->data, test->row, true);
    const tg_step_result step = enclose(test);
    tg_fit_model(&test->set, &step.image, &test->work->model);
    tg_choose_slabs(&test->set, &parameters, test->tube->work);
    surround_start(test, TG_NG);
    return step.defined ? TG_TEST_ENCLOSE : TG_TEST_FAILED;
}

/* Whether the response, with that excess, is within `factor` times those radii. NaN fails. */
static bool holds_response(const tg_loop_test *test, const tg_real excess[TG_NG], tg_real factor,
                           const tg_real radius[TG_FACES]) {
    tg_real bound[TG_FACES];
    bool inside = tg_all_finite(radius, TG_FACES);
    tg_bound_response(test->work, test->shift, test->reach, excess, bound);
    tg_allow_for_centres(&test->work->polytope, test->size, test->shift, bound);
    for (int f = 0; f < TG_FACES; ++f) {
        if ((f >= TG_NG) || tg_is_in_loop(f)) {
            inside = inside && (bound[f] <= (factor * radius[f]));
        }
    }
    return inside;
}

/* Make the polytope the response's bound for that excess and the present reach, times `factor`. An
 * input with no gain has a range about 0, so its centre stays the law's exact value. */
static void move_to_response(tg_loop_test *test, const tg_real excess[TG_NG], tg_real factor) {
    tg_loop_work *work = test->work;
    for (int j = 0; j < TG_NG; ++j) {
        const tg_real middle = TG_HALF * (work->response.lowest[j] + work->response.highest[j]);
        test->set.centre[j] = work->model.origin[j] + middle;
        test->shift[j] = test->set.centre[j] - work->model.origin[j];
    }
    tg_bound_response(work, test->shift, test->reach, excess, work->polytope.radius);
    tg_allow_for_centres(&work->polytope, test->size, test->shift, work->polytope.radius);
    for (int f = 0; f < TG_FACES; ++f) {
        work->polytope.radius[f] *= factor;
    }
    make_set(test);
}

/* The next guess allows for `growth` times that excess, and for no less than the last did. */
static void guess(tg_loop_test *test, const tg_real excess[TG_NG], tg_real growth) {
    for (int j = 0; j < TG_NG; ++j) {
        test->excess[j] = tg_max(test->excess[j], growth * excess[j]);
    }
    for (int round = 0; round < TG_TAIL_ROUNDS; ++round) {
        move_to_response(test, test->excess, TG_ONE + (TG_POLYTOPE_MARGIN * test->tolerance));
    }
}

/* Whether the polytope would hold the response of a model that was fitted to it, by an estimate. If
 * not, it grows. */
static bool is_worth_fitting(tg_loop_test *test) {
    const bool worth =
        holds_response(test, test->growth, TG_ONE + test->tolerance, test->work->polytope.radius);
    if (!worth) {
        guess(test, test->growth, TG_ESTIMATE_GROWTH);
    }
    return worth;
}

/* A new model needs new sums. */
static tg_test_stage after_excess(tg_loop_test *test) {
    if (test->refit) {
        TG_CLEAR(test->excess);
        tg_begin_response(&test->tube->set, &test->set, test->work);
        test->sums = tg_within(test->sums, 0, TG_MOST_SUMS) + 1;
    }
    return test->refit ? TG_TEST_SUM : TG_TEST_JUDGE;
}

/* Bound how far the polytope's image is from the model's. */
static tg_test_stage find_excess(tg_loop_test *test, const tg_image *image) {
    tg_estimate_growth(image, &test->work->model, test->growth);
    tg_find_excess(&test->set, image, &test->law, test->tube->data->sensor, test->reach,
                   &test->work->model, test->found);
    tg_find_sensed_excess(test->tube, &test->set, &test->law, test->reach, test->found);
    return (TG_ORBIT > 0) ? TG_TEST_PHASES : after_excess(test);
}

#if TG_ORBIT > 0
/* Raise the excess to that of the next phase. The last is phase 0 again. NaN is kept. */
static tg_test_stage cover_next_phase(tg_loop_test *test) {
    tg_real *excess = test->found;
    tg_real own[TG_NG];
    tg_test_stage next = TG_TEST_PHASES;
    test->phase = tg_phase_after(test->phase, 1);
    go_to_phase(test, test->phase);
    const tg_step_result step = enclose(test);
    tg_find_excess(&test->set, &step.image, &test->law, test->tube->data->sensor, test->reach,
                   &test->work->model, own);
    for (int j = 0; j < TG_NG; ++j) {
        excess[j] = step.defined ? (tg_max(excess[j], own[j]) + (TG_ZERO * excess[j])) : TG_NAN;
    }
    if (test->phase == 0) {
        for (int i = 0; test->fitting && (i < TG_NX); ++i) {
            test->work->model.error[i] += excess[i];
        }
        next = test->fitting ? find_excess(test, &step.image) : after_excess(test);
        test->fitting = false;
    }
    return next;
}

/* An excess counts from the first step on, on top of the tube's set. So the model itself is given
 * the widest disturbances and the largest remainder of any phase. Any model is sound. */
static tg_test_stage fit_model(tg_loop_test *test, const tg_image *image) {
    (void)image;
    tg_take_widest_bounds(test->tube->data, &test->set);
    const tg_step_result widest = enclose(test);
    tg_fit_model(&test->set, &widest.image, &test->work->model);
    TG_CLEAR(test->found);
    test->fitting = true;
    return TG_TEST_PHASES;
}
#else
static tg_test_stage fit_model(tg_loop_test *test, const tg_image *image) {
    tg_fit_model(&test->set, image, &test->work->model);
    tg_fit_noise(test->tube, &test->set);
    return find_excess(test, image);
}
#endif

/* Each round begins by enclosing the plant over the polytope. */
static tg_test_stage begin_round(tg_loop_test *test) {
    tg_test_stage next = TG_TEST_FAILED;
    if (test->round < TG_LOOP_ROUNDS) {
        const tg_step_result step = enclose(test);
        if (!step.defined) {
            /* A larger polytope would be no better. */
        } else if (!test->stale) {
            test->refit = false;
            next = find_excess(test, &step.image);
        } else {
            if (test->round > 0) {
                tg_estimate_growth(&step.image, &test->work->model, test->growth);
            }
            test->refit = (test->round == 0) || is_worth_fitting(test);
            next = test->refit ? fit_model(test, &step.image) : TG_TEST_ENCLOSE;
        }
        ++test->round;
    }
    return next;
}

static tg_test_stage sum_step(tg_loop_test *test) {
    const tg_tube *tube = test->tube;
    const unsigned int supports = test->work->response.supports;
    const bool going =
        tg_continue_response(&tube->set, &test->set, tube->data->sensor, test->tolerance,
                             tube->data->rules.most_steps, test->work);
    ++tube->work->response_steps;
    tube->work->supports += test->work->response.supports - supports;
    TG_TALLY(
        tube->work,
        tg_passes_work(&tube->set, (test->work->response.supports != supports) ? TG_FACES : 0));
    return going ? TG_TEST_SUM : TG_TEST_JUDGE;
}

/* The inductive step. Once the loop is known to stay in a polytope, it also stays within the bound
 * on its response. That is the polytope which is left. */
static tg_test_stage end_round(tg_loop_test *test) {
    const tg_set *start = &test->tube->set;
    const tg_real *radius = test->work->polytope.radius;
    tg_real *excess = test->found;
    tg_add_rounding(start, test->tube->data->sensor, test->reach, test->work, excess);
    const bool proved = holds_response(test, excess, TG_ONE, radius);
    test->stale = !test->refit && (test->sums < TG_MOST_SUMS) &&
                  !holds_response(test, excess, TG_REFIT_GROWTH, test->fitted);
    if (proved) {
        move_to_response(test, excess, TG_ONE);
    } else if (test->stale) {
        (void)is_worth_fitting(test);
    } else {
        guess(test, excess, start->sharp ? TG_SHARP_EXCESS_GROWTH : TG_EXCESS_GROWTH);
    }
    tg_copy(test->fitted, radius, test->refit ? TG_FACES : 0);
    return proved ? TG_TEST_LIMITS : TG_TEST_ENCLOSE;
}

static void join(tg_real *lower, tg_real *upper, const tg_real *more_lower,
                 const tg_real *more_upper, int count) {
    for (int j = 0; j < count; ++j) {
        lower[j] = tg_min(lower[j], more_lower[j]);
        upper[j] = tg_max(upper[j], more_upper[j]);
    }
}

/* The loop's set is the polytope's box. */
static void store_set(const tg_set *set, tg_loop *loop) {
    for (int i = 0; i < TG_NC; ++i) {
        const int j = tg_state_row(i);
        loop->centre[i] = set->centre[j];
        loop->axes[i][i] = tg_is_in_loop(j) ? set->radius[j] : TG_ZERO;
        loop->inverse[i][i] = tg_is_in_loop(j) ? (TG_ONE / set->radius[j]) : TG_ZERO;
    }
}

static bool feeds_back_only_loop(const tg_loop *loop) {
    bool only = tg_reads_only_loop(&loop->observer);
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            only = only && (tg_returns[j] || (loop->gain[i][j] == TG_ZERO));
        }
    }
    return only;
}

/* Test the limits over the polytope at its present phase, and let the loop's boxes hold that. After
 * the last phase it is at phase 0 again. */
static tg_test_stage test_limits(tg_loop_test *test) {
    const tg_tube *tube = test->tube;
    tg_loop *loop = test->loop;
    tg_verdict *verdict = &test->verdict;
    tg_real lower[TG_NY] = {0};
    tg_real upper[TG_NY] = {0};
    tg_path_boxes path = {0};
    tg_step_result step = {.defined = true};
    tg_test_stage next = TG_TEST_FAILED;
    const tg_sample sample = {TG_N, test->row, &test->law, lower, upper, &path};
    if (TG_CONTINUOUS) {
        step = enclose(test);
    }
    if (step.defined && tg_box_outputs(tube->data, &test->set, &sample, tube->work, verdict)) {
        for (int j = 0; j < TG_NX; ++j) {
            lower[j] = tg_returns[j] ? lower[j] : -TG_INF;
            upper[j] = tg_returns[j] ? upper[j] : TG_INF;
        }
        tg_test_limits(verdict, tube->data, &sample, tube->start);
        tg_test_path(verdict, tube->data, &sample, &step.path);
        join(loop->lower, loop->upper, lower, upper, TG_NY);
        join(loop->lower, loop->upper, path.lower, path.upper, TG_PATH_OUTPUTS);
        test->phase = tg_within(test->phase, 0, TG_LOOP_PHASES - 1) + 1;
        go_to_phase(test, test->phase);
        next = (test->phase < TG_LOOP_PHASES) ? TG_TEST_LIMITS : TG_TEST_PROVED;
    }
    return next;
}

static void store_empty(tg_real lower[TG_NY], tg_real upper[TG_NY]) {
    for (int j = 0; j < TG_NY; ++j) {
        lower[j] = TG_INF;
        upper[j] = -TG_INF;
    }
}

void tg_begin_test(const tg_tube *tube, tg_loop *loop, tg_loop_test *test) {
    static const tg_verdict valid = {1, TG_NO_LIMIT, 0, TG_ZERO};
    (void)memset(test, 0, sizeof *test);
    test->tube = tube;
    test->loop = loop;
    test->work = &tube->work->loop;
    test->row = TG_STANDING;
    test->law = tg_loop_law(loop, TG_N, test->point);
    test->tolerance = tube->set.sharp ? TG_SHARP_TAIL_SHARE : TG_TAIL_SHARE;
    test->verdict = valid;
    test->stale = true;
    test->stage = (TG_FACES > TG_NG) ? TG_TEST_SLABS : TG_TEST_ENCLOSE;
    TG_CLEAR(loop->centre);
    TG_CLEAR(loop->axes);
    TG_CLEAR(loop->inverse);
    loop->reach = TG_ONE;
    store_empty(loop->lower, loop->upper);
    begin(test);
    if (!feeds_back_only_loop(loop)) {
        test->stage = TG_TEST_FAILED;
    }
}

bool tg_continue_test(tg_loop_test *test) {
    tg_test_stage next = test->stage;
    /* clang-format off */
    switch (test->stage) {
    case TG_TEST_SLABS: next = add_slabs(test); break;
    case TG_TEST_ENCLOSE: next = begin_round(test); break;
#if TG_ORBIT > 0
    case TG_TEST_PHASES: next = cover_next_phase(test); break;
#endif
    case TG_TEST_SUM: next = sum_step(test); break;
    case TG_TEST_JUDGE: next = end_round(test); break;
    case TG_TEST_LIMITS: next = test_limits(test); break;
    default: /* It has ended. */ break;
    }
    /* clang-format on */
    test->stage = next;
    return next < TG_TEST_PROVED;
}

tg_verdict tg_end_test(tg_loop_test *test) {
    tg_loop *loop = test->loop;
    if (test->stage == TG_TEST_PROVED) {
        store_set(&test->set, loop);
    } else {
        tg_fail(&test->verdict, TG_NO_LOOP, TG_N, TG_INF);
        tg_store_unbounded(loop->lower, loop->upper);
    }
    loop->steps = (test->verdict.valid != 0) ? test->work->response.steps : 0;
    return test->verdict;
}

/* Each round has an enclosure, the phases twice, the sums and its end. */
#define TG_MOST_STAGES                                                                             \
    ((TG_LOOP_ROUNDS * ((2 * TG_ORBIT) + TG_MOST_RESPONSE_STEPS + 3)) + TG_LOOP_PHASES + 2)

tg_verdict tg_prove_loop(const tg_tube *tube, tg_loop *loop) {
    tg_loop_test test;
    bool going = true;
    tg_begin_test(tube, loop, &test);
    for (int n = 0; going && (n < TG_MOST_STAGES); ++n) {
        going = tg_continue_test(&test);
    }
    return tg_end_test(&test);
}

int tg_begin_terminal(const tg_data *data, tg_plan *plan) {
    const int uncovered = tg_is_covered(data, TG_N) ? 0 : 1;
    store_empty(plan->lower[TG_N], plan->upper[TG_N]);
    tg_store_unbounded(plan->loop.lower, plan->loop.upper);
    plan->loop.steps = 0;
    return TG_N + (tg_is_covered(data, TG_LAST_ROW) ? uncovered : 2);
}

bool tg_lead_in(tg_tube *tube, tg_plan *plan, int k) {
    tg_real point[TG_NXU];
    const tg_law law = tg_loop_law(&plan->loop, k, point);
    const tg_data *data = tube->data;
    const int row = ((k <= TG_LAST_ROW) && !tg_is_covered(data, k)) ? k : tg_standing_row(data, k);
    tg_real lower[TG_NY] = {0};
    tg_real upper[TG_NY] = {0};
    tg_path_boxes path = {0};
    const tg_sample sample = {TG_N, row, &law, lower, upper, &path};
    const bool defined = tg_extend_tube(tube, &sample, true);
    join(plan->lower[TG_N], plan->upper[TG_N], lower, upper, TG_NY);
    join(plan->lower[TG_N], plan->upper[TG_N], path.lower, path.upper, TG_PATH_OUTPUTS);
    ++tube->work->loop_steps;
    return defined;
}

void tg_end_terminal(tg_tube *tube, tg_plan *plan, tg_verdict verdict) {
    if (verdict.valid == 0) {
        tg_fail(&tube->verdict, verdict.limit, TG_N, verdict.amount);
    }
    join(plan->lower[TG_N], plan->upper[TG_N], plan->loop.lower, plan->loop.upper, TG_NY);
}

/* The remainder is bounded over all that the loop ever reaches. So if a sharp tube ends far from
 * the steady state, it is led nearer and tried again. */
void tg_test_terminal(tg_tube *tube, tg_plan *plan) {
    int until = tg_begin_terminal(tube->data, plan);
    int k = TG_N;
    tg_verdict verdict = {0, TG_NO_LOOP, TG_N, TG_INF};
    bool going = true;
    for (int attempt = 0; going && (attempt <= TG_LEAD_INS); ++attempt) {
        while (going && (k < until)) {
            going = tg_lead_in(tube, plan, k);
            ++k;
        }
        if (going) {
            verdict = tg_prove_loop(tube, &plan->loop);
        }
        going = going && tube->set.sharp && (verdict.valid == 0) && (tube->verdict.valid != 0);
        until += TG_N;
    }
    tg_end_terminal(tube, plan, verdict);
}
