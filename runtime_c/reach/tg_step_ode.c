/* A step of the differential equation. For each substep an a priori enclosure is guessed: a set
 * that holds the whole path. The rate is enclosed over it, which gives a linear inclusion, and that
 * is solved. If the solution lies strictly within the guess, no path can leave it, which is
 * Picard's test. */
#include "tg_ode.h"

#include "tg_coarseness.h"
#include "tg_constant.h"

/* A step under way. */
typedef struct {
    const tg_step_task *task;
    const tg_set *set;     /* the task's */
    bool wanted[TG_NX];    /* the radii that are worth a pass over the generators */
    tg_real radius[TG_NX]; /* of the present substep's start */
    tg_set path;           /* the a priori enclosure */
    int order;
    int phase;
    int substeps[TG_PHASES];
    int total; /* the substeps of all phases */
    int done;
    int segment; /* that of the last substep that is done; it never goes back */
} tg_ode_step;

/* Solve the present inclusion, and give the solution's end its radii. */
static bool solve_with_radii(const tg_ode_step *step, const bool *wanted, tg_certifier_work *work) {
    tg_solution *solution = &work->ode.solution;
    const bool solved = tg_solve_inclusion(step->set, step->order, &work->ode);
    for (int i = 0; solved && (i < TG_NX); ++i) {
        const tg_affine *end = &solution->end[i];
        solution->radius[i] =
            wanted[i] ? tg_above(tg_set_spread(step->set, end->slope, end->size) + end->remainder)
                      : end->size;
    }
    TG_TALLY(work, ((tg_real)(step->order + TG_TERMS_BESIDES) * TG_RATE_SERIES_TERM) +
                       tg_passes_work(step->set, TG_WORK_CURVED));
    return solved;
}

static tg_interval box_of(const tg_ode_step *step, int i, const tg_certifier_work *work) {
    const tg_solution *solution = &work->ode.solution;
    return tg_chord_range(tg_iv_around(work->ode.start[i].centre, step->radius[i]),
                          tg_iv_around(solution->end[i].centre, solution->radius[i]),
                          solution->chord_deviation[i]);
}

/* How far one end of the chord can be from frame . dz. */
static inline tg_real distance_from_frame(const tg_set *set, const tg_affine *end,
                                          const tg_affine *frame) {
    tg_real gap[TG_WIDTH] TG_ALIGNED;
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_store(&gap[j], tg_load(&end->slope[j]) - tg_load(&frame->slope[j]));
    }
    return tg_abs(end->centre - frame->centre) + end->remainder + tg_size_over_box(gap, set);
}

/* How far the whole path of state i can be from frame . dz. */
static tg_real path_from_frame(const tg_set *set, int i, const tg_certifier_work *work) {
    const tg_solution *solution = &work->ode.solution;
    const tg_affine *frame = &work->ode.frame[i];
    const tg_real chord = tg_max(distance_from_frame(set, &work->ode.start[i], frame),
                                 distance_from_frame(set, &solution->end[i], frame));
    const tg_real deviation =
        tg_max(solution->chord_deviation[i].hi, -solution->chord_deviation[i].lo);
    return tg_pad(chord + (TG_REAL(0.25) * deviation) + set->floor, TG_NZ + TG_LANES + 7);
}

/* Guess an a priori enclosure: the present solution, with a margin. */
static void guess_enclosure(tg_ode_step *step, const tg_real inflation[TG_NX],
                            tg_certifier_work *work) {
    const tg_solution *solution = &work->ode.solution;
    tg_real radius[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        tg_affine *frame = &work->ode.frame[i];
        const tg_interval box = box_of(step, i, work);
        const tg_real travel = tg_abs(solution->end[i].centre - work->ode.start[i].centre);
        tg_real margin = (TG_MARGIN_TRAVEL * travel) + (TG_MARGIN_ERROR * solution->end[i].error);
        for (int j = 0; j < TG_SPAN; ++j) {
            frame->slope[j] =
                (j < TG_NZ) ? (TG_HALF * (work->ode.start[i].slope[j] + solution->end[i].slope[j]))
                            : TG_ZERO;
        }
        margin += TG_MARGIN_NEGLIGIBLE * tg_negligible[i];
        frame->centre = tg_iv_mid(box);
        radius[i] = tg_iv_radius_about(box, frame->centre);
        margin = inflation[i] * (margin + (TG_MARGIN_RADIUS * radius[i]));
        radius[i] += tg_state_is_curved[i] ? margin : (TG_LINEAR_MARGINS * margin);
        const tg_real remainder = path_from_frame(step->set, i, work);
        tg_bound_sums(frame, step->set,
                      remainder + margin + (inflation[i] * TG_MARGIN_TRAVEL * remainder));
    }
    tg_frame_set(step->set, work->ode.frame, radius, &step->path);
}

