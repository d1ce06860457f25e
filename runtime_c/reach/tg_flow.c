/* A step of the differential equation. For each substep a set is guessed that holds the whole path.
 * The rate is enclosed over it, which gives a linear inclusion, and that is solved. If the solution
 * lies strictly within the guess, no path can leave it: this is Picard's test. */
#include "tg_flow.h"

#define TG_TRIES 5
#define TG_MOST_FINENESS 64 /* substeps, and terms */

/* What the first guess adds to the predicted path. A further try doubles them for each state that
 * did not fit, and for no other, whose extent would only add to that state's remainder. */
#define TG_SPARE_RADIUS TG_REAL(0.015625)
#define TG_SPARE_TRAVEL TG_REAL(0.0625)
#define TG_SPARE_NEGLIGIBLE TG_REAL(0x1p-12) /* so that rounding alone costs no further try */

/* A substep under way. */
typedef struct {
    const tg_set *set;
    const tg_parameters *parameters;
    bool wanted[TG_NX];    /* the radii that are worth a pass over the generators */
    tg_real radius[TG_NX]; /* of the start */
    tg_set path;
    int order;
    int phase;
    int substeps[TG_PHASES];
    int total; /* of those */
    int done;
    int segment; /* of the last that is done; it never goes back */
} tg_journey;

/* Solve the present field, and give the arc's end its radii. */
static bool solve_arc(const tg_journey *journey, const bool *wanted, tg_certifier_work *work) {
    tg_arc *arc = &work->flow.arc;
    const bool solved = tg_solve_field(journey->set, work->start, journey->order, &work->flow);
    for (int i = 0; solved && (i < TG_NX); ++i) {
        const tg_affine *end = &arc->end[i];
        arc->radius[i] =
            wanted[i] ? tg_above(tg_set_spread(journey->set, end->slope, end->size) + end->loose)
                      : end->size;
    }
    return solved;
}

static tg_interval box_of(const tg_journey *journey, int i, const tg_certifier_work *work) {
    const tg_arc *arc = &work->flow.arc;
    return tg_bowed(tg_iv_around(work->start[i].centre, journey->radius[i]),
                    tg_iv_around(arc->end[i].centre, arc->radius[i]), arc->bow[i]);
}

/* How far one end of the chord can be from frame . dz. */
static tg_real stray(const tg_set *set, const tg_affine *end, const tg_affine *frame) {
    tg_real sum = tg_abs(end->centre - frame->centre) + end->loose;
    for (int j = 0; j < TG_NZ; ++j) {
        sum += tg_abs(end->slope[j] - frame->slope[j]) * set->radius[j];
    }
    return sum;
}

/* And the path. */
static tg_real stray_of_path(const tg_set *set, int i, const tg_certifier_work *work) {
    const tg_arc *arc = &work->flow.arc;
    const tg_affine *frame = &work->flow.frame[i];
    const tg_real chord =
        tg_max(stray(set, &work->start[i], frame), stray(set, &arc->end[i], frame));
    const tg_real bow = tg_max(arc->bow[i].hi, -arc->bow[i].lo);
    return tg_pad(chord + (TG_REAL(0.25) * bow) + set->floor, TG_NZ + 6);
}

/* A set about the arc as it stands. A state whose extent enters no remainder gets ample room. */
static void guess_path(tg_journey *journey, const tg_real caution[TG_NX], tg_certifier_work *work) {
    const tg_arc *arc = &work->flow.arc;
    tg_real radius[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        tg_affine *frame = &work->flow.frame[i];
        const tg_interval box = box_of(journey, i, work);
        const tg_real travel = tg_abs(arc->end[i].centre - work->start[i].centre);
        tg_real spare = (TG_SPARE_TRAVEL * travel) + (TG_REAL(8.0) * arc->end[i].error);
        for (int j = 0; j < TG_SPAN; ++j) {
            frame->slope[j] = (j < TG_NZ)
                                  ? (TG_HALF * (work->start[i].slope[j] + arc->end[i].slope[j]))
                                  : TG_ZERO;
        }
        spare += TG_SPARE_NEGLIGIBLE * tg_negligible[i];
        frame->centre = tg_iv_mid(box);
        radius[i] = tg_iv_reach(box, frame->centre);
        spare = caution[i] * (spare + (TG_SPARE_RADIUS * radius[i]));
        radius[i] += tg_state_is_curved[i] ? spare : (TG_REAL(64.0) * spare);
        const tg_real loose = stray_of_path(journey->set, i, work);
        tg_measure(frame, journey->set, loose + spare + (caution[i] * TG_SPARE_TRAVEL * loose));
    }
    tg_frame(journey->set, work->flow.frame, radius, &journey->path);
}

