#include "tg_certifier.h"

#include "tg_tape.h"

static bool enclose(const tg_function *function, const tg_set *set, const tg_real *parameter,
                    tg_certifier_work *work, tg_form *result) {
#if TG_PAPER
    return (function->value == NULL)
               ? tg_lagrange_remainder(function, set, parameter, work->interval, result)
               : tg_enclose_by_forms(function, set, parameter, work->form, result);
#else
    return tg_enclose_by_forms(function, set, parameter, work->form, result);
#endif
}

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
    tg_form *h = work->result;
    const tg_function *function = (k < TG_N) ? &tg_function_path : &tg_function_end;
    const bool enclosed = defined && enclose(function, set, data->parameter[k], work, h);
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

static tg_verdict propagate(const tg_data *data, tg_plan *plan, int last, tg_certifier_work *work) {
    tg_verdict verdict = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_real doubt[TG_NX];
    for (int j = 0; j < TG_NX; ++j) {
        doubt[j] = tg_pad(data->sensor[j] + (TG_ROUND * tg_abs(plan->origin[j])), 2);
    }
    tg_set set;
    tg_set_box(&set, work->generator, plan->origin, doubt);

    bool defined = true;
    for (int k = plan->start; k <= last; ++k) {
        bool boxed = false;
        if (defined) {
#if TG_PAPER
            /* The paper tightens with the box of the set. The recursion itself is never boxed. */
            tg_set box;
            tg_set_box(&box, work->boxed, set.centre, set.radius);
            tg_set_close_loop(&box, data, plan, k);
            const tg_set *seen = &box;
#else
            const tg_set *seen = &set;
#endif
            tg_set_close_loop(&set, data, plan, k);
            boxed = box_outputs(data, seen, plan, k, work, &verdict);
            if (boxed) {
                test_limits(data, plan, k, &verdict);
            }
            defined = boxed && ((k == last) || enclose(&tg_function_dynamics, seen,
                                                       data->parameter[k], work, work->result));
        }
        if (!defined) {
            fail(&verdict, TG_NO_LIMIT, k, TG_INF);
            for (int j = 0; !boxed && (j < TG_NY); ++j) {
                store(plan, k, j, tg_iv(-TG_INF, TG_INF));
            }
        } else if (k < last) {
            const bool thin = !TG_PAPER && (((k - plan->start) % TG_PERIOD) == (TG_PERIOD - 1));
            tg_set_advance(&set, work->result, thin ? work->score : NULL);
        } else {
            /* No set is needed after the last. */
        }
    }
    return verdict;
}

tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, tg_certifier_work *work) {
    return propagate(data, plan, TG_N, work);
}

void tg_preview_sets(const tg_data *data, tg_plan *plan, int last, tg_certifier_work *work) {
    (void)propagate(data, plan, last, work);
}