/* Picard's test, which NaN fails. It raises the inflation of each state that does not fit. */
static bool holds_path(const tg_ode_step *step, tg_real inflation[TG_NX],
                       const tg_certifier_work *work) {
    const tg_set *path = &step->path;
    bool inside = true;
    for (int i = 0; i < TG_NX; ++i) {
        const bool fits =
            (tg_iv_radius_about(box_of(step, i, work), path->centre[i]) < path->radius[i]) &&
            (path_from_frame(step->set, i, work) < work->ode.frame[i].remainder);
        inflation[i] *= fits ? TG_ONE : TG_MARGIN_GROWTH;
        inside = inside && fits;
    }
    return inside;
}

static bool linearise(const tg_ode_step *step, const tg_set *over, tg_certifier_work *work) {
    const bool defined = tg_enclose(&tg_function_dynamics, over, &step->task->parameters, work);
    tg_release_constants(over, work->result);
    tg_make_inclusion(over, work->result, step->phase, step->substeps[step->phase],
                      &work->ode.inclusion);
    TG_TALLY(work, (tg_real)TG_WORK_DYNAMICS + TG_RATE_INCLUSION);
    return defined;
}

/* The last inclusion that was made predicts the path, for the first guess. */
static bool enclose_substep(tg_ode_step *step, tg_certifier_work *work) {
    bool going = solve_with_radii(step, tg_state_is_curved, work);
    bool proved = false;
    tg_real inflation[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        inflation[i] = TG_ONE;
    }
    for (int i = 0; going && !proved && (i < TG_PICARD_TRIES); ++i) {
        guess_enclosure(step, inflation, work);
        going = linearise(step, &step->path, work) && solve_with_radii(step, step->wanted, work);
        proved = going && holds_path(step, inflation, work);
    }
    return proved;
}

/* The form of state i at the end of the step, which holds together with its generators. */
static void make_form(const tg_affine *end, int i, tg_form *result) {
    tg_copy(result->slope, end->slope, TG_WIDTH);
    result->centre = end->centre;
    result->error = end->slope[TG_FIRST_ERROR + i];
    result->size = tg_pad(end->size, TG_CARRIED + 2);
    result->spread = result->size;
    result->range = tg_iv(-TG_INF, TG_INF);
}

/* Make that form hold alone. The sum of a disturbance's generators becomes its slope, and all that
 * remains becomes the error. */
static void absorb_generators(const tg_set *set, const tg_affine *end, tg_form *result) {
    tg_real rest[TG_SPAN];
    tg_real error = TG_REAL(3.0) * TG_ROUND * end->remainder;
    tg_copy(rest, end->slope, TG_SPAN);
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
    result->error = tg_pad(error + set->floor, TG_SPAN + 2);
}

/* Let state i start as exactly z[j]. */
static void copy_element(tg_ode_step *step, int i, int j, tg_certifier_work *work) {
    static const tg_affine none = {0};
    work->ode.start[i] = none;
    work->ode.start[i].slope[j] = TG_ONE;
    work->ode.start[i].centre = step->set->centre[j];
    work->ode.start[i].size = step->set->radius[j];
    step->radius[i] = step->set->radius[j];
}

/* The substeps of each phase are about as long as those of a whole step would be. */
static void divide_step(tg_ode_step *step, int substeps) {
    step->total = 0;
    step->done = 0;
    step->segment = -1;
    for (int phase = 0; phase < TG_PHASES; ++phase) {
        const tg_real fewer = TG_NEARLY_ONE * tg_phase_length[phase] * (tg_real)substeps;
        step->substeps[phase] = (int)fewer + 1;
        step->total += step->substeps[phase];
    }
}

static bool enclose_phase(tg_ode_step *step, int phase, tg_path_boxes *boxes,
                          tg_certifier_work *work) {
    const tg_set *set = step->set;
    const bool later = (TG_PHASES > 1) && (phase > 0);
    step->phase = phase;
    if (later) {
        tg_frame_set(set, work->ode.start, step->radius, &step->path);
    }
    bool defined = linearise(step, later ? &step->path : set, work);
    for (int m = 0; defined && (m < step->substeps[phase]); ++m) {
        defined = enclose_substep(step, work);
        if (defined && !step->task->forms_only) {
            const tg_enclosed_substep substep = {step->task, &step->path, step->radius,
                                                 step->task->opening && (step->done == 0)};
            defined = tg_cover_substep(&substep, boxes, work);
            TG_TALLY(work,
                     TG_RATE_SUBSTEP + tg_passes_work(set, (2 * TG_NH) + (TG_NX - TG_WORK_CURVED)));
        }
        if (defined) {
            tg_copy(step->radius, work->ode.solution.radius, TG_NX);
            const int done = tg_within(step->done, 0, TG_PHASES * TG_MOST_FINENESS);
            const int segment = tg_within((done * TG_SEGMENTS) / step->total, 0, TG_SEGMENTS - 1);
            tg_end_substep(set, &work->ode.solution, segment, segment != step->segment,
                           work->ode.start);
            step->segment = segment;
            step->done = done + 1;
        }
    }
    return defined;
}

