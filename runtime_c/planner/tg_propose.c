/* Algorithm 2: the optimiser proposes, the certifier decides. */
#include "../guard/tg_supervisor.h"

#include "../reach/tg_certifier.h"

/* How many steps of a warm start get sets of their own. */
#define TG_NEAR_STEPS 4
#define TG_RETREATS 3
#define TG_CHECKPOINT 12 /* steps after its start */
#define TG_SLIGHT_OVERRUN TG_REAL(1e-3)
#define TG_MOST_CAUTION TG_REAL(1e5)
#define TG_LEAST_CAUTION TG_REAL(0.01)
#define TG_SET_COST_BLOCKS 100

/* One call's search. */
typedef struct {
    const tg_task *task;
    bool measured;
    tg_real price; /* the most that a plan may cost, to be stored */
    tg_real law;   /* what the stored law would cost from here */
    bool adopted;
    bool inherited;  /* the first iterate has the stored plan's gains and sets */
    int failed_at;   /* the step at which the latest certificate failed, or TG_N */
    int checkpoint;  /* of the next certificate */
    tg_real overrun; /* of the last candidate, if that was not valid; else infinite */
    tg_real caution; /* what would have kept the first of those nearer to the stored plan */
} tg_search;

/* What is fact, the candidate's start, origin and held input, is set here and not taken from the
 * optimiser. */
static void anchor(const tg_task *task, bool measured, tg_plan *plan) {
    plan->start = task->start;
    tg_anchor(plan, task->origin, task->held, measured);
}

/* Certify the candidate with the gains that it has, and store it if it is valid and cheap enough.
 * So many later plans as `life` may then keep those gains. */
static tg_verdict submit(tg_controller *controller, tg_search *search, int life) {
    const tg_task *task = search->task;
    tg_plan *plan = &controller->candidate;
    anchor(task, search->measured, plan);
    const bool cheap = (plan->cost <= search->price) || !(search->price <= TG_HUGE);
    const tg_verdict verdict = tg_adopt_rows_if_valid(
        controller, task->previous, TG_N, (tg_effort){search->checkpoint, false}, cheap);
    search->failed_at = (verdict.valid == 0) ? tg_within(verdict.step, task->start, TG_N) : TG_N;
    if (cheap && (verdict.valid != 0)) {
        controller->gain_life = life;
        search->adopted = true;
        search->price = plan->cost;
        search->law = plan->cost;
    }
    return verdict;
}

static void appraise(const tg_task *task, tg_plan *plan) {
    plan->start = task->start;
    plan->cost = tg_plan_cost(task->data, plan, task->previous);
}

static tg_verdict submit_inherited(tg_controller *controller, tg_search *search) {
    return submit(controller, search, tg_within(controller->gain_life, 1, TG_GAIN_LIFE) - 1);
}

static tg_verdict judge(tg_controller *controller, tg_search *search) {
    tg_load_gains(controller, NULL, &controller->candidate);
    return submit(controller, search, TG_GAIN_LIFE);
}

/* A step that went as its linear model said has hardly changed that model, nor the gains that go
 * with it. They are still renewed now and then. In a window, only a loop's gain suits new rows. */
static bool gains_still_suit(const tg_controller *controller, const tg_search *search,
                             tg_sl_outcome outcome) {
    return (TG_LOOPS || !TG_RECEDING) && search->inherited && (outcome == TG_SL_SETTLED) &&
           (controller->gain_life > 0) && !tg_has_moved(controller);
}

/* The first reference, with its tightening. It is stored only to restore a lost guarantee. */
static void first_reference(tg_controller *controller, tg_search *search) {
    const tg_task *task = search->task;
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    const bool lost = !tg_holds(&controller->mission);
    const bool resumed = controller->unfinished != 0;
    const int near = task->start + TG_NEAR_STEPS;
    tg_warm_start(task, resumed ? candidate : stored, candidate);
    appraise(task, candidate);
    if (!lost && !resumed && (stored->start >= (task->start - 1)) && (near < TG_N)) {
        /* Further ahead, or far from the limits, the sets of a plan made one step ago are as good,
         * and cost nothing. */
        tg_inherit_sets(task, stored, candidate);
        search->inherited = true;
        anchor(task, search->measured, candidate);
        const int last =
            TG_CONTINUOUS ? near
                          : tg_within(tg_last_close_step(task, candidate, near), task->start, near);
        tg_charge(task->meter, tg_certifying_work(task->data), (last - task->start) + 1);
        tg_charge_steps(task, TG_WORK_TRIAL);
        const tg_start start = tg_start_of(task->data, candidate, task->previous);
        tg_preview_sets(task->data, candidate, &start, last, &controller->shared.certifier);
        const bool far = !TG_LOOPS && ((task->start + (2 * TG_CHECKPOINT)) < TG_N);
        search->checkpoint = far ? (task->start + TG_CHECKPOINT) : TG_N;
    } else {
        search->price = lost ? TG_INF : -TG_INF;
        (void)judge(controller, search);
    }
    const tg_real law = resumed ? tg_predict_law(task, stored).merit : candidate->cost;
    /* Only tg_step holds a rescued plan to its cost: the first plan's search needs dearer ones.
     * Without a loop, a new plan's longer promise is worth any cost. */
    const bool any = (TG_RECEDING && !TG_LOOPS) || (lost && !(search->adopted && search->measured));
    search->price = any ? TG_INF : law;
    search->law = law;
}

