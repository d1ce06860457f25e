/* Each operation's interval and form hold its true values, and are refused outside its domain. */
#include "../../runtime_c/reach/tg_tape.h"
#include "check.h"

static tg_certifier_work work;

static long double inverse_erf(long double a) {
    long double lo = -8;
    long double hi = 8;
    for (int i = 0; i < 90; ++i) {
        *((erfl((lo + hi) / 2) <= a) ? &lo : &hi) = (lo + hi) / 2;
    }
    return (fabsl(a) < 1) ? lo : (long double)NAN;
}

static bool is_binary(tg_op op) {
    return (op == TG_OP_MUL) || (op == TG_OP_MAX) || (op == TG_OP_ATAN2) || (op == TG_OP_HYPOT) ||
           (op == TG_OP_GATE);
}

static long double truth(tg_op op, long double a, long double b) {
    static long double (*const unary[])(long double) = {
        [TG_OP_ABS] = fabsl,    [TG_OP_SIN] = sinl,          [TG_OP_COS] = cosl,
        [TG_OP_SQRT] = sqrtl,   [TG_OP_EXP] = expl,          [TG_OP_EXPM1] = expm1l,
        [TG_OP_LOG] = logl,     [TG_OP_LOG1P] = log1pl,      [TG_OP_TAN] = tanl,
        [TG_OP_ASIN] = asinl,   [TG_OP_ACOS] = acosl,        [TG_OP_ATAN] = atanl,
        [TG_OP_SINH] = sinhl,   [TG_OP_COSH] = coshl,        [TG_OP_TANH] = tanhl,
        [TG_OP_ASINH] = asinhl, [TG_OP_ACOSH] = acoshl,      [TG_OP_ATANH] = atanhl,
        [TG_OP_ERF] = erfl,     [TG_OP_ERFINV] = inverse_erf};
    /* clang-format off */
    switch (op) {
    case TG_OP_SUM:   return 1 + a - 2 * b;
    case TG_OP_SQ:    return a * a;
    case TG_OP_INV:   return 1 / a;
    case TG_OP_ROOT:  return sqrtl(fmaxl(a, 0));
    case TG_OP_MUL:   return a * b;
    case TG_OP_MAX:   return fmaxl(a, b);
    case TG_OP_ATAN2: return atan2l(a, b);
    case TG_OP_HYPOT: return hypotl(a, b);
    case TG_OP_GATE:  return (a > 0) ? b : 0;
    default:          return unary[op](a);
    }
    /* clang-format on */
}

static tg_real random_size(void) {
    static const double sizes[] = {0, 1e-5, 0.01, 0.3, 0.3, 1, 1, 3, 3, 10, 1e3, 0x1p24, 0x1p54};
    return (tg_real)sizes[random_below(13)] * random_level();
}

/* Returns whether the form was defined. */
static bool try_box(tg_op op, const tg_real centre[TG_NX], const tg_real radius[TG_NX]) {
    const tg_term terms[2] = {{1, 0}, {-2, 1}};
    const int second = (op == TG_OP_SUM) ? 2 : is_binary(op);
    const int output = TG_NZ + TG_NP;
    const tg_instruction step = {.offset = 1,
                                 .op = op,
                                 .result = output,
                                 .a = 0,
                                 .b = second,
                                 .projected = (short)random_below(2),
                                 .ranged = (uint8_t)random_below(2)};
    const tg_tape tape = {
        .instruction = &step, .instructions = 1, .term = terms, .output = &output};
    const tg_function function = {.results = 1, .value = &tape};
    const tg_real parameter[TG_NP] = {0};
    tg_set set;
    tg_form form;
    tg_set_box(&set, work.generator, centre, radius);
    tg_set_close_loop(&set, NULL, NULL, TG_N);
    set.sharp = random_below(2) == 0;
    const tg_parameters parameters = {parameter, NULL};
    const bool defined = tg_enclose_by_forms(&function, &set, &parameters, &work, &form);
    const tg_interval range =
        tg_iv_apply(op, tg_iv_around(centre[0], radius[0]), tg_iv_around(centre[1], radius[1]));
    for (int i = 0; i < 8; ++i) {
        const long double da =
            (long double)radius[0] * ((i < 4) ? (tg_real)(2 * (i % 2) - 1) : random_level());
        const long double db =
            (long double)radius[1] * ((i < 4) ? (tg_real)(2 * (i / 2) - 1) : random_level());
        const long double a = centre[0] + da;
        const long double b = centre[1] + db;
        if ((fabsl(a - centre[0]) > radius[0]) || (fabsl(b - centre[1]) > radius[1])) {
            continue; /* rounding has pushed the point out of the box */
        }
        const long double value = truth(op, a, b);
        const long double line =
            (form.slope[0] * (a - centre[0])) + (form.slope[1] * (b - centre[1]));
        const long double blur = 4 * LDBL_EPSILON * (fabsl(value) + (op == TG_OP_ERFINV));
        const bool in_range = (value >= (range.lo - blur)) && (value <= (range.hi + blur));
        const bool in_form = fabsl(value - form.centre - line) <= (form.error + blur);
        if (!CHECK(!tg_iv_defined(range) || in_range) || !CHECK(!defined || in_form)) {
            printf("operation %d at %Lg, %Lg\n", op, a, b);
        }
    }
    return defined;
}

