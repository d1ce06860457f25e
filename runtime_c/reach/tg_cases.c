/* The product of a constant's error with a state's is a remainder, which a tube bounds as if it
 * could vary from step to step. A part of the constant's interval has a smaller one, and a linear
 * model of its own. The plan and its law are the same in every case. */
#include "tg_cases.h"

#include "../arith/tg_interval.h"
#include "tg_model.h"
#include "tg_sensors.h"

/* As a constant is learned it needs fewer parts, of the same width. Any number is sound. */
static int parts_of(const tg_data *data, int c, tg_real *lower, tg_real *width) {
    const tg_interval stated = tg_stated_bounds(data, c);
    const tg_real each = (stated.hi - stated.lo) / (tg_real)tg_most_parts[c];
    int parts = 1;
    *lower = tg_max(data->estimate.learned[c].lower, stated.lo);
    *width = tg_min(data->estimate.learned[c].upper, stated.hi) - *lower;
    while ((parts < tg_most_parts[c]) && (((tg_real)parts * each) < *width)) {
        ++parts;
    }
    return parts;
}

int tg_count_cases(const tg_data *data) {
    int count = 1;
    for (int c = 0; c < TG_LEARNED; ++c) {
        tg_real lower;
        tg_real width;
        count *= parts_of(data, c, &lower, &width);
    }
    return count;
}

int tg_begin_cases(const tg_data *data, tg_certifier_work *work) {
    tg_cases_work *cases = &work->cases;
    int count = 1;
    for (int c = 0; c < TG_LEARNED; ++c) {
        tg_real lower;
        tg_real width;
        const int parts = tg_within(parts_of(data, c, &lower, &width), 1, TG_CASES);
        cases->parts[c] = parts;
        cases->cut[c][0] = -TG_INF;
        for (int i = 1; i < parts; ++i) {
            cases->cut[c][i] = lower + (width * ((tg_real)i / (tg_real)parts));
        }
        cases->cut[c][parts] = TG_INF;
        count *= parts;
    }
    return count;
}

/* Neighbours share a cut, so nothing is lost to its rounding. One that is NaN cuts nothing. */
void tg_take_case(const tg_certifier_work *work, int n, tg_set *set) {
    int rest = n;
    for (int c = 0; c < TG_LEARNED; ++c) {
        const int parts = tg_within(work->cases.parts[c], 1, TG_CASES);
        const tg_real *cut = &work->cases.cut[c][tg_within(rest % parts, 0, TG_CASES - 1)];
        set->learned[c].lo = tg_max(cut[0], set->learned[c].lo);
        set->learned[c].hi = tg_min(cut[1], set->learned[c].hi);
        rest /= parts;
    }
}

/* Let the boxes hold `hull`, unless this is the first case, and make them the hull. */
static void join_row(int n, tg_real hull[2][TG_NY], tg_real lower[TG_NY], tg_real upper[TG_NY]) {
    for (int j = 0; (j < TG_NY) && (n > 0); ++j) {
        lower[j] = tg_min(hull[0][j], lower[j]);
        upper[j] = tg_max(hull[1][j], upper[j]);
    }
    tg_copy(hull[0], lower, TG_NY);
    tg_copy(hull[1], upper, TG_NY);
}

#if TG_LOOPS
/* A loop's set is a box, with an axis of 0 for a state that is left out. */
static void join_set(const tg_cases_work *cases, tg_loop *loop) {
    for (int i = 0; i < TG_NC; ++i) {
        const tg_interval own = tg_iv_around(loop->centre[i], loop->axes[i][i]);
        const tg_interval other = tg_iv_around(cases->centre[i], cases->radius[i]);
        const tg_real lower = tg_min(own.lo, other.lo);
        const tg_real upper = tg_max(own.hi, other.hi);
        if (loop->axes[i][i] > TG_ZERO) {
            loop->centre[i] = (TG_HALF * lower) + (TG_HALF * upper);
            loop->axes[i][i] = tg_pad(tg_max(upper - loop->centre[i], loop->centre[i] - lower), 1);
            loop->inverse[i][i] = TG_ONE / loop->axes[i][i];
        }
    }
}

void tg_join_loop(tg_certifier_work *work, int n, tg_loop *loop) {
    tg_cases_work *cases = &work->cases;
    join_row(n, cases->loop, loop->lower, loop->upper);
    if (n > 0) {
        const int most = (cases->steps > loop->steps) ? cases->steps : loop->steps;
        join_set(cases, loop);
        loop->steps = ((cases->steps > 0) && (loop->steps > 0)) ? most : 0;
    }
    for (int i = 0; i < TG_NC; ++i) {
        cases->centre[i] = loop->centre[i];
        cases->radius[i] = loop->axes[i][i];
    }
    cases->steps = loop->steps;
}
#endif

void tg_join_boxes(tg_certifier_work *work, int n, int last, tg_plan *plan) {
    for (int k = plan->start; k <= last; ++k) {
        join_row(n, work->cases.boxes[k], plan->lower[k], plan->upper[k]);
#if TG_CONTINUOUS
        const int from = tg_within(k, 0, TG_N - 1);
        join_row(n, work->cases.paths[from], plan->path_lower[from], plan->path_upper[from]);
#endif
    }
#if TG_LOOPS
    if (last == TG_N) {
        tg_join_loop(work, n, &plan->loop);
    }
#endif
}

/* The earliest failure is kept, and of two at one step the larger. */
void tg_join_verdict(tg_certifier_work *work, int n, tg_verdict *verdict) {
    const tg_verdict *earlier = &work->cases.verdict;
    if ((n > 0) && (earlier->valid == 0)) {
        const bool tied = earlier->step == verdict->step;
        const bool worse =
            tied ? (earlier->amount > verdict->amount) : (earlier->step < verdict->step);
        if ((verdict->valid != 0) || worse) {
            *verdict = *earlier;
        }
    }
    work->cases.verdict = *verdict;
}
