/* The outputs between two samples. At time t of a substep, the state is on the chord from its start
 * to a point of the solution's end, plus t (1 - t) times a value in its chord deviation. */
#include "tg_constraint.h"
#include "tg_ode.h"

/* An upper bound on (1 - t) a + t b + t (1 - t) deviation, for t from 0 to 1. */
static tg_real peak(tg_real a, tg_real b, tg_real deviation) {
    const tg_real excess = tg_above(deviation - tg_below(tg_abs(b - a)));
    tg_real bulge = TG_ZERO;
    if ((excess > TG_ZERO) && (deviation > TG_ZERO)) {
        bulge = tg_pad(TG_REAL(0.25) * excess * (excess / deviation), 3);
    }
    return tg_above(tg_max(a, b) + bulge);
}

tg_interval tg_chord_range(tg_interval a, tg_interval b, tg_interval c) {
    return tg_iv_only_if(tg_iv_defined(a) && tg_iv_defined(b) && tg_iv_defined(c),
                         tg_iv(-peak(-a.lo, -b.lo, -c.lo), peak(a.hi, b.hi, c.hi)));
}

/* The set's box also holds the rounding of a slope's way through it and over the generators. */
void tg_frame_set(const tg_set *set, const tg_affine *frame, const tg_real *radius,
                  tg_set *framed) {
    *framed = *set;
    framed->frame = frame;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real rounding = (tg_real)(TG_NX + TG_NG + 2) * TG_ROUND * frame[i].size;
        framed->centre[i] = frame[i].centre;
        framed->box[i] = tg_pad(frame[i].remainder + rounding, 2);
        framed->radius[i] = (radius != NULL) ? radius[i] : frame[i].size;
        framed->floor += TG_TINY * framed->radius[i];
    }
    framed->floor = tg_pad(framed->floor, TG_NX);
}

/* The start of a plan is data. An output that is linear along the chord stays under the larger of
 * that start and this. */
static tg_interval opening_box(tg_interval box, tg_interval end, tg_interval deviation) {
    return tg_iv(tg_max(tg_below(end.lo + tg_min(deviation.lo, TG_ZERO)), box.lo),
                 tg_min(tg_above(end.hi + tg_max(deviation.hi, TG_ZERO)), box.hi));
}

/* Whether a state that starts at rest is turned back at once. It moves by at most t rate - t^2
 * turn, which never exceeds TG_EPS turn. */
static bool is_turned_back(tg_real rate, tg_real deviation, tg_real error_bound) {
    const tg_real turn = tg_below(deviation - (TG_TWO * error_bound));
    return (turn > TG_ZERO) && (rate <= (TG_MATH(sqrt)(TG_EPS) * turn));
}

static tg_interval state_box(const tg_enclosed_substep *substep, int i,
                             const tg_certifier_work *work) {
    const tg_solution *solution = &work->ode.solution;
    const tg_real start = work->ode.start[i].centre;
    const tg_interval end = tg_iv_around(solution->end[i].centre, solution->radius[i]);
    tg_interval box =
        tg_chord_range(tg_iv_around(start, substep->radius[i]), end, solution->chord_deviation[i]);
    if (substep->opening) {
        box = opening_box(box, end, solution->chord_deviation[i]);
        if ((start >= substep->task->upper[i]) &&
            is_turned_back(solution->initial_rate[i].hi, solution->chord_deviation[i].lo,
                           solution->error_bound[i])) {
            box.hi = end.hi;
        }
        if ((start <= substep->task->lower[i]) &&
            is_turned_back(-solution->initial_rate[i].lo, -solution->chord_deviation[i].hi,
                           solution->error_bound[i])) {
            box.lo = end.lo;
        }
    }
    return box;
}

static void cover(tg_path_boxes *boxes, int j, tg_interval box) {
    boxes->lower[j] = tg_min(boxes->lower[j], box.lo);
    boxes->upper[j] = tg_max(boxes->upper[j], box.hi);
}

/* The range of a form that holds along the path, at one end of the chord. */
static tg_interval at_end(const tg_form *form, const tg_set *path, const tg_set *end) {
    tg_real value = form->centre;
    tg_real magnitude = tg_abs(form->centre);
    tg_real size = TG_ZERO;
    for (int j = 0; j < TG_NZ; ++j) {
        const tg_real term = form->slope[j] * (end->centre[j] - path->centre[j]);
        value += term;
        magnitude += tg_abs(term);
        size += tg_abs(form->slope[j]) * end->radius[j];
    }
    const tg_real spread = tg_set_spread(end, form->slope, tg_pad(size, TG_NZ));
    const tg_real rounding = (tg_real)(TG_NZ + 3) * TG_ROUND * magnitude;
    return tg_iv_around(value, tg_pad(spread + form->error + rounding + path->floor, TG_NZ + 4));
}

/* A form's own chord deviation, with room for the rounding of an affine constraint's weights. */
static tg_interval deviation_of(const tg_form *form, const tg_solution *solution) {
    tg_interval deviation = tg_iv_point(TG_ZERO);
    for (int j = 0; j < TG_NX; ++j) {
        deviation = tg_iv_add(
            deviation, tg_iv_mul(tg_iv_constant(form->slope[j]), solution->chord_deviation[j]));
    }
    return deviation;
}

static bool cover_constraints(const tg_enclosed_substep *substep, tg_path_boxes *boxes,
                              tg_certifier_work *work) {
    tg_set ends[2];
    bool defined = tg_enclose_constraints(substep->path, &substep->task->parameters, false, work);
    tg_frame_set(substep->task->set, work->ode.start, NULL, &ends[0]);
    tg_frame_set(substep->task->set, work->ode.solution.end, NULL, &ends[1]);
    for (int i = 0; defined && (i < TG_NH); ++i) {
        const tg_form *form = &work->result[i];
        const tg_interval end = at_end(form, substep->path, &ends[1]);
        const tg_interval deviation = deviation_of(form, &work->ode.solution);
        const tg_interval box =
            tg_chord_range(at_end(form, substep->path, &ends[0]), end, deviation);
        const bool excepted = substep->opening && tg_is_affine[i];
        defined = tg_iv_defined(box);
        cover(boxes, TG_NXU + i,
              excepted ? opening_box(box, end, deviation) : tg_iv_within(box, form->range));
    }
    return defined;
}

bool tg_cover_substep(const tg_enclosed_substep *substep, tg_path_boxes *boxes,
                      tg_certifier_work *work) {
    for (int i = 0; i < TG_NX; ++i) {
        cover(boxes, i, state_box(substep, i, work));
    }
    return (TG_NH == 0) || cover_constraints(substep, boxes, work);
}
