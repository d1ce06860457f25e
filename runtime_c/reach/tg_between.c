/* The outputs between two samples. At time t of a substep, the state is on the chord from its start
 * to a point of the arc's end, plus t (1 - t) times a value in the arc's bow. */
#include "tg_flow.h"
#include "tg_tube.h"

static tg_real peak(tg_real a, tg_real b, tg_real bow) {
    const tg_real excess = tg_above(bow - tg_below(tg_abs(b - a)));
    tg_real bulge = TG_ZERO;
    if ((excess > TG_ZERO) && (bow > TG_ZERO)) {
        bulge = tg_pad(TG_REAL(0.25) * excess * (excess / bow), 3);
    }
    return tg_above(tg_max(a, b) + bulge);
}

tg_interval tg_bowed(tg_interval a, tg_interval b, tg_interval c) {
    return tg_iv_only_if(tg_iv_defined(a) && tg_iv_defined(b) && tg_iv_defined(c),
                         tg_iv(-peak(-a.lo, -b.lo, -c.lo), peak(a.hi, b.hi, c.hi)));
}

/* The frame's `loose` gains the rounding of a slope's way through it and over the generators. */
void tg_frame(const tg_set *set, const tg_affine *frame, const tg_real *radius, tg_set *framed) {
    *framed = *set;
    framed->frame = frame;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real rounding = (tg_real)(TG_NX + TG_NG + 2) * TG_ROUND * frame[i].size;
        framed->centre[i] = frame[i].centre;
        framed->loose[i] = tg_pad(frame[i].loose + rounding, 2);
        framed->radius[i] = (radius != NULL) ? radius[i] : frame[i].size;
        framed->floor += TG_TINY * framed->radius[i];
    }
    framed->floor = tg_pad(framed->floor, TG_NX);
}

/* The start of a plan is data. An output that is linear along the chord stays under the larger of
 * that start and this. */
static tg_interval way_in(tg_interval box, tg_interval end, tg_interval bow) {
    return tg_iv(tg_max(tg_below(end.lo + tg_min(bow.lo, TG_ZERO)), box.lo),
                 tg_min(tg_above(end.hi + tg_max(bow.hi, TG_ZERO)), box.hi));
}

/* Whether a state that starts at rest is turned back at once. It moves by at most t onset - t^2
 * turn, which never exceeds TG_EPS turn. */
static bool is_turned_back(tg_real onset, tg_real bow, tg_real drift) {
    const tg_real turn = tg_below(bow - (TG_TWO * drift));
    return (turn > TG_ZERO) && (onset <= (TG_MATH(sqrt)(TG_EPS) * turn));
}

static tg_interval state_box(const tg_passage *passage, const tg_survey *survey, int i,
                             const tg_certifier_work *work) {
    const tg_arc *arc = &work->flow.arc;
    const tg_real start = work->start[i].centre;
    const tg_interval end = tg_iv_around(arc->end[i].centre, arc->radius[i]);
    tg_interval box = tg_bowed(tg_iv_around(start, passage->radius[i]), end, arc->bow[i]);
    if (passage->opening) {
        box = way_in(box, end, arc->bow[i]);
        if ((start >= survey->most[i]) &&
            is_turned_back(arc->onset[i].hi, arc->bow[i].lo, arc->drift[i])) {
            box.hi = end.hi;
        }
        if ((start <= survey->least[i]) &&
            is_turned_back(-arc->onset[i].lo, -arc->bow[i].hi, arc->drift[i])) {
            box.lo = end.lo;
        }
    }
    return box;
}

static void cover(const tg_survey *survey, int j, tg_interval box) {
    survey->lower[j] = tg_min(survey->lower[j], box.lo);
    survey->upper[j] = tg_max(survey->upper[j], box.hi);
}

#if TG_NH > 0
/* A form that holds along the path, at one end of the chord. */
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

/* It leaves room for the rounding of an affine constraint's weights. */
static tg_interval bow_of(const tg_form *form, const tg_arc *arc) {
    tg_interval bow = tg_iv_point(TG_ZERO);
    for (int j = 0; j < TG_NX; ++j) {
        bow = tg_iv_add(bow, tg_iv_mul(tg_iv_constant(form->slope[j]), arc->bow[j]));
    }
    return bow;
}

static bool survey_constraints(const tg_passage *passage, const tg_survey *survey,
                               tg_certifier_work *work) {
    tg_set ends[2];
    bool defined = tg_enclose(&tg_function_path, passage->path, passage->parameters, work);
    tg_frame(passage->set, work->start, NULL, &ends[0]);
    tg_frame(passage->set, work->flow.arc.end, NULL, &ends[1]);
    for (int i = 0; defined && (i < TG_NH); ++i) {
        const tg_form *form = &work->result[i];
        const tg_interval end = at_end(form, passage->path, &ends[1]);
        const tg_interval bow = bow_of(form, &work->flow.arc);
        const tg_interval box = tg_bowed(at_end(form, passage->path, &ends[0]), end, bow);
        const bool excepted = passage->opening && tg_is_affine[i];
        defined = tg_iv_defined(box);
        cover(survey, TG_NXU + i, excepted ? way_in(box, end, bow) : box);
    }
    return defined;
}
#else
#define survey_constraints(passage, survey, work) true
#endif

bool tg_survey_substep(const tg_passage *passage, const tg_survey *survey,
                       tg_certifier_work *work) {
    for (int i = 0; i < TG_NX; ++i) {
        cover(survey, i, state_box(passage, survey, i, work));
    }
    return survey_constraints(passage, survey, work);
}

/* The test has no tolerance, and NaN fails it. */
bool tg_enclose_leg(tg_tube *tube, const tg_leg *leg, const tg_set *closed,
                    const tg_parameters *parameters) {
    const tg_survey survey = {tube->path_lower, tube->path_upper, tube->data->lower[leg->row],
                              tube->data->upper[leg->row], leg->step == tube->start};
    for (int j = 0; j < TG_NY; ++j) {
        const bool held = (j >= TG_NX) && (j < TG_NXU);
        survey.lower[j] = held ? leg->lower[j] : TG_INF;
        survey.upper[j] = held ? leg->upper[j] : -TG_INF;
    }
    const bool defined = tg_enclose_flow(closed, parameters, &survey, tube->work);
    for (int j = 0; defined && (j < TG_NY); ++j) {
        const bool inside =
            (survey.lower[j] >= survey.least[j]) && (survey.upper[j] <= survey.most[j]);
        if (!inside && tg_is_enforced(j, leg->step, -1)) {
            tg_fail(&tube->verdict, j, leg->step,
                    tg_max(survey.least[j] - survey.lower[j], survey.upper[j] - survey.most[j]));
        }
    }
    return defined;
}
