/* A step of several stages, whose tape is the rate. Each stage is enclosed over the set of its own
 * argument. Its remainder becomes a new unknown, which later stages carry with its sign. The
 * largest become generators of the next set. */
#include "tg_coarse.h"
#include "tg_stage_rows.h"
#include "tg_stages.h"

TG_ONLY_IF(tg_carried_generators_have_room, (TG_FIRST_CARRIED + TG_CARRIED) <= TG_SPAN);

/* The radius of each unknown, and what underflow in a slope can do with them. */
typedef struct {
    tg_real radius[TG_SPAN];
    tg_real floor;
} tg_unknowns;

/* The unknowns that exist once `stages` stages are done, as a count of slopes. */
static inline int in_use(int stages) {
    return TG_FIRST_CARRIED + TG_PADDED(TG_INHERITED + (stages * TG_SOURCES));
}

static inline void add_slopes(tg_affine *to, tg_real weight, const tg_affine *from, int count) {
    for (int j = 0; j < count; j += TG_STRIDE) {
        tg_store(&to->slope[j], tg_load(&to->slope[j]) + (weight * tg_load(&from->slope[j])));
    }
}

static inline void clear_slopes(tg_affine *a) {
    for (int j = 0; j < TG_SPAN; j += TG_STRIDE) {
        tg_store(&a->slope[j], tg_vector_zero());
    }
}

/* Set `remainder` and `size` from the first `count` slopes. */
static inline void bound_sums(tg_affine *a, const tg_unknowns *unknowns, int count) {
    tg_vector sum[2] = {tg_vector_zero(), tg_vector_zero()};
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        sum[0] += tg_vector_abs(tg_load(&a->slope[j])) * tg_load(&unknowns->radius[j]);
    }
    for (int j = TG_WIDTH; j < count; j += TG_STRIDE) {
        sum[1] += tg_vector_abs(tg_load(&a->slope[j])) * tg_load(&unknowns->radius[j]);
    }
    a->remainder = tg_pad(tg_vector_total(sum[1]), TG_SPAN + TG_LANES);
    a->size = tg_pad(tg_vector_total(sum[0]) + a->remainder, TG_WIDTH + TG_LANES + 1);
}

static void add_unknown(tg_unknowns *unknowns, int j, tg_real radius, tg_affine *owner) {
    unknowns->radius[j] = radius;
    unknowns->floor = tg_above(unknowns->floor + (TG_TINY * radius));
    owner->slope[j] = TG_ONE;
}

/* The pools and generators in `start` have unknowns of radius 1, and its errors become unknowns
 * too. */
static void begin_substep(const tg_set *set, tg_unknowns *unknowns, tg_affine *start) {
    for (int j = 0; j < TG_SPAN; ++j) {
        const tg_real other = ((j >= TG_WIDTH) && (j < TG_FIRST_BOX)) ? TG_ONE : TG_ZERO;
        unknowns->radius[j] = (j < TG_NZ) ? set->radius[j] : other;
    }
    unknowns->floor = tg_above(set->floor + ((tg_real)(TG_POOLS + TG_CARRIED) * TG_TINY));
    for (int i = 0; (TG_SUBSTEPS > 1) && (i < TG_NX); ++i) {
        add_unknown(unknowns, TG_FIRST_BOX + i, start[i].error, &start[i]);
        start[i].error = TG_ZERO;
    }
}

/* Bound |slope . dz| for the states whose extent enters a remainder, and write the stage's rows. */
static void spread_states(const tg_set *set, const tg_affine *argument, bool first,
                          tg_real spread[TG_NX]) {
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *a = &argument[i];
        const bool wanted = tg_state_is_curved[i] && !first && !tg_has_stage_rows(set);
        spread[i] = wanted ? tg_set_spread(set, a->slope, a->size) : a->size;
    }
#if TG_STAGE_ROWS > 0
    if (tg_has_stage_rows(set)) {
        tg_make_stage_rows(set, argument, spread);
    }
#endif
}

/* Make the set of (argument, u, v, d). Its box also holds the rounding of a slope's way through the
 * frame and over the generators. */
static void frame_stage(const tg_set *set, const tg_affine *argument, bool first, tg_set *framed) {
    tg_real spread[TG_NX];
    spread_states(set, argument, first, spread);
    *framed = *set;
    framed->frame = argument;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *a = &argument[i];
        const tg_real rounding = (tg_real)(TG_NX + TG_NG + 2) * TG_ROUND * a->size;
        const tg_real extent =
            (tg_state_is_curved[i] && !first) ? (spread[i] + a->remainder) : a->size;
        framed->centre[i] = a->centre;
        framed->box[i] = tg_pad(a->remainder + a->error + rounding, 3);
        framed->radius[i] = tg_pad(extent + a->error, 2);
        framed->floor += TG_TINY * framed->radius[i];
    }
    framed->floor = tg_pad(framed->floor, TG_NX);
}