/* The optimiser gave nothing that is both valid and cheaper, but part of the way there may be.
 * Failing that, the stored law is the best that is known: certified from here, its sets are
 * smaller. The candidate is then put back, to be resumed. None of these needs sets beyond a
 * failure. */
static void retreat(tg_controller *controller, tg_search *search) {
    const tg_task *task = search->task;
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    for (int i = 0; (i < TG_RETREATS) && (candidate->cost < search->price) && !tg_must_stop(task);
         ++i) {
        if ((i == 0) && tg_has_moved(controller)) {
            /* So short a retreat may still lead into the candidate's own loop. */
            tg_blend(task, candidate, stored, TG_REAL(0.25), candidate);
        } else {
            tg_blend(task, stored, candidate, TG_HALF, candidate);
        }
        appraise(task, candidate);
        search->checkpoint = search->failed_at;
        (void)judge(controller, search);
    }
    if (!search->adopted && !tg_must_stop(task)) {
        tg_warm_start(task, stored, candidate);
        tg_inherit_sets(task, stored, candidate);
        appraise(task, candidate);
        search->price = candidate->cost;
        search->checkpoint = search->failed_at;
        (void)submit_inherited(controller, search);
    }
    tg_recall_step(task, &controller->optimiser, candidate);
}

/* How far the candidate's boxes pass the limits, in units of scale. */
static tg_real overrun(const tg_task *task, const tg_plan *plan) {
    tg_real most = TG_ZERO;
    for (int k = task->start; k <= TG_N; ++k) {
        for (int j = 0; j < TG_NY; ++j) {
            const tg_real past = tg_max(task->data->lower[tg_row_of(k)][j] - plan->lower[k][j],
                                        plan->upper[k][j] - task->data->upper[tg_row_of(k)][j]);
            most = tg_is_enforced(j, k, task->start) ? tg_max(past / task->scale[j], most) : most;
            most = tg_max(tg_overrun_of_path(task, plan, k, j), most);
        }
    }
    return tg_min(most, TG_HUGE);
}

/* The damping under which the same saving would buy a quarter of the way to the candidate. */
static tg_real damping_for(const tg_search *search, const tg_plan *from, const tg_plan *to) {
    const tg_task *task = search->task;
    tg_real length = TG_TINY;
    for (int k = task->start; k < TG_N; ++k) {
        for (int j = 0; j < TG_NXU; ++j) {
            const tg_real step = (j < TG_NX) ? (to->x[k][j] - from->x[k][j])
                                             : (to->u[k][j - TG_NX] - from->u[k][j - TG_NX]);
            length += tg_wariness(task, k) * (step / task->scale[j]) * (step / task->scale[j]);
        }
    }
    const tg_real damping = (TG_REAL(4.0) * (search->law - to->cost)) / (task->cost_scale * length);
    return tg_clamp(damping, TG_ZERO, TG_MOST_CAUTION);
}

/* An iteration freezes the sets, and a long step may change them so much that the next goes further
 * astray. Then start again from the stored law, with shorter steps. False if those would not help.
 */
static bool keep_course(tg_controller *controller, tg_search *search, const tg_verdict *verdict) {
    const tg_task *task = search->task;
    tg_plan *candidate = &controller->candidate;
    const tg_plan *stored = &controller->mission.plan;
    const tg_real before = search->overrun;
    const bool missed = (verdict->valid == 0) && (!TG_LOOPS || (verdict->step < TG_N));
    search->overrun = missed ? overrun(task, candidate) : TG_INF;
    if (missed && !tg_finite(before)) {
        search->caution = damping_for(search, stored, candidate);
    }
    const bool astray = missed && ((search->overrun >= TG_HUGE) ||
                                   (search->overrun > tg_max(TG_HALF * before, TG_SLIGHT_OVERRUN)));
    const bool hopeful = search->caution > controller->caution;
    if (astray && hopeful) {
        controller->caution = search->caution;
        search->overrun = TG_INF;
        tg_optimiser_reset(&controller->optimiser);
        tg_warm_start(task, stored, candidate);
        tg_inherit_sets(task, stored, candidate);
        appraise(task, candidate);
    }
    return !astray || hopeful;
}