/* Leave the end of the step in the workspace's start. */
static bool enclose_phases(const tg_step_task *task, int substeps, tg_path_boxes *boxes,
                           tg_certifier_work *work) {
    const tg_fineness fineness = task->parameters.fineness;
    tg_ode_step step;
    step.task = task;
    step.set = task->set;
    step.path = *task->set;
    step.order = tg_within(fineness.order, 2, TG_MOST_FINENESS);
    divide_step(&step, substeps);
    for (int j = 0; j < TG_NY; ++j) {
        boxes->lower[j] = TG_INF;
        boxes->upper[j] = -TG_INF;
    }
    for (int i = 0; i < TG_NX; ++i) {
        copy_element(&step, i, i, work);
        step.wanted[i] =
            tg_state_is_curved[i] ||
            (!task->forms_only && (tg_finite(task->lower[i]) || tg_finite(task->upper[i])));
    }
    bool defined =
        (fineness.substeps > 0) && (fineness.order > 1) && enclose_phase(&step, 0, boxes, work);
    for (int i = 0; i < TG_PENDING; ++i) {
        copy_element(&step, TG_NM + i, TG_NM + TG_NU + i, work);
    }
    for (int phase = 1; phase < TG_PHASES; ++phase) {
        defined = defined && enclose_phase(&step, phase, boxes, work);
    }
    return defined;
}

static tg_real beyond_limits(const tg_step_task *task, const tg_path_boxes *boxes, int j) {
    return tg_max(tg_max(boxes->upper[j] - task->upper[j], task->lower[j] - boxes->lower[j]),
                  TG_ZERO);
}

/* How far a state's path passes its limits counts as a remainder. A constraint's must keep them,
 * and so must a state's in an early step: which steps are coarse changes from one tube to the next,
 * and there the plan cannot back off. */
static bool are_losses_small(const tg_step_task *task, const tg_path_boxes *boxes,
                             const tg_affine *end) {
    const int first = tg_pair_of(TG_ND - TG_NCONST, 0); /* after the disturbances' channels */
    bool small = true;
    for (int i = 0; i < TG_NM; ++i) {
        tg_real radius = tg_compared_radius(task->set, i);
        tg_real loss = beyond_limits(task, boxes, i);
        for (int j = TG_WIDTH; j < TG_SPAN; ++j) {
            radius += (j < first) ? tg_abs(end[i].slope[j]) : TG_ZERO;
            loss += (j < first) ? TG_ZERO : tg_abs(end[i].slope[j]);
        }
        small = small && (loss <= (tg_coarse_tolerance(task->set) * radius));
    }
    for (int j = task->early ? 0 : TG_NXU; j < TG_NY; ++j) {
        small = small && (beyond_limits(task, boxes, j) <= TG_ZERO);
    }
    return small;
}

/* A tube first tries fewer substeps, but in the step that is applied first. */
tg_step_result tg_enclose_step(const tg_step_task *task, tg_certifier_work *work) {
    tg_step_result result = {0};
    const int substeps = tg_within(task->parameters.fineness.substeps, 1, TG_MOST_FINENESS);
    const int fewer = (substeps + (TG_COARSE_SUBSTEPS - 1)) / TG_COARSE_SUBSTEPS;
    const bool tried = (fewer < substeps) && (task->set->coarsening > TG_ZERO) &&
                       (task->set->effort != TG_FINE_EFFORT) && !task->opening;
    const bool coarse = tried && enclose_phases(task, fewer, &result.path, work) &&
                        are_losses_small(task, &result.path, work->ode.start);
    bool defined = coarse || enclose_phases(task, substeps, &result.path, work);
    result.effort = (coarse || task->opening) ? TG_COARSE_EFFORT : TG_FINE_EFFORT;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *end = &work->ode.start[i];
        make_form(end, i, &work->result[i]);
        if (task->forms_only) {
            absorb_generators(task->set, end, &work->result[i]);
        }
        result.image.generator[i] = &end->slope[TG_WIDTH];
        defined = defined && tg_finite(end->size);
    }
    result.defined = defined;
    result.image.state = work->result;
    result.image.generators = task->forms_only ? 0 : TG_CARRIED;
    return result;
}