/* Rewrite the rate's forms from the stage's own argument to the unknowns of the substep. Each
 * form's error becomes a new unknown. It also holds TG_NX + 1 roundings of the size, for the
 * slopes' products. */
static void express_rate(int stage, const tg_set *framed, const tg_form *local,
                         tg_unknowns *unknowns, tg_affine *rate) {
    const tg_affine *argument = framed->frame;
    const tg_real floor = unknowns->floor;
    for (int i = 0; i < TG_SOURCES; ++i) {
        tg_affine *out = &rate[i];
        tg_real error = local[i].error + floor;
        tg_real size = local[i].size;
        clear_slopes(out);
        tg_copy(&out->slope[TG_NX], &local[i].slope[TG_NX], TG_NZ - TG_NX);
        for (int j = 0; j < TG_NX; ++j) {
            const tg_real slope = local[i].slope[j];
            if (slope != TG_ZERO) {
                add_slopes(out, slope, &argument[j], in_use(stage));
                error += tg_abs(slope) * argument[j].error;
                size += tg_abs(slope) * argument[j].size;
            }
        }
        error = tg_pad(error + ((tg_real)(TG_NX + 1) * TG_ROUND * size), TG_NX + 4);
        add_unknown(unknowns, TG_FIRST_REMAINDER + (stage * TG_SOURCES) + i, error, out);
        out->centre = local[i].centre;
        out->size = tg_pad(size + (TG_TWO * error), TG_NX + 2);
    }
}

/* Make the next stage's argument, or the substep's end. The changes are summed before they meet the
 * start, whose rounding then counts once. They have terms + 2 roundings, with the weights' own. */
static void combine_rates(int stage, const tg_unknowns *unknowns, tg_stages_work *work) {
    int n = tg_first_source_coupling[stage];
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *start = &work->start[i];
        tg_affine *out = &work->argument[i];
        const int first = n;
        tg_real change = TG_ZERO;
        tg_real magnitude = TG_ZERO;
        clear_slopes(out);
        while ((n < tg_first_source_coupling[stage + 1]) && (tg_source_couplings[n].row == i)) {
            const tg_real weight = tg_source_couplings[n].weight;
            const tg_affine *rate = &work->rate[tg_source_couplings[n].source];
            add_slopes(out, weight, rate, in_use(stage + 1));
            change += weight * rate->centre;
            magnitude += tg_abs(weight) * (tg_abs(rate->centre) + rate->size);
            ++n;
        }
        add_slopes(out, TG_ONE, start, in_use(0));
        out->centre = start->centre + change;
        bound_sums(out, unknowns, in_use(stage + 1));
        const int terms = n - first;
        const tg_real rounding =
            ((tg_real)(terms + 2) * magnitude) + tg_abs(out->centre) + out->size;
        out->error = tg_pad((TG_ROUND * rounding) + unknowns->floor, terms + 6);
    }
}

#if TG_POOLS > 0
/* Sharp sets pool nothing, since a pool is wider than its members in some directions. */
static void pool(const tg_set *set, int substep, tg_unknowns *unknowns, tg_affine *end) {
    if (!set->sharp) {
        tg_pool_remainders(substep, unknowns->radius, end);
        for (int i = 0; i < TG_NX; ++i) {
            bound_sums(&end[i], unknowns, TG_SPAN);
        }
    }
}
#endif

/* Score what boxing each unknown would cost, as in Girard's reduction. Returns a threshold above
 * which at most TG_CARRIED of them lie. Any choice is sound. */
static tg_real score_unknowns(const tg_affine *end, const tg_unknowns *unknowns, tg_real *score) {
    tg_real largest[TG_SPAN] = {0};
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real weight = TG_ONE / (end[i].size + tg_negligible[i]);
        for (int j = TG_FIRST_CARRIED; j < TG_SPAN; ++j) {
            const tg_real entry = weight * tg_abs(end[i].slope[j]) * unknowns->radius[j];
            score[j] += entry;
            largest[j] = tg_max(entry, largest[j]);
        }
    }
    for (int j = TG_FIRST_CARRIED; j < TG_SPAN; ++j) {
        score[j] -= largest[j];
    }
    return tg_threshold(&score[TG_FIRST_CARRIED], TG_SPAN - TG_FIRST_CARRIED, TG_SMALL_REMAINDER,
                        TG_CARRIED);
}

/* The end of a substep becomes the start of the next, with its unknowns as generators or as error.
 * The pools stay as they are. Returns the number of generators. */
