/* A step of several stages, whose tape is the rate. Each stage is enclosed over the set of its own
 * argument. Its remainder becomes a new unknown, which later stages carry with its sign. */
#include "tg_scheme.h"
#include "tg_tightening.h"

/* The radius of each unknown, and what underflow in a slope can do with them. */
typedef struct {
    tg_real radius[TG_SPAN];
    tg_real floor;
} tg_unknowns;

/* The unknowns that exist once `stages` stages are done, as a count of slopes. */
static inline int in_use(int stages) {
    return TG_WIDTH + TG_PADDED((stages + 1) * TG_NX);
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

static inline void measure(tg_affine *a, const tg_unknowns *unknowns, int count) {
    tg_vector sum[2] = {tg_vector_zero(), tg_vector_zero()};
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        sum[0] += tg_vector_abs(tg_load(&a->slope[j])) * tg_load(&unknowns->radius[j]);
    }
    for (int j = TG_WIDTH; j < count; j += TG_STRIDE) {
        sum[1] += tg_vector_abs(tg_load(&a->slope[j])) * tg_load(&unknowns->radius[j]);
    }
    a->loose = tg_pad(tg_vector_total(sum[1]), TG_SPAN + TG_LANES);
    a->size = tg_pad(tg_vector_total(sum[0]) + a->loose, TG_WIDTH + TG_LANES + 1);
}

static void add_unknown(tg_unknowns *unknowns, int j, tg_real radius, tg_affine *owner) {
    unknowns->radius[j] = radius;
    unknowns->floor = tg_above(unknowns->floor + (TG_TINY * radius));
    owner->slope[j] = TG_ONE;
}

/* The substep starts from the forms `from`, whose errors are its first unknowns. */
static void begin(const tg_set *set, const tg_form *from, tg_unknowns *unknowns, tg_affine *start) {
    for (int j = 0; j < TG_SPAN; ++j) {
        unknowns->radius[j] = (j < TG_NZ) ? set->radius[j] : TG_ZERO;
    }
    unknowns->floor = set->floor;
    for (int i = 0; i < TG_NX; ++i) {
        clear_slopes(&start[i]);
        tg_copy(start[i].slope, from[i].slope, TG_WIDTH);
        add_unknown(unknowns, TG_WIDTH + i, from[i].error, &start[i]);
        start[i].centre = from[i].centre;
        start[i].error = TG_ZERO;
        start[i].loose = from[i].error;
        start[i].size = tg_above(from[i].size + from[i].error);
    }
}

/* The set of (argument, u, v, d). Its `loose` also holds the rounding of a slope's way through the
 * frame and over the generators. */
static void frame(const tg_set *set, const tg_affine *argument, tg_set *framed) {
    *framed = *set;
    framed->frame = argument;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *a = &argument[i];
        const tg_real rounding = (tg_real)(TG_NX + TG_NG + 2) * TG_ROUND * a->size;
        const tg_real reach =
            tg_state_is_curved[i] ? (tg_set_spread(set, a->slope, a->size) + a->loose) : a->size;
        framed->centre[i] = a->centre;
        framed->loose[i] = tg_pad(a->loose + a->error + rounding, 3);
        framed->radius[i] = tg_pad(reach + a->error, 2);
        framed->floor += TG_TINY * framed->radius[i];
    }
    framed->floor = tg_pad(framed->floor, TG_NX);
}

/* From the rate's forms in the stage's own argument to the unknowns of the substep. */
static void carry(int stage, const tg_set *framed, const tg_form *local, tg_unknowns *unknowns,
                  tg_affine *rate) {
    const tg_affine *argument = framed->frame;
    const tg_real floor = unknowns->floor;
    for (int i = 0; i < TG_NX; ++i) {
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
        add_unknown(unknowns, TG_WIDTH + ((stage + 1) * TG_NX) + i, error, out);
        out->centre = local[i].centre;
        out->size = tg_pad(size + (TG_TWO * error), TG_NX + 2);
    }
}

/* The next stage's argument, or the substep's end. The changes are summed before they meet the
 * start, whose rounding then counts once. */
static void couple(int stage, const tg_unknowns *unknowns, tg_certifier_work *work) {
    int n = tg_first_coupling[stage];
    for (int i = 0; i < TG_NX; ++i) {
        const tg_affine *start = &work->start[i];
        tg_affine *out = &work->argument[i];
        const int first = n;
        tg_real change = TG_ZERO;
        tg_real magnitude = TG_ZERO;
        clear_slopes(out);
        while ((n < tg_first_coupling[stage + 1]) && (tg_couplings[n].row == i)) {
            const tg_real weight = tg_couplings[n].weight;
            const tg_affine *rate = &work->rate[tg_couplings[n].source];
            add_slopes(out, weight, rate, in_use(stage + 1));
            change += weight * rate->centre;
            magnitude += tg_abs(weight) * (tg_abs(rate->centre) + rate->size);
            ++n;
        }
        add_slopes(out, TG_ONE, start, in_use(0));
        out->centre = start->centre + change;
        measure(out, unknowns, in_use(stage + 1));
        const int terms = n - first;
        const tg_real rounding =
            ((tg_real)(terms + 2) * magnitude) + tg_abs(out->centre) + out->size;
        out->error = tg_pad((TG_ROUND * rounding) + unknowns->floor, terms + 6);
    }
}

static void conclude(const tg_affine *end, tg_form *result) {
    for (int i = 0; i < TG_NX; ++i) {
        tg_copy(result[i].slope, end[i].slope, TG_WIDTH);
        result[i].centre = end[i].centre;
        result[i].error = tg_above(end[i].loose + end[i].error);
        result[i].size = end[i].size;
        result[i].spread = end[i].size;
        result[i].range = tg_iv(-TG_INF, TG_INF);
    }
}

bool tg_enclose_step(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work) {
    tg_form *result = work->result;
    bool defined = true;
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_WIDTH; ++j) {
            result[i].slope[j] = (i == j) ? TG_ONE : TG_ZERO;
        }
        result[i].centre = set->centre[i];
        result[i].error = TG_ZERO;
        result[i].size = set->radius[i];
    }
    for (int m = 0; defined && (m < TG_SUBSTEPS); ++m) {
        tg_unknowns unknowns;
        begin(set, result, &unknowns, work->start);
        for (int s = 0; defined && (s < TG_STAGES); ++s) {
            tg_set framed;
            frame(set, (s == 0) ? work->start : work->argument, &framed);
            defined = tg_enclose(&tg_function_dynamics, &framed, parameters, work);
            carry(s, &framed, result, &unknowns, &work->rate[s * TG_NX]);
            couple(s, &unknowns, work);
        }
        conclude(work->argument, result);
    }
    for (int i = 0; i < TG_NX; ++i) {
        defined = defined && tg_finite(tg_abs(result[i].centre) + result[i].error + result[i].size);
    }
    return defined;
}
