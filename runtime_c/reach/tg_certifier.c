#include "tg_tube.h"

#include "../model/tg_patterns.h"
#include "tg_tightening.h"

static void store(const tg_leg *leg, int row, tg_interval box) {
    leg->lower[row] = box.lo;
    leg->upper[row] = box.hi;
}

void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]) {
    for (int j = 0; j < TG_NY; ++j) {
        lower[j] = -TG_INF;
        upper[j] = TG_INF;
    }
}

/* Without feedback, the law returns the planned input exactly. */
static bool is_open_loop(const tg_law *law, int i) {
    bool open = true;
    for (int j = 0; (law != NULL) && (j < TG_NX); ++j) {
        open = open && (law->gain[i][j] == TG_ZERO);
    }
    return open;
}

/* Store the box of each output; false if one of them is undefined. */
static bool box_outputs(tg_tube *tube, const tg_set *set, const tg_leg *leg) {
    bool defined = true;
    for (int j = 0; j < TG_NXU; ++j) {
        const tg_interval box = tg_iv_around(set->centre[j], set->radius[j]);
        const bool exact = (j >= TG_NX) && is_open_loop(leg->law, j - TG_NX);
        store(leg, j, exact ? tg_iv_point(set->centre[j]) : box);
        defined = defined && tg_iv_defined(box);
    }
#if TG_NH > 0
    const tg_form *h = tube->work->result;
    const tg_parameters parameters =
        tg_parameters_at(tube->data, leg->row, TG_LOOPS && (leg->row == TG_STANDING));
    const tg_function *function = (leg->law != NULL) ? &tg_function_path : &tg_function_end;
    const bool enclosed = defined && tg_enclose(function, set, &parameters, tube->work);
    for (int i = 0; defined && (i < TG_NH); ++i) {
        const tg_real spread = tg_set_spread(set, h[i].slope, h[i].size);
        const tg_interval box = tg_iv_around(h[i].centre, tg_above(spread + h[i].error));
        store(leg, TG_NXU + i, box);
        if (!tg_iv_defined(box)) {
            tg_fail(&tube->verdict, TG_NXU + i, leg->step, TG_INF);
            defined = false;
        }
    }
    defined = defined && enclosed;
#else
    (void)tube;
#endif
    return defined;
}

TG_SELDOM void miss_limit(tg_tube *tube, const tg_leg *leg, int j) {
    const tg_real under = tube->data->lower[leg->row][j] - leg->lower[j];
    const tg_real over = leg->upper[j] - tube->data->upper[leg->row][j];
    tg_fail(&tube->verdict, j, leg->step, tg_max(under, over));
}

/* It has no tolerance, and NaN fails it. */
void tg_test_limits(tg_tube *tube, const tg_leg *leg) {
    const tg_real *lower = tube->data->lower[leg->row];
    const tg_real *upper = tube->data->upper[leg->row];
    for (int j = 0; j < TG_NY; ++j) {
        const bool inside = (leg->lower[j] >= lower[j]) && (leg->upper[j] <= upper[j]);
        if (!inside && tg_is_enforced(j, leg->step, tube->start)) {
            miss_limit(tube, leg, j);
        }
    }
}

void tg_begin_tube(tg_tube *tube, const tg_data *data, int step, const tg_start *start,
                   tg_certifier_work *work) {
    static const tg_verdict valid = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_real centre[TG_SOME(TG_NV)] = {0};
    tg_real radius[TG_SOME(TG_NV)] = {0};
    for (int i = 0; i < TG_NV; ++i) {
        centre[i] = start->previous[tg_remembered[i]];
        radius[i] = tg_pad(TG_ROUND * tg_abs(centre[i]), 1);
    }
    tube->data = data;
    tube->work = work;
    tube->verdict = valid;
    tube->start = step;
    tube->clock = (unsigned int)step;
#if TG_CONTINUOUS
    tg_store_unbounded(tube->path_lower, tube->path_upper);
#endif
    tg_set_states(&tube->set, work->generator, &start->state);
    tg_set_remember(&tube->set, centre, radius);
}

bool tg_extend_tube(tg_tube *tube, const tg_leg *leg, bool onward) {
    const tg_data *data = tube->data;
    tg_set spare;
    const tg_set *closed = tg_close_loop(&tube->set, &spare, data, leg->law, leg->row, tube->work);
    bool defined = box_outputs(tube, closed, leg);
    if (defined) {
        tg_test_limits(tube, leg);
    } else {
        tg_store_unbounded(leg->lower, leg->upper);
    }
    if (defined && onward) {
        const tg_parameters parameters = tg_parameters_at(data, leg->row, true);
        defined = tg_enclose_leg(tube, leg, closed, &parameters);
        tg_advance(&tube->set, tube->clock, tube->work);
        ++tube->clock;
    }
    defined = defined && !tube->set.overflowed;
    if (!defined) {
        tg_fail(&tube->verdict, TG_NO_LIMIT, leg->step, TG_INF);
    }
    return defined;
}

/* Algorithm 1, up to step `last`. */
static tg_verdict propagate(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                            tg_effort effort, tg_certifier_work *work) {
    tg_tube tube;
    tg_begin_tube(&tube, data, plan->start, start, work);
    tube.set.sharp = effort.sharp;
    bool defined = true;
    for (int k = plan->start; k <= last; ++k) {
        if (!defined) {
            tg_store_unbounded(plan->lower[k], plan->upper[k]);
            tg_forget_path(plan, k);
        } else if (k < TG_N) {
            const tg_law law = tg_law_at(plan, k);
            const tg_leg leg = {k, k, &law, plan->lower[k], plan->upper[k]};
            defined = tg_extend_tube(&tube, &leg, k < last);
            tg_keep_path(&tube, defined, k < last, plan, k);
            defined = defined && ((k != effort.checkpoint) || (tube.verdict.valid != 0));
        } else {
            tg_close_tube(&tube, plan);
        }
    }
    return tube.verdict;
}

tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start,
                         tg_effort effort, tg_certifier_work *work) {
    return propagate(data, plan, start, TG_N, effort, work);
}

void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work) {
    (void)propagate(data, plan, start, last, tg_whole_horizon(false), work);
}