static int end_substep(const tg_affine *end, const tg_unknowns *unknowns, tg_affine *start) {
    tg_real score[TG_SPAN] = {0};
    tg_real boxed[TG_SPAN]; /* each unknown's radius, or 0 if it becomes a generator */
    const tg_real threshold = (TG_CARRIED > 0) ? score_unknowns(end, unknowns, score) : TG_INF;
    int count = 0;
    for (int i = 0; i < TG_NX; ++i) {
        clear_slopes(&start[i]);
        tg_copy(start[i].slope, end[i].slope, TG_FIRST_CARRIED);
    }
    for (int j = TG_FIRST_CARRIED; j < TG_SPAN; ++j) {
        boxed[j] = unknowns->radius[j];
        if ((score[j] > threshold) && (count < TG_CARRIED)) {
            boxed[j] = TG_ZERO;
            for (int i = 0; i < TG_NX; ++i) {
                start[i].slope[TG_FIRST_CARRIED + count] = end[i].slope[j] * unknowns->radius[j];
            }
            ++count;
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_vector sum = tg_vector_zero();
        for (int j = TG_FIRST_CARRIED; j < TG_SPAN; j += TG_STRIDE) {
            sum += tg_vector_abs(tg_load(&end[i].slope[j])) * tg_load(&boxed[j]);
        }
        const tg_real error = tg_vector_total(sum) + end[i].error + (TG_ROUND * end[i].remainder);
        start[i].centre = end[i].centre;
        start[i].error = tg_pad(error, TG_SPAN + TG_LANES + 2);
        start[i].remainder = tg_pad(end[i].remainder + end[i].error, (2 * TG_SPAN) + TG_LANES + 12);
        start[i].size = tg_pad(end[i].size + end[i].error, (2 * TG_SPAN) + TG_LANES + 12);
    }
    return count;
}

/* Make `a` exactly z[j]. */
static inline void copy_element(const tg_set *set, int j, tg_affine *a) {
    clear_slopes(a);
    a->slope[j] = TG_ONE;
    a->centre = set->centre[j];
    a->error = TG_ZERO;
    a->remainder = TG_ZERO;
    a->size = set->radius[j];
}

static bool enclose_by_stages(const tg_step_task *task, tg_certifier_work *work, int *generators) {
    const tg_set *set = task->set;
    tg_stages_work *stages = &work->stages;
    tg_affine *start = stages->start;
    int count = 0;
    bool defined = true;
    for (int i = 0; i < TG_NX; ++i) {
        copy_element(set, i, &start[i]);
    }
    for (int m = 0; defined && (m < TG_SUBSTEPS); ++m) {
        tg_unknowns unknowns;
        begin_substep(set, &unknowns, start);
        for (int s = 0; defined && (s < TG_STAGES); ++s) {
            tg_set framed;
            frame_stage(set, (s == 0) ? start : stages->argument, (m + s) == 0, &framed);
            defined = tg_enclose(&tg_function_dynamics, &framed, &task->parameters, work);
            express_rate(s, &framed, work->result, &unknowns, &stages->rate[s * TG_SOURCES]);
            combine_rates(s, &unknowns, stages);
            TG_TALLY(work, (tg_real)TG_WORK_DYNAMICS + TG_RATE_STAGE +
                               tg_passes_work(set, TG_WORK_CURVED));
        }
#if TG_POOLS > 0
        pool(set, m, &unknowns, stages->argument);
#endif
        count = end_substep(stages->argument, &unknowns, start);
    }
    for (int i = 0; i < TG_PENDING; ++i) {
        copy_element(set, TG_NM + TG_NU + i, &start[TG_NM + i]);
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_form *result = &work->result[i];
        tg_copy(result->slope, start[i].slope, TG_WIDTH);
        result->centre = start[i].centre;
        result->error = task->forms_only ? start[i].remainder : start[i].error;
        result->size = start[i].size;
        result->spread = start[i].size;
        result->range = tg_iv(-TG_INF, TG_INF);
        defined = defined && tg_finite(tg_abs(result->centre) + result->size);
    }
    *generators = task->forms_only ? 0 : count;
    return defined;
}

tg_step_result tg_enclose_step(const tg_step_task *task, tg_certifier_work *work) {
    tg_step_result result = {0};
    result.image.state = work->result;
    for (int i = 0; i < TG_NX; ++i) {
        result.image.generator[i] = &work->stages.start[i].slope[TG_FIRST_CARRIED];
    }
    result.effort = task->set->sharp ? TG_FINE_EFFORT : tg_enclose_coarsely(task, work);
    result.defined = (result.effort != TG_FINE_EFFORT) ||
                     enclose_by_stages(task, work, &result.image.generators);
    return result;
}