static void edges_are_refused(void) {
    const struct {
        tg_op op;
        tg_real a, b;
    } edges[] = {{TG_OP_INV, 0, 0},
                 {TG_OP_SQRT, 0, 0},
                 {TG_OP_LOG, 0, 0},
                 {TG_OP_LOG1P, -1, 0},
                 {TG_OP_TAN, TG_REAL(1.57), 0},
                 {TG_OP_ASIN, 1, 0},
                 {TG_OP_ACOS, -1, 0},
                 {TG_OP_ACOSH, 1, 0},
                 {TG_OP_ATANH, 1, 0},
                 {TG_OP_ERFINV, -1, 0},
                 {TG_OP_ATAN2, 0, -1},
                 {TG_OP_EXP, 1000, 0}};
    for (size_t i = 0; i < (sizeof edges / sizeof *edges); ++i) {
        const tg_real centre[TG_NX] = {edges[i].a, edges[i].b};
        const tg_real radius[TG_NX] = {TG_REAL(0.01), TG_REAL(0.01)};
        CHECK(!try_box(edges[i].op, centre, radius));
    }
}

/* Troughs at and beside zero, a tangent that is very steep, and angles too large to sweep. */
static void corners_hold(void) {
    const tg_real corners[][3] = {{TG_OP_COS, 0, 0},
                                  {TG_OP_COS, TG_REAL(2.05), TG_REAL(1.15)},
                                  {TG_OP_COS, TG_REAL(3.1), TG_REAL(0.2)},
                                  {TG_OP_SIN, 0, 20},
                                  {TG_OP_SIN, 4 * TG_LARGEST_ANGLE, 0},
                                  {TG_OP_TAN, TG_REAL(1.5705), TG_REAL(1e-6)}};
    for (size_t i = 0; i < (sizeof corners / sizeof *corners); ++i) {
        const tg_real centre[TG_NX] = {corners[i][1]};
        const tg_real radius[TG_NX] = {corners[i][2]};
        CHECK(try_box((tg_op)corners[i][0], centre, radius));
    }
    CHECK(tg_iv_apply(TG_OP_COS, tg_iv(0, TG_TINY / 4), tg_iv_point(0)).lo > TG_HALF);
}

/* The form of 1/(1 + a^2) would reach the pole, but the plain range of 1 + a^2 does not. */
static void a_plain_range_keeps_a_pole_away(void) {
    const int square = TG_NZ + TG_NP;
    const int output = square + 2;
    const tg_term terms[1] = {{1, square}};
    const tg_instruction steps[3] = {
        {.op = TG_OP_SQ, .result = square, .ranged = true},
        {.offset = 1, .op = TG_OP_SUM, .result = square + 1, .b = 1, .ranged = true},
        {.op = TG_OP_INV, .result = output, .a = square + 1}};
    const tg_tape tape = {steps, 3, terms, &output};
    const tg_function function = {.results = 1, .value = &tape};
    const tg_real parameter[TG_NP] = {0};
    const tg_parameters parameters = {parameter, NULL};
    const tg_real centre[TG_NX] = {2};
    const tg_real radius[TG_NX] = {3};
    tg_set set;
    tg_form form;
    tg_set_box(&set, work.generator, centre, radius);
    tg_set_close_loop(&set, NULL, NULL, TG_N);
    CHECK(tg_enclose_by_forms(&function, &set, &parameters, &work, &form));
    CHECK(tg_abs(1 - form.centre + (2 * form.slope[0])) <= form.error);
}

/* The operand's plain range is narrower than its form's, and may leave out the centre. */
static void an_exponential_holds_over_a_plain_range(void) {
    const int output = TG_NZ + TG_NP;
    const tg_instruction step = {.op = TG_OP_EXP, .result = output};
    const tg_tape tape = {&step, 1, NULL, &output};
    const tg_real parameter[TG_NP] = {0};
    const tg_parameters parameters = {parameter, NULL};
    const tg_form *form = &work.form[output];
    for (int trial = 0; trial < 2000; ++trial) {
        const tg_real centre[TG_NX] = {random_level()};
        const tg_real radius[TG_NX] = {TG_REAL(0.6) * tg_abs(random_level())};
        const tg_real ends[2] = {centre[0] + (radius[0] * random_level()),
                                 centre[0] + (radius[0] * random_level())};
        tg_set set;
        tg_set_box(&set, work.generator, centre, radius);
        tg_set_close_loop(&set, NULL, NULL, TG_N);
        tg_load_arguments(&set, &parameters, work.form);
        work.form[0].range = tg_iv(tg_min(ends[0], ends[1]), tg_max(ends[0], ends[1]));
        CHECK(tg_run_tape(&tape, &set, TG_ALL_PASSES, &work));
        for (int i = 0; i <= 4; ++i) {
            const long double a = ends[0] + ((((long double)ends[1] - ends[0]) * i) / 4);
            const long double line = form->centre + (form->slope[0] * (a - centre[0]));
            CHECK((fabsl(a - centre[0]) > radius[0]) || (fabsl(expl(a) - line) <= form->error));
        }
    }
}

