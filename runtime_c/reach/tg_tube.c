#include "tg_tube.h"

#include "../model/tg_patterns.h"
#include "tg_coarseness.h"
#include "tg_constraint.h"
#include "tg_intersample.h"
#include "tg_sensors.h"

static void store(const tg_sample *sample, int row, tg_interval box) {
    sample->lower[row] = box.lo;
    sample->upper[row] = box.hi;
}

/* Without feedback, the law returns the planned input exactly. */
static bool is_open_loop(const tg_law *law, int i) {
    bool open = true;
#if TG_SENSORS > 0
    for (int j = 0; (law != NULL) && (j < TG_LAW_ARGUMENTS); ++j) {
        open = open && (law->observer->gain[i][j] == TG_ZERO);
    }
#else
    for (int j = 0; (law != NULL) && (j < TG_NX); ++j) {
        open = open && (law->gain[i][j] == TG_ZERO);
    }
#endif
    return open;
}

TG_TUBE_LINKAGE bool tg_box_outputs(const tg_data *data, const tg_set *set, const tg_sample *sample,
                                    tg_certifier_work *work, tg_verdict *verdict) {
    bool defined = true;
    for (int j = 0; j < TG_NXU; ++j) {
        const tg_interval box = tg_iv_around(set->centre[j], set->radius[j]);
        const bool exact = (j >= TG_NX) && is_open_loop(sample->law, j - TG_NX);
        store(sample, j, exact ? tg_iv_point(set->centre[j]) : box);
        defined = defined && tg_iv_defined(box);
    }
    const tg_form *h = work->result;
    const tg_parameters parameters =
        tg_parameters_at(data, sample->row, TG_LOOPS && (sample->row >= TG_STANDING));
    const bool enclosed =
        defined && tg_enclose_constraints(set, &parameters, sample->law == NULL, work);
    for (int i = 0; defined && (i < TG_NH); ++i) {
        const tg_real spread = tg_set_spread(set, h[i].slope, h[i].size);
        const tg_interval box = tg_iv_around(h[i].centre, tg_above(spread + h[i].error));
        store(sample, TG_NXU + i, tg_iv_within(box, h[i].range));
        if (!tg_iv_defined(box)) {
            tg_fail(verdict, TG_NXU + i, sample->step, TG_INF);
            defined = false;
        }
    }
    TG_TALLY(work, tg_passes_work(set, TG_NH));
    return defined && enclosed;
}

/* Keep the plain intervals of the states that a step has led to. At the start, `next` is NULL. */
static void note_ranges(tg_tube *tube, const tg_form *next) {
#if TG_RANGED_STATES
    for (int i = 0; i < TG_NX; ++i) {
        tube->range[i] = (next != NULL) ? next[i].range : tg_iv(-TG_INF, TG_INF);
    }
#else
    (void)tube;
    (void)next;
#endif
}

/* They narrow the states' boxes, and leave the set as it is. */
static void narrow_states(const tg_tube *tube, const tg_sample *sample) {
#if TG_RANGED_STATES
    for (int i = 0; i < TG_NX; ++i) {
        store(sample, i, tg_iv_within(tg_iv(sample->lower[i], sample->upper[i]), tube->range[i]));
    }
#else
    (void)tube;
    (void)sample;
#endif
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
    tg_set_tube_row(tube, tube->clock);
    tg_set_states(&tube->set, work->generator, &start->state);
#if TG_SENSORS > 0
    if (start->estimate != NULL) {
        tg_set_estimate(&tube->set, work->generator, start->estimate, TG_NX);
    }
    tg_copy(&tube->set.centre[TG_OBSERVER], start->observer, TG_NOBS);
#endif
    tg_set_remember(&tube->set, centre, radius);
    note_ranges(tube, NULL);
    if (TG_WIDE) {
        tube->set.effort = TG_UNPROJECTED_EFFORT;
    }
}

/* Enclose the dynamics over `closed`, which holds the tube's set, and move that set on. */
static bool take_step(tg_tube *tube, const tg_set *closed, const tg_sample *sample) {
    const tg_data *data = tube->data;
    const tg_step_task task = {.set = closed,
                               .parameters = tg_parameters_at(data, sample->row, true),
                               .lower = data->lower[sample->row],
                               .upper = data->upper[sample->row],
                               .opening = sample->step == tube->start,
                               .early = (sample->step - TG_EARLY_STEPS) < tube->start,
                               .forms_only = false};
    if (TG_ADAPTS && !closed->sharp) {
        tube->set.coarsening = tg_coarsening(closed, task.lower, task.upper);
    }
    const tg_step_result result = tg_enclose_step(&task, tube->work);
    if (result.defined) {
        tg_test_path(&tube->verdict, data, sample, &result.path);
    }
    tg_real *score = tg_is_reduction_due(&tube->set, tube->clock) ? tube->work->score : NULL;
    TG_TALLY(tube->work, (tg_real)tube->set.count *
                             ((score != NULL) ? (TG_RATE_TUBE_COLUMN + TG_RATE_REDUCTION_COLUMN)
                                              : TG_RATE_TUBE_COLUMN));
    tg_set_advance(&tube->set, &result.image, score);
    note_ranges(tube, result.image.state);
    ++tube->clock;
    tg_set_tube_row(tube, tube->row + 1U);
    if (TG_ADAPTS) { /* After a refusal, the coarse step waits for the next period. */
        const bool again =
            (result.effort == TG_FINE_EFFORT) && ((tube->clock % (unsigned int)TG_PERIOD) == 0U);
        tube->set.effort = again ? TG_COARSE_EFFORT : result.effort;
    }
    return result.defined;
}

bool tg_extend_tube(tg_tube *tube, const tg_sample *sample, bool onward) {
    const tg_data *data = tube->data;
    tg_set spare;
    const tg_set *closed =
        tg_close_loop(&tube->set, &spare, data, sample->law, sample->row, tube->work);
    bool defined = tg_box_outputs(data, closed, sample, tube->work, &tube->verdict);
    if (defined) {
        narrow_states(tube, sample);
        tg_test_limits(&tube->verdict, data, sample, tube->start);
    } else {
        tg_store_unbounded(sample->lower, sample->upper);
    }
    if (defined && onward) {
        defined = take_step(tube, closed, sample);
    }
    TG_TALLY(tube->work, TG_RATE_TUBE);
    defined = defined && !tube->set.overflowed;
    if (!defined) {
        tg_fail(&tube->verdict, TG_NO_LIMIT, sample->step, TG_INF);
    }
    return defined;
}