/* NaN fails it. */
static bool holds_path(const tg_journey *journey, tg_real caution[TG_NX],
                       const tg_certifier_work *work) {
    const tg_set *path = &journey->path;
    bool inside = true;
    for (int i = 0; i < TG_NX; ++i) {
        const bool fits =
            (tg_iv_reach(box_of(journey, i, work), path->centre[i]) < path->radius[i]) &&
            (stray_of_path(journey->set, i, work) < work->flow.frame[i].loose);
        caution[i] *= fits ? TG_ONE : TG_TWO;
        inside = inside && fits;
    }
    return inside;
}

#if TG_NCONST > 0
/* A constant that was set anew in this step may jump at any time in it. So its effect on each term
 * of the rate joins that term's error, which may vary. */
static void release_constants(const tg_set *over, tg_form source[TG_SOURCES]) {
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        const bool jumps = tg_is_constant[j] && !over->present[c].firm;
        for (int n = 0; jumps && (n < TG_SOURCES); ++n) {
            const tg_real effect = tg_abs(source[n].slope[TG_NG + j]) * over->radius[TG_NG + j];
            source[n].error = tg_pad(source[n].error + effect, 2);
            source[n].slope[TG_NG + j] = TG_ZERO;
        }
        c += tg_is_constant[j] ? 1 : 0;
    }
}
#endif

static bool linearise(const tg_journey *journey, const tg_set *over, tg_certifier_work *work) {
    const bool defined = tg_enclose(&tg_function_dynamics, over, journey->parameters, work);
#if TG_NCONST > 0
    release_constants(over, work->result);
#endif
    tg_make_field(over, work->result, journey->phase, journey->substeps[journey->phase],
                  &work->flow.field);
    return defined;
}

/* The field that is at hand predicts the path. */
static bool enclose_substep(tg_journey *journey, tg_certifier_work *work) {
    bool going = solve_arc(journey, tg_state_is_curved, work);
    bool proved = false;
    tg_real caution[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        caution[i] = TG_ONE;
    }
    for (int i = 0; going && !proved && (i < TG_TRIES); ++i) {
        guess_path(journey, caution, work);
        going =
            linearise(journey, &journey->path, work) && solve_arc(journey, journey->wanted, work);
        proved = going && holds_path(journey, caution, work);
    }
    return proved;
}

/* For the monitor, the sum of a disturbance's generators becomes its slope. */
static void give_result(const tg_set *set, const tg_affine *end, tg_form *result) {
    tg_real rest[TG_SPAN];
    tg_real error = TG_REAL(3.0) * TG_ROUND * end->loose;
    tg_copy(rest, end->slope, TG_SPAN);
    tg_copy(result->slope, end->slope, TG_WIDTH);
    for (int j = 0; j < TG_ND; ++j) {
        if (tg_channel_of[j] >= 0) {
            tg_real *own = &rest[tg_pair_of(tg_channel_of[j], 0)];
            tg_real sum = TG_ZERO;
            for (int l = 0; l < (2 * TG_SEGMENTS); ++l) {
                sum += own[l];
            }
            for (int l = 0; l < (2 * TG_SEGMENTS); ++l) {
                own[l] -= sum / (tg_real)(2 * TG_SEGMENTS);
            }
            result->slope[TG_NG + j] = sum / set->radius[TG_NG + j];
        }
    }
    for (int j = TG_WIDTH; j < TG_SPAN; ++j) {
        error += tg_abs(rest[j]);
    }
    result->centre = end->centre;
    result->error = tg_pad(error + set->floor, TG_SPAN + 2);
    result->size = tg_pad(end->size, TG_CARRIED + 2);
    result->spread = result->size;
    result->range = tg_iv(-TG_INF, TG_INF);
}

