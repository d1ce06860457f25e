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

/* A test under way. */
typedef struct {
    const tg_tube *tube;
    const tg_loop *loop;
    tg_loop_work *work;
    tg_law law; /* of the present phase, which is 0 unless the phases are being gone through */
    tg_real point[TG_NXU];
    int row; /* that phase's standing row */
#if TG_ORBIT > 0
    tg_real size[TG_NG]; /* of the origin, at any phase */
#endif
    tg_set set;            /* the polytope, with that row's disturbances */
    tg_step_result step;   /* its image */
    tg_real shift[TG_NG];  /* its centre, from the model's origin */
    tg_real reach[TG_NG];  /* how far it extends from there */
    tg_real excess[TG_NG]; /* the remainder's, as guessed */
    tg_real tolerance;
    int sums;
} tg_test;

/* Complete the set from its centre and the polytope's radii. An angle outside the loop may be
 * anywhere on its circle. Nothing depends on any other such state, which may as well stay where it
 * is. */
static void complete_set(tg_test *test) {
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
static void make_set(tg_test *test) {
    complete_set(test);
    for (int j = 0; j < TG_NG; ++j) {
        test->shift[j] = test->set.centre[j] - test->work->model.origin[j];
        const tg_real far = test->set.radius[j] + tg_centre_error(test->size, test->shift, j);
        test->reach[j] = tg_is_in_loop(j) ? tg_pad(tg_abs(test->shift[j]) + far, 2) : TG_ZERO;
    }
}

#if TG_ORBIT > 0
/* Move the polytope to the steps whose law has that row of the orbit, with their data. */
static void go_to_phase(tg_test *test, int phase) {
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

static bool enclose(tg_test *test) {
    const tg_data *data = test->tube->data;
    const tg_step_task task = {.set = &test->set,
                               .parameters = tg_parameters_at(data, test->row, true),
                               .lower = data->lower[test->row],
                               .upper = data->upper[test->row]};
    test->step = tg_enclose_step(&task, test->tube->work);
    ++test->tube->work->loop_steps;
    return test->step.defined;
}

/* Give the faces from `first` on the radii of the tube's set, under the law. It is only a guess. */
static void surround_start(tg_test *test, int first) {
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
    make_set(test);
}

/* The first guess surrounds the tube's set. The slabs' normals come from an enclosure over its box.
 */
static bool begin(tg_test *test) {
    const tg_set *start = &test->tube->set;
    tg_polytope *polytope = &test->work->polytope;
    bool defined = true;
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
    tg_copy(test->set.centre, test->work->model.origin, TG_NG);
    tg_size_origins(test->tube, test->loop, test->size);
    go_to_phase(test, 0);
    surround_start(test, 0);
    if (TG_FACES > TG_NG) {
        const tg_parameters parameters = tg_parameters_at(test->tube->data, test->row, true);
        defined = enclose(test);
        tg_fit_model(&test->set, &test->step.image, &test->work->model);
        tg_choose_slabs(&test->set, &parameters, test->tube->work);
        surround_start(test, TG_NG);
    }
    return defined;
}

/* Sum the response of the linear model. */
static void sum_anew(tg_test *test) {
    const tg_data *data = test->tube->data;
    bool shared[TG_SOME(TG_NCONST)] = {false};
    for (int c = 0; c < TG_NCONST; ++c) {
        shared[c] = tg_shares_unknown(&test->tube->set, &test->set, c);
    }
    tg_sum_response(&test->tube->set, shared, data->sensor, test->tolerance, data->rules.most_steps,
                    test->work);
    test->tube->work->response_steps += (unsigned int)test->work->response.steps;
    test->tube->work->supports += test->work->response.supports;
    ++test->sums;
}

/* Whether the response, with that excess, is within `factor` times those radii. NaN fails. */
static bool holds_response(const tg_test *test, const tg_real excess[TG_NG], tg_real factor,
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
static void move_to_response(tg_test *test, const tg_real excess[TG_NG], tg_real factor) {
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
static void guess(tg_test *test, const tg_real excess[TG_NG], tg_real growth) {
    for (int j = 0; j < TG_NG; ++j) {
        test->excess[j] = tg_max(test->excess[j], growth * excess[j]);
    }
    for (int round = 0; round < TG_TAIL_ROUNDS; ++round) {
        move_to_response(test, test->excess, TG_ONE + (TG_POLYTOPE_MARGIN * test->tolerance));
    }
}

/* Whether the polytope would hold the response of a model that was fitted to it, by an estimate. If
 * not, it grows. */
static bool is_worth_fitting(tg_test *test) {
    tg_real growth[TG_NG];
    tg_estimate_growth(&test->step.image, &test->work->model, growth);
    const bool worth =
        holds_response(test, growth, TG_ONE + test->tolerance, test->work->polytope.radius);
    if (!worth) {
        guess(test, growth, TG_ESTIMATE_GROWTH);
    }
    return worth;
}

#if TG_ORBIT > 0
/* Raise `excess` to that of each phase, and end with phase 0 and its image again. NaN is kept. */
static void cover_phases(tg_test *test, tg_real excess[TG_NG]) {
    for (int phase = 1; phase <= TG_ORBIT; ++phase) {
        tg_real own[TG_NG];
        go_to_phase(test, phase);
        const bool defined = enclose(test);
        tg_find_excess(&test->set, &test->step.image, &test->law, test->tube->data->sensor,
                       test->reach, &test->work->model, own);
        for (int j = 0; j < TG_NG; ++j) {
            excess[j] = defined ? (tg_max(excess[j], own[j]) + (TG_ZERO * excess[j])) : TG_NAN;
        }
    }
}

/* An excess counts from the first step on, on top of the tube's set. So the model itself is given
 * the widest disturbances and the largest remainder of any phase. Any model is sound. */
static void fit_model(tg_test *test) {
    tg_real excess[TG_NG] = {0};
    tg_take_widest_bounds(test->tube->data, &test->set);
    (void)enclose(test);
    tg_fit_model(&test->set, &test->step.image, &test->work->model);
    cover_phases(test, excess);
    for (int i = 0; i < TG_NX; ++i) {
        test->work->model.error[i] += excess[i];
    }
}
#else
#define cover_phases(test, excess) ((void)0)

static void fit_model(tg_test *test) {
    tg_fit_model(&test->set, &test->step.image, &test->work->model);
    tg_fit_noise(test->tube, &test->set);
}
#endif

/* Once the loop is known to stay in a polytope, it also stays within the bound on its response.
 * That is the polytope which is left. */
static bool find_polytope(tg_test *test) {
    const bool sharp = test->tube->set.sharp;
    const tg_real *sensor = test->tube->data->sensor;
    const tg_real *radius = test->work->polytope.radius;
    tg_real fitted[TG_FACES] = {0}; /* the radii that the model called for by itself */
    const bool begun = begin(test);
    bool proved = false;
    bool stale = true; /* the model is to be fitted anew */
    for (int round = 0; begun && !proved && (round < TG_LOOP_ROUNDS) && enclose(test); ++round) {
        const bool refit = stale && ((round == 0) || is_worth_fitting(test));
        if (refit) {
            fit_model(test);
            TG_CLEAR(test->excess);
            sum_anew(test);
        }
        if (refit || !stale) {
            tg_real excess[TG_NG];
            tg_find_excess(&test->set, &test->step.image, &test->law, sensor, test->reach,
                           &test->work->model, excess);
            tg_find_sensed_excess(test->tube, &test->set, &test->law, test->reach, excess);
            cover_phases(test, excess);
            tg_add_rounding(&test->tube->set, sensor, test->reach, test->work, excess);
            proved = holds_response(test, excess, TG_ONE, radius); /* the inductive step */
            stale = !refit && (test->sums < TG_MOST_SUMS) &&
                    !holds_response(test, excess, TG_REFIT_GROWTH, fitted);
            if (proved) {
                move_to_response(test, excess, TG_ONE);
            } else if (stale) {
                (void)is_worth_fitting(test);
            } else {
                guess(test, excess, sharp ? TG_SHARP_EXCESS_GROWTH : TG_EXCESS_GROWTH);
            }
            tg_copy(fitted, radius, refit ? TG_FACES : 0);
        }
    }
    return proved;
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
    bool only = true;
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            only = only && (tg_returns[j] || (loop->gain[i][j] == TG_ZERO));
        }
    }
    return only;
}

/* Test the limits over the polytope at its present phase, and let the loop's boxes hold that. False
 * if the model cannot be enclosed. */
static bool test_limits(tg_test *test, tg_loop *loop, tg_verdict *verdict) {
    const tg_tube *tube = test->tube;
    tg_real lower[TG_NY] = {0};
    tg_real upper[TG_NY] = {0};
    tg_path_boxes path = {0};
    const tg_sample sample = {TG_N, test->row, &test->law, lower, upper, &path};
    const bool defined = (!TG_CONTINUOUS || enclose(test)) &&
                         tg_box_outputs(tube->data, &test->set, &sample, tube->work, verdict);
    if (defined) {
        for (int j = 0; j < TG_NX; ++j) {
            lower[j] = tg_returns[j] ? lower[j] : -TG_INF;
            upper[j] = tg_returns[j] ? upper[j] : TG_INF;
        }
        tg_test_limits(verdict, tube->data, &sample, tube->start);
        tg_test_path(verdict, tube->data, &sample, &test->step.path);
        join(loop->lower, loop->upper, lower, upper, TG_NY);
        join(loop->lower, loop->upper, path.lower, path.upper, TG_PATH_OUTPUTS);
    }
    return defined;
}

/* The same at every phase. It ends at phase 0 again. */
static bool test_phases(tg_test *test, tg_loop *loop, tg_verdict *verdict) {
    bool defined = true;
    for (int phase = 0; defined && (phase < TG_LOOP_PHASES); ++phase) {
        defined = test_limits(test, loop, verdict);
        go_to_phase(test, phase + 1);
    }
    return defined;
}

static void store_empty(tg_real lower[TG_NY], tg_real upper[TG_NY]) {
    for (int j = 0; j < TG_NY; ++j) {
        lower[j] = TG_INF;
        upper[j] = -TG_INF;
    }
}

tg_verdict tg_prove_loop(const tg_tube *tube, tg_loop *loop) {
    tg_verdict verdict = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_test test = {.tube = tube, .loop = loop, .work = &tube->work->loop, .row = TG_STANDING};
    test.law = tg_loop_law(loop, TG_N, test.point);
    test.tolerance = tube->set.sharp ? TG_SHARP_TAIL_SHARE : TG_TAIL_SHARE;
    TG_CLEAR(loop->centre);
    TG_CLEAR(loop->axes);
    TG_CLEAR(loop->inverse);
    loop->reach = TG_ONE;
    store_empty(loop->lower, loop->upper);
    if (feeds_back_only_loop(loop) && find_polytope(&test) && test_phases(&test, loop, &verdict)) {
        store_set(&test.set, loop);
    } else {
        tg_fail(&verdict, TG_NO_LOOP, TG_N, TG_INF);
        tg_store_unbounded(loop->lower, loop->upper);
    }
    loop->steps = (verdict.valid != 0) ? test.work->response.steps : 0;
    return verdict;
}

/* Take the tube a step on under the loop's law, with row k where the standing one does not cover
 * that. The plan's last boxes grow to hold the step. */
static bool lead_in(tg_tube *tube, tg_plan *plan, int k) {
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

/* The remainder is bounded over all that the loop ever reaches. So if a sharp tube ends far from
 * the steady state, it is led nearer and tried again. */
void tg_test_terminal(tg_tube *tube, tg_plan *plan) {
    const int uncovered = tg_is_covered(tube->data, TG_N) ? 0 : 1;
    int until = TG_N + (tg_is_covered(tube->data, TG_LAST_ROW) ? uncovered : 2);
    int k = TG_N;
    tg_verdict verdict = {0, TG_NO_LOOP, TG_N, TG_INF};
    store_empty(plan->lower[TG_N], plan->upper[TG_N]);
    tg_store_unbounded(plan->loop.lower, plan->loop.upper);
    plan->loop.steps = 0;
    bool going = true;
    for (int attempt = 0; going && (attempt <= TG_LEAD_INS); ++attempt) {
        while (going && (k < until)) {
            going = lead_in(tube, plan, k);
            ++k;
        }
        if (going) {
            verdict = tg_prove_loop(tube, &plan->loop);
        }
        going = going && tube->set.sharp && (verdict.valid == 0) && (tube->verdict.valid != 0);
        until += TG_N;
    }
    if (verdict.valid == 0) {
        tg_fail(&tube->verdict, verdict.limit, TG_N, verdict.amount);
    }
    join(plan->lower[TG_N], plan->upper[TG_N], plan->loop.lower, plan->loop.upper, TG_NY);
}
