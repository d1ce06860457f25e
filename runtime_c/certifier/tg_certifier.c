#include "tg_certifier.h"

#include "../model/tg_patterns.h"
#include "tg_tightening.h"

static void fail(tg_verdict *verdict, int limit, int step, tg_real amount) {
    if (verdict->valid != 0) {
        verdict->valid = 0;
        verdict->limit = limit;
        verdict->step = step;
        verdict->amount = amount;
    }
}

static void store(tg_plan *plan, int k, int row, tg_interval box) {
    plan->lower[k][row] = box.lo;
    plan->upper[k][row] = box.hi;
}

/* Without feedback, the law returns the planned input exactly. */
static bool is_open_loop(const tg_plan *plan, int k, int i) {
    bool open = true;
    for (int j = 0; j < TG_NX; ++j) {
        open = open && (plan->gain[k][i][j] == TG_ZERO);
    }
    return open;
}

/* Store the box of each output at step k; false if one of them is undefined. */
static bool box_outputs(const tg_data *data, const tg_set *set, tg_plan *plan, int k,
                        tg_certifier_work *work, tg_verdict *verdict) {
    bool defined = true;
    for (int j = 0; j < TG_NXU; ++j) {
        const tg_interval box = tg_iv_around(set->centre[j], set->radius[j]);
        const bool exact = (j >= TG_NX) && ((k == TG_N) || is_open_loop(plan, k, j - TG_NX));
        store(plan, k, j, exact ? tg_iv_point(set->centre[j]) : box);
        defined = defined && tg_iv_defined(box);
    }
#if TG_NH > 0
    const tg_form *h = work->result;
    const tg_parameters parameters = {data->parameter[k], NULL};
    const tg_function *function = (k < TG_N) ? &tg_function_path : &tg_function_end;
    const bool enclosed = defined && tg_enclose(function, set, &parameters, work);
    for (int i = 0; defined && (i < TG_NH); ++i) {
        const tg_real spread = tg_set_spread(set, h[i].slope, h[i].size);
        const tg_interval box = tg_iv_around(h[i].centre, tg_above(spread + h[i].error));
        store(plan, k, TG_NXU + i, box);
        if (!tg_iv_defined(box)) {
            fail(verdict, TG_NXU + i, k, TG_INF);
            defined = false;
        }
    }
    defined = defined && enclosed;
#else
    (void)data;
    (void)work;
    (void)verdict;
#endif
    return defined;
}

/* The validity test. It has no tolerance, and NaN fails it. */
static void test_limits(const tg_data *data, const tg_plan *plan, int k, tg_verdict *verdict) {
    for (int j = 0; j < TG_NY; ++j) {
        const bool inside =
            (plan->lower[k][j] >= data->lower[k][j]) && (plan->upper[k][j] <= data->upper[k][j]);
        if (!inside && tg_is_enforced(j, k, plan->start)) {
            fail(verdict, j, k,
                 tg_max(data->lower[k][j] - plan->lower[k][j],
                        plan->upper[k][j] - data->upper[k][j]));
        }
    }
}

static void store_unbounded(tg_plan *plan, int first, int last) {
    for (int k = first; k <= last; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            store(plan, k, j, tg_iv(-TG_INF, TG_INF));
        }
    }
}

static void start_set(const tg_data *data, const tg_real origin[TG_NX],
                      const tg_real previous[TG_NU], tg_set *set, tg_certifier_work *work) {
    tg_real centre[TG_SOME(TG_NV)] = {0};
    tg_real radius[TG_SOME(TG_NV)] = {0};
    for (int i = 0; i < TG_NV; ++i) {
        centre[i] = previous[tg_remembered[i]];
        radius[i] = tg_pad(TG_ROUND * tg_abs(centre[i]), 1);
    }
    tg_set_measured(set, work->generator, data, origin);
    tg_set_remember(set, centre, radius);
}

/* Algorithm 1, up to step `last`. */
static tg_verdict propagate(const tg_data *data, tg_plan *plan, const tg_real previous[TG_NU],
                            int last, tg_certifier_work *work) {
    tg_verdict verdict = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_set set;
    tg_set spare;
    start_set(data, plan->origin, previous, &set, work);
    bool defined = true;
    for (int k = plan->start; defined && (k <= last); ++k) {
        const tg_set *loop = tg_close_loop(&set, &spare, data, plan, k, work);
        const bool boxed = box_outputs(data, loop, plan, k, work, &verdict);
        if (boxed) {
            test_limits(data, plan, k, &verdict);
        }
        defined = boxed;
        if (boxed && (k < last)) {
            const tg_parameters parameters = {data->parameter[k], data->leeway[k].parameter};
            defined = tg_enclose_step(loop, &parameters, work);
            tg_advance(&set, k - plan->start, work);
        }
        if (!defined) {
            fail(&verdict, TG_NO_LIMIT, k, TG_INF);
            store_unbounded(plan, k + (boxed ? 1 : 0), last);
        }
    }
    return verdict;
}

tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_real previous[TG_NU],
                         tg_certifier_work *work) {
    return propagate(data, plan, previous, TG_N, work);
}

void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_real previous[TG_NU], int last,
                     tg_certifier_work *work) {
    (void)propagate(data, plan, previous, last, work);
}