static bool is_ample(const tg_budget *budget) {
    return budget->iterations > TG_DEFAULT_ITERATIONS;
}

/* Under caution, the usual budget ends at the first gain, and leaves the rest to the next step. A
 * larger one asks for the optimum now, so each valid plan relaxes the caution. */
static bool is_enough(tg_controller *controller, const tg_search *search,
                      const tg_verdict *verdict) {
    const bool ample = is_ample(search->task->budget);
    if (ample && (verdict->valid != 0)) {
        controller->caution *= TG_REAL(0.25);
    }
    return !ample && search->adopted && (controller->caution > TG_ZERO);
}

/* The first iterate mostly fails, if at all, in its early steps. Its certificate then stops, and
 * the stored plan's sets stand in for the rest again. */
static bool was_stopped(tg_controller *controller, tg_search *search, const tg_verdict *verdict) {
    const bool stopped = (search->checkpoint < TG_N) && tg_stops_at(verdict, search->checkpoint) &&
                         tg_finite(verdict->amount);
    if (stopped) {
        tg_continue_sets(search->task, &controller->mission.plan, search->checkpoint,
                         &controller->candidate);
    }
    return stopped;
}

/* Work that was cut short is resumed by the next call, but not for ever without a valid plan. */
static int age_of_work(const tg_controller *controller, const tg_task *task, bool improved) {
    const int age = improved ? 1 : (tg_within(controller->unfinished, 0, TG_N) + 1);
    const bool hopeful =
        (age <= TG_N) && ((age * task->budget->iterations) <= (2 * TG_DEFAULT_ITERATIONS));
    return hopeful ? age : 0;
}

/* It goes on past the first valid plan while the cost still falls. */
tg_progress tg_optimise_valid_plan(tg_controller *controller, const tg_task *task, bool measured) {
    tg_progress progress = {0, 0, 0};
    if ((task->budget->iterations > 0) && !tg_must_stop(task)) {
        const bool held = tg_holds(&controller->mission);
        tg_plan *candidate = &controller->candidate;
        tg_search search = {task,  measured, TG_INF, TG_INF, false,
                            false, TG_N,     TG_N,   TG_INF, TG_ZERO};
        const bool wary = held && (controller->caution > TG_LEAST_CAUTION);
        controller->caution = wary ? (TG_REAL(0.7) * controller->caution) : TG_ZERO;
        /* The first plan's multipliers suit only data for which it is valid, and its window. */
        if (held && (controller->untried != 0) && (tg_step_index(controller) <= 1)) {
            tg_optimiser_start(&controller->optimiser);
        }
        controller->untried = 0;
        first_reference(controller, &search);
        const bool rescued = search.adopted;
        search.adopted = false;
        bool done = false;
        bool failed = false;
        bool moved = false;
        while (!done && !failed && (progress.iterations < task->budget->iterations)) {
            tg_task careful = *task;
            careful.caution = controller->caution;
            careful.routine = held && (progress.iterations == 0) && !is_ample(task->budget);
            const tg_sl_outcome outcome = tg_iterate(controller, &careful);
            ++progress.iterations;
            failed = outcome == TG_SL_FAILED;
            if (outcome >= TG_SL_MOVED) {
                moved = true;
                appraise(task, candidate);
                done = (outcome >= TG_SL_SETTLED) && (candidate->cost > search.price);
                if (!done) {
                    const bool keep =
                        careful.routine && gains_still_suit(controller, &search, outcome);
                    const tg_verdict verdict =
                        keep ? submit_inherited(controller, &search) : judge(controller, &search);
                    tg_heed(controller, &verdict);
                    const bool enough =
                        is_enough(controller, &search, &verdict) || (outcome == TG_SL_SETTLED);
                    done = ((verdict.valid != 0) && enough) || (outcome == TG_SL_STUCK);
                    done = done || (held && !was_stopped(controller, &search, &verdict) &&
                                    !keep_course(controller, &search, &verdict));
                }
            }
            search.checkpoint = TG_N;
        }
        if (held && moved && !search.adopted && !failed) {
            retreat(controller, &search);
        }
        const bool cut_short = !done && (!failed || tg_must_stop(task));
        controller->unfinished = cut_short ? age_of_work(controller, task, search.adopted) : 0;
        progress.adopted = (search.adopted || rescued) ? 1 : 0;
        if (search.adopted && (controller->tuning.sensitivity != 0) && !tg_must_stop(task)) {
            const tg_trial_room room = {task->data,
                                        task->previous,
                                        &controller->weights,
                                        &controller->optimiser,
                                        candidate,
                                        &controller->shared.certifier,
                                        task->meter,
                                        TG_SET_COST_BLOCKS};
            tg_update_set_cost(&room, &controller->mission.plan, TG_REAL(0.25), task->budget,
                               &controller->tuning);
            controller->unfinished = 0;
        }
    }
    return progress;
}
