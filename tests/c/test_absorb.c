/* A set that has absorbed generators holds the set that it was. It is for single precision and
 * three rows, where long double can test every face. */
#include "../../runtime_c/reach/tg_tightening.h"
#include "check.h"

TG_ONLY_IF(test_fits, TG_ABSORBS && TG_SINGLE && (TG_NC == 3) && (TG_NCONST == 1));

typedef enum {
    CURVES,
    SCATTERED,
    ONE_LINE,
    LONG_AND_SHORT, /* loses nothing but the rounding of a long partner */
    ALONG_AN_AXIS,  /* nothing but that of the sum along an axis */
    SHAPES
} shape;

static tg_certifier_work work;
static tg_real original[TG_NG][TG_COLUMNS];
static tg_set set;
static tg_real hull[TG_NC];
static tg_real box[TG_NC];

static tg_real entry(shape kind, int i, int column) {
    const double time = column / 40.0;
    const double sign = ((column % 3) == 0) ? -1 : 1;
    switch (kind) {
    case CURVES:
        return (tg_real)(sign * exp(-time / 3) * cos((time * i) + (column % 2)));
    case SCATTERED:
        return (tg_real)(random_below(2001) - 1000) / 997;
    case ONE_LINE:
        return (tg_real)(sign * (1 + time) / (3 + (4 * i)));
    case LONG_AND_SHORT:
        return ((i > 0) || (column > 2))
                   ? 0
                   : ((tg_real)((column == 2) ? 997 : 1) * (2 + random_level()));
    default:
        return (i > 0) ? (tg_real)((i == 1) && (column == 2))
                       : ((column == 1) ? 1 : ((column > 2) ? 0x1p-26F : 0));
    }
}

static void fill(shape kind) {
    static const tg_real zero[TG_NX];
    tg_set_box(&set, work.generator, zero, zero);
    (void)tg_add_columns(&set, TG_KEPT, TG_KEPT);
    for (int i = 0; i < TG_NC; ++i) {
        tg_real *row = set.generator[tg_state_row(i)];
        for (int column = 0; column < set.count; ++column) {
            row[column] = entry(kind, i, column);
        }
        hull[i] = tg_row_sum(row, set.count);
        box[i] = 0;
    }
    /* The radii only steer the choice. Beside a vast one, a row's entries need no partners. */
    hull[0] *= (kind == ALONG_AN_AXIS) ? 0x1p40F : 1;
    memcpy(original, work.generator, sizeof original);
}

/* The support function of the columns that are no constant's. */
static long double extent(tg_real (*g)[TG_COLUMNS], int count, const long double normal[TG_NC]) {
    long double sum = 0;
    for (int column = TG_NCONST; column < count; ++column) {
        sum += fabsl((normal[0] * g[0][column]) + (normal[1] * g[1][column]) +
                     (normal[2] * g[tg_state_row(2)][column]));
    }
    return sum;
}

/* Of the reduced set, whose last three edges are the box's. */
static long double edge(int column, int i) {
    return (column < set.count) ? set.generator[tg_state_row(i % 3)][column]
                                : (column == (set.count + (i % 3)));
}

/* The least and the largest ratio of the new extent to the old, over the normals of the faces. */
static void compare(int count, long double *least, long double *most) {
    *least = INFINITY;
    *most = 0;
    for (int a = TG_NCONST; a < (set.count + TG_NC); ++a) {
        for (int b = TG_NCONST; b < a; ++b) {
            long double normal[TG_NC];
            long double boxed = 0;
            for (int i = 0; i < TG_NC; ++i) {
                normal[i] = (edge(a, i + 1) * edge(b, i + 2)) - (edge(a, i + 2) * edge(b, i + 1));
                boxed += fabsl(normal[i]) * box[i];
            }
            const long double before = extent(original, count, normal);
            const long double after = extent(set.generator, set.count, normal) + boxed;
            *least = (before > 0) ? fminl(*least, after / before) : *least;
            *most = (before > 0) ? fmaxl(*most, after / before) : *most;
        }
    }
}

static void the_set_holds_what_it_was(void) {
    for (int trial = 0; trial < (SHAPES + 20); ++trial) {
        const shape kind = (trial < SHAPES) ? (shape)trial : LONG_AND_SHORT;
        long double least;
        long double most;
        fill(kind);
        const int count = set.count;
        tg_absorb_generators(&set, hull, box, work.score);
        compare(count, &least, &most);
        const bool encloses = least >= 1;
        CHECK(encloses);
        CHECK((kind != CURVES) || (most < 1.03L));
        CHECK(!set.overflowed && (set.count <= (TG_NCONST + TG_AFTER_ABSORBING)));
        for (int i = 0; i < TG_NC; ++i) {
            const int row = tg_state_row(i);
            const bool constant_stays = set.generator[row][0] == original[row][0];
            CHECK(constant_stays && tg_finite(box[i]));
        }
    }
}

static void an_undefined_entry_leaves_the_set_undefined(void) {
    const tg_real values[] = {TG_NAN, TG_INF};
    for (int n = 0; n < 2; ++n) {
        fill(CURVES);
        set.generator[1][7] = values[n];
        hull[1] = values[n];
        tg_absorb_generators(&set, hull, box, work.score);
        CHECK(!tg_finite(tg_row_sum(set.generator[1], set.count) + box[1]));
    }
}

/* A radius that is far too small makes the costs overflow. */
static void the_search_ends_if_nothing_can_be_absorbed(void) {
    fill(CURVES);
    const int count = set.count;
    set.generator[0][7] = TG_HUGE;
    hull[0] = 0;
    tg_absorb_generators(&set, hull, box, work.score);
    CHECK((set.count == (count + TG_NC)) && (set.generator[0][7] == TG_HUGE));
}

static void a_sharp_set_is_boxed_and_more_often(void) {
    static const tg_form identity[TG_NX] = {{.slope = {1, 0}}, {.slope = {0, 1}}};
    for (int sharp = 0; sharp < 2; ++sharp) {
        fill(SCATTERED);
        set.sharp = sharp != 0;
        CHECK(tg_is_reduction_due(&set, TG_PERIOD - 1) == set.sharp);
        tg_set_advance(&set, &(tg_image){.state = identity}, work.score);
        CHECK((set.count > (TG_NCONST + TG_AFTER_ABSORBING + TG_NX)) == set.sharp);
    }
}

int main(void) {
    the_set_holds_what_it_was();
    an_undefined_entry_leaves_the_set_undefined();
    the_search_ends_if_nothing_can_be_absorbed();
    a_sharp_set_is_boxed_and_more_often();
    return verdict_of_checks();
}