/* Let state i start as exactly z[j]. */
static void take(tg_journey *journey, int i, int j, tg_certifier_work *work) {
    static const tg_affine none = {0};
    work->start[i] = none;
    work->start[i].slope[j] = TG_ONE;
    work->start[i].centre = journey->set->centre[j];
    work->start[i].size = journey->set->radius[j];
    journey->radius[i] = journey->set->radius[j];
}

/* The substeps of each phase are about as long as those of a whole step would be. */
static void divide_step(tg_journey *journey, int substeps) {
    journey->total = 0;
    journey->done = 0;
    journey->segment = -1;
    for (int phase = 0; phase < TG_PHASES; ++phase) {
        const tg_real fewer = TG_REAL(0.999) * tg_phase_length[phase] * (tg_real)substeps;
        journey->substeps[phase] = (int)fewer + 1;
        journey->total += journey->substeps[phase];
    }
}

static bool enclose_phase(tg_journey *journey, int phase, const tg_survey *survey,
                          tg_certifier_work *work) {
    const tg_set *set = journey->set;
    const bool later = (TG_PHASES > 1) && (phase > 0);
    journey->phase = phase;
    if (later) {
        tg_frame(set, work->start, journey->radius, &journey->path);
    }
    bool defined = linearise(journey, later ? &journey->path : set, work);
    for (int m = 0; defined && (m < journey->substeps[phase]); ++m) {
        defined = enclose_substep(journey, work);
        if (defined && (survey != NULL)) {
            const tg_passage passage = {set, &journey->path, journey->parameters, journey->radius,
                                        survey->opening && (journey->done == 0)};
            defined = tg_survey_substep(&passage, survey, work);
        }
        if (defined) {
            tg_copy(journey->radius, work->flow.arc.radius, TG_NX);
            const int done = tg_within(journey->done, 0, TG_PHASES * TG_MOST_FINENESS);
            const int segment =
                tg_within((done * TG_SEGMENTS) / journey->total, 0, TG_SEGMENTS - 1);
            tg_end_substep(set, &work->flow.arc, segment, segment != journey->segment, work->start);
            journey->segment = segment;
            journey->done = done + 1;
        }
    }
    return defined;
}

bool tg_enclose_flow(const tg_set *set, const tg_parameters *parameters, const tg_survey *survey,
                     tg_certifier_work *work) {
    const tg_fineness fineness = parameters->fineness;
    tg_journey journey;
    journey.set = set;
    journey.path = *set;
    journey.parameters = parameters;
    journey.order = tg_within(fineness.order, 2, TG_MOST_FINENESS);
    divide_step(&journey, tg_within(fineness.substeps, 1, TG_MOST_FINENESS));
    for (int i = 0; i < TG_NX; ++i) {
        take(&journey, i, i, work);
        journey.wanted[i] =
            tg_state_is_curved[i] ||
            ((survey != NULL) && (tg_finite(survey->least[i]) || tg_finite(survey->most[i])));
    }
    bool defined =
        (fineness.substeps > 0) && (fineness.order > 1) && enclose_phase(&journey, 0, survey, work);
#if TG_PENDING > 0
    for (int i = TG_NM; i < TG_NX; ++i) {
        take(&journey, i, i + TG_NU, work);
    }
#endif
#if TG_PHASES > 1
    defined = defined && enclose_phase(&journey, 1, survey, work);
#endif
    for (int i = 0; i < TG_NX; ++i) {
        give_result(set, &work->start[i], &work->result[i]);
        defined = defined && tg_finite(work->start[i].size);
    }
    return defined;
}

bool tg_enclose_step(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work) {
    return tg_enclose_flow(set, parameters, NULL, work);
}

void tg_follow_step(tg_set *set, tg_real *score, tg_certifier_work *work) {
    for (int i = 0; i < TG_NX; ++i) {
        tg_copy(work->result[i].slope, work->start[i].slope, TG_WIDTH);
        work->result[i].error = work->start[i].slope[TG_FIRST_ERROR + i];
    }
    tg_set_advance(set, work->result, work->start, TG_CARRIED, score);
}