/* An operand's plain range may be narrower than its form's, and the general rule then uses it. */
static void a_distance_heeds_a_plain_range(void) {
    const int output = TG_NZ + TG_NP;
    const tg_instruction step = {.op = TG_OP_HYPOT, .result = output, .b = 1};
    const tg_tape tape = {&step, 1, NULL, &output};
    const tg_real parameter[TG_NP] = {0};
    const tg_parameters parameters = {parameter, NULL};
    const tg_real centre[TG_NX] = {1, 0};
    const tg_real radius[TG_NX] = {TG_REAL(0.2), TG_REAL(0.2)};
    for (int narrow = 0; narrow < 2; ++narrow) {
        tg_set set;
        tg_set_box(&set, work.generator, centre, radius);
        tg_set_close_loop(&set, NULL, NULL, TG_N);
        tg_load_arguments(&set, &parameters, work.form);
        work.form[1].range = narrow ? tg_iv_around(0, TG_REAL(0.01)) : work.form[1].range;
        CHECK(tg_run_tape(&tape, &set, TG_ALL_PASSES, &work));
        CHECK((work.form[output].error < TG_REAL(0.001)) == narrow);
    }
}

/* gate(a, op(log b)), for each operation that may stand between the logarithm and the gate. */
static void only_a_closed_gate_hides_what_is_undefined(tg_op op) {
    const int first = TG_NZ + TG_NP;
    const int output = first + 2;
    const tg_term term = {1, first};
    const int operand[2] = {(op == TG_OP_SUM) ? 0 : first, (op == TG_OP_SUM) ? 1 : first};
    const tg_instruction steps[3] = {
        {.op = TG_OP_LOG, .result = first, .a = 1, .b = 1, .conditional = true},
        {.op = op,
         .result = first + 1,
         .a = operand[0],
         .b = operand[1],
         .ranged = true,
         .conditional = true},
        {.op = TG_OP_GATE, .result = output, .a = 0, .b = first + 1}};
    const tg_tape tape = {steps, 3, &term, &output};
    const tg_function function = {.results = 1, .value = &tape};
    const tg_real parameter[TG_NP] = {0};
    const tg_parameters parameters = {parameter, NULL};
    const tg_real radius[TG_NX] = {TG_REAL(0.01), TG_REAL(0.01)};
    for (int sign = -1; sign <= 1; ++sign) {
        const tg_real centre[TG_NX] = {(tg_real)sign, -1};
        tg_set set;
        tg_form form;
        tg_set_box(&set, work.generator, centre, radius);
        tg_set_close_loop(&set, NULL, NULL, TG_N);
        CHECK(tg_enclose_by_forms(&function, &set, &parameters, &work, &form) == (sign < 0));
        CHECK((sign >= 0) || ((tg_abs(form.centre) + form.spread + form.error) < TG_EPS));
        if (op == TG_OP_SUM) {
            const tg_real inside[TG_NX] = {(tg_real)sign, 2};
            tg_set_box(&set, work.generator, inside, radius);
            tg_set_close_loop(&set, NULL, NULL, TG_N);
            CHECK(tg_enclose_by_forms(&function, &set, &parameters, &work, &form));
            CHECK((form.error > TG_REAL(0.3)) == (sign == 0));
        }
    }
}

static void the_search_for_a_threshold_ends(void) {
    const tg_real scores[16] = {TG_INF, TG_INF};
    CHECK(tg_finite(tg_threshold(scores, 2, TG_ONE, 1)));
}

static void undefined_is_passed_on(tg_op op) {
    const tg_interval good = {TG_REAL(0.25), TG_HALF};
    const tg_interval bad[4] = {{TG_NAN, 1}, {-TG_INF, 1}, {0, TG_INF}, {1, 0}};
    for (int i = 0; i < 4; ++i) {
        CHECK(!tg_iv_defined(tg_iv_apply(op, bad[i], good)));
        CHECK(!tg_iv_defined(tg_iv_apply(op, good, bad[i])));
        CHECK(!tg_iv_defined(tg_iv_mul(bad[i], good)) && !tg_iv_defined(tg_iv_mul(good, bad[i])));
    }
}

int main(void) {
    for (tg_op op = TG_OP_SUM; op < TG_OP_TABLE; ++op) {
        int defined = 0;
        for (int trial = 0; trial < 1000; ++trial) {
            const tg_real centre[TG_NX] = {random_size(), random_size()};
            const tg_real radius[TG_NX] = {tg_abs(random_size()), tg_abs(random_size())};
            defined += try_box(op, centre, radius);
        }
        CHECK(defined > 50);
        undefined_is_passed_on(op);
        only_a_closed_gate_hides_what_is_undefined(op);
    }
    edges_are_refused();
    corners_hold();
    a_plain_range_keeps_a_pole_away();
    an_exponential_holds_over_a_plain_range();
    a_distance_heeds_a_plain_range();
    the_search_for_a_threshold_ends();
    return verdict_of_checks();
}
