#include "tg_set.h"

#include "../model/tg_patterns.h"
#include "tg_constant.h"
#include "tg_model.h"
#include "tg_products.h"

/* A generator is dropped if boxing it widens the set by less than this, relative to the radii. */
#define TG_SMALL_SCORE (TG_REAL(0.0000152587890625) + (TG_COARSENESS * TG_REAL(0.00048828125)))

/* The same for merging. It is stricter, to spare a limit that lies across a long, thin set: never
 * more than this, nor than a sixteenth of the score at which generators are dropped. */
#define TG_SMALL_REST TG_REAL(0.00000095367431640625)

/* An entry this small, relative to its state, is rounding. In single precision such generators
 * would otherwise fill the set. It applies only to a state whose whole radius is a few times that:
 * in a wider one, small entries are real, and boxing them loses what the feedback cancels.
 * A sharp set takes them all as real. */
#if TG_SINGLE
#define TG_ROUNDING_LEVEL (TG_REAL(32.0) * TG_EPS)
#else
#define TG_ROUNDING_LEVEL TG_ZERO
#endif

static tg_real row_sum(const tg_real *row, int count) {
    tg_vector sum = tg_vector_zero();
    for (int c = 0; c < count; c += TG_STRIDE) {
        sum += tg_vector_abs(tg_load(&row[c]));
    }
    return tg_vector_total(sum);
}

/* Returns the first of `extra` new columns, all zero, where `extra` is at most `most`. The thinning
 * leaves room for them, but no index rests on that. */
static int grow(tg_set *set, int extra, int most) {
    if (set->count > (TG_MOST_COLUMNS - most)) {
        set->overflowed = true;
        set->count = TG_NCONST;
    }
    const int first = set->count;
    set->count += extra;
    for (int c = TG_PADDED(first); c < TG_PADDED(set->count); c += TG_STRIDE) {
        TG_UNROLL
        for (int i = 0; i < TG_NG; ++i) {
            tg_store(&set->generator[i][c], tg_vector_zero());
        }
    }
    return first;
}

TG_BULKY void add_box(tg_set *set, const tg_real radius[TG_NX]) {
    const int first = grow(set, TG_NX, TG_NX);
    for (int i = 0; i < TG_NX; ++i) {
        set->generator[i][first + i] = radius[i];
    }
}

void tg_set_box(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_real centre[TG_NX],
                const tg_real radius[TG_NX]) {
    set->generator = storage;
    set->frame = NULL;
    set->overflowed = false;
    set->sharp = false;
    set->slight = true;
    set->bare = true;
    set->count = 0;
#if TG_NCONST > 0
    (void)grow(set, TG_NCONST, TG_NCONST);
    tg_forget_constants(set);
#endif
    add_box(set, radius);
    for (int i = 0; i < TG_NX; ++i) {
        set->centre[i] = centre[i];
        set->radius[i] = radius[i];
    }
    for (int j = 0; j < TG_NZ; ++j) {
        set->loose[j] = TG_ZERO;
    }
    const tg_real none[TG_SOME(TG_NV)] = {0};
    tg_set_remember(set, none, none);
}

void tg_set_remember(tg_set *set, const tg_real *centre, const tg_real *radius) {
    for (int i = 0; i < TG_NV; ++i) {
        set->centre[TG_NXU + i] = centre[i];
        set->loose[TG_NXU + i] = radius[i];
        set->radius[TG_NXU + i] = radius[i];
    }
}

void tg_set_states(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_state_set *states) {
    tg_real radius[TG_NX];
    for (int j = 0; j < TG_NX; ++j) {
        radius[j] = tg_pad(states->radius[j] + (TG_ROUND * tg_abs(states->centre[j])), 2);
    }
    tg_set_box(set, storage, states->centre, radius);
}

static void add_feedback(tg_set *set, const tg_data *data, const tg_law *law) {
    const tg_real(*gain)[TG_NX] = law->gain;
    tg_real(*g)[TG_COLUMNS] = set->generator;
    tg_real hull[TG_NU];
    tg_feed_back(set, gain, hull);
    tg_real perturbation[TG_NX]; /* what rounding adds to the law's argument */
    int spare = grow(set, TG_NOISY, TG_NOISY);
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real seen = set->radius[j] + data->sensor[j];
        const tg_real error = tg_abs(set->centre[j] - law->x[j]) + seen;
        perturbation[j] = (TG_ROUND * (tg_abs(set->centre[j]) + seen)) +
                          ((tg_real)((3 * TG_NX) + 6) * TG_ROUND * error) + TG_TINY;
        if (data->sensor[j] > TG_ZERO) {
            if (spare < set->count) {
                for (int i = 0; i < TG_NU; ++i) {
                    g[TG_NX + i][spare] = gain[i][j] * data->sensor[j];
                    hull[i] += tg_abs(g[TG_NX + i][spare]);
                }
                ++spare;
            } else {
                perturbation[j] += data->sensor[j];
            }
        }
    }
    tg_apply_law(law, set->centre, &set->centre[TG_NX]);
    for (int i = 0; i < TG_NU; ++i) {
        tg_real loose = TG_TWO * TG_ROUND * tg_abs(law->u[i]);
        for (int j = 0; j < TG_NX; ++j) {
            loose += tg_abs(gain[i][j]) * perturbation[j];
        }
        set->loose[TG_NX + i] = tg_pad(loose, TG_NX + 8);
        set->radius[TG_NX + i] = tg_pad(hull[i] + set->loose[TG_NX + i], set->count + TG_LANES);
    }
}

TG_BULKY void add_disturbances(tg_set *set, const tg_data *data, int k, tg_real factor) {
    const tg_leeway *leeway = &data->leeway[k];
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real nominal = data->nominal[k][j];
        const tg_real below = factor * (data->below[k][j] + leeway->below[j]);
        const tg_real above = factor * (data->above[k][j] + leeway->above[j]);
        const tg_real width = below + above;
        const tg_real rounding = TG_TWO * TG_ROUND * (tg_abs(nominal) + (TG_TWO * width));
        set->centre[TG_NG + j] = nominal + (TG_HALF * (above - below));
        set->loose[TG_NG + j] = tg_pad((TG_HALF * width) + rounding, 4);
        set->radius[TG_NG + j] = set->loose[TG_NG + j];
    }
#if TG_NCONST > 0
    tg_note_constants(set, data, k);
#endif
}

static void set_floor(tg_set *set) {
    tg_real extent = TG_ONE;
    for (int j = 0; j < TG_NZ; ++j) {
        extent += set->radius[j];
    }
    set->floor = TG_TINY * extent;
}

void tg_set_open_loop(tg_set *set, const tg_data *data, int k, const tg_real u[TG_NU],
                      tg_real factor) {
    for (int i = 0; i < TG_NU; ++i) {
        set->centre[TG_NX + i] = u[i];
        set->loose[TG_NX + i] = TG_ZERO;
        set->radius[TG_NX + i] = TG_ZERO;
    }
    set->bare = false; /* A measurement is judged as sharply as its one step allows. */
    add_disturbances(set, data, k, factor);
    set_floor(set);
}

void tg_set_close_loop(tg_set *set, const tg_data *data, const tg_law *law, int k) {
    if (law != NULL) {
        add_feedback(set, data, law);
        add_disturbances(set, data, k, data->leeway[k].widening);
    } else {
        for (int j = TG_NX; j < TG_NZ; ++j) {
            set->centre[j] = TG_ZERO;
            set->loose[j] = TG_ZERO;
            set->radius[j] = TG_ZERO;
        }
        for (int j = TG_NX; j < TG_NG; ++j) {
            for (int c = 0; c < TG_PADDED(set->count); ++c) {
                set->generator[j][c] = TG_ZERO;
            }
        }
    }
    set_floor(set);
}

/* What the generators leave out of the spread, and the rounding of their products. */
static inline tg_real beside_generators(const tg_set *set, const tg_real slope[TG_WIDTH],
                                        tg_real size) {
    tg_real rest = (tg_real)TG_NG * TG_ROUND * size;
    for (int j = TG_NX; j < TG_NZ; ++j) {
        rest += tg_abs(slope[j]) * set->loose[j];
    }
    return rest;
}

/* The slope in the set that owns the generators. Returns what that leaves out. */
static tg_real pass_through_frame(const tg_set *set, const tg_real slope[TG_WIDTH], tg_real size,
                                  tg_real through[TG_WIDTH]) {
    tg_real rest = ((tg_real)(TG_NX + 1) * TG_ROUND * size) + set->floor;
    tg_vector sum[TG_WIDTH / TG_STRIDE];
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        sum[j / TG_STRIDE] = tg_vector_from(&slope[j], TG_NX - j);
    }
    TG_UNROLL
    for (int i = 0; i < TG_NX; ++i) {
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
            sum[j / TG_STRIDE] += slope[i] * tg_load(&set->frame[i].slope[j]);
        }
        rest += tg_abs(slope[i]) * set->loose[i];
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_store(&through[j], sum[j / TG_STRIDE]);
    }
    return rest;
}

static inline void project_through_frame(const tg_set *set, const tg_real *const slope[],
                                         const tg_real size[], int rows, tg_real spread[]) {
    tg_real through[TG_BATCH][TG_WIDTH] TG_ALIGNED;
    const tg_real *row[TG_BATCH];
    for (int i = 0; i < rows; ++i) {
        const tg_real rest = pass_through_frame(set, slope[i], size[i], through[i]);
        row[i] = through[i];
        spread[i] = rest + beside_generators(set, row[i], size[i]);
    }
    tg_project(set, row, rows, spread);
}

void tg_set_spreads(const tg_set *set, const tg_real *const slope[], const tg_real size[], int rows,
                    tg_real spread[]) {
    if (((TG_STAGES > 0) || TG_CONTINUOUS) && (set->frame != NULL)) {
        project_through_frame(set, slope, size, rows, spread);
    } else {
        for (int i = 0; i < rows; ++i) {
            spread[i] = beside_generators(set, slope[i], size[i]);
        }
        tg_project(set, slope, rows, spread);
    }
}

static unsigned int count_above(const tg_real *score, int count, tg_real threshold) {
    unsigned int above = 0U;
    for (int c = 0; c < count; ++c) {
        above += (score[c] > threshold) ? 1U : 0U;
    }
    return above;
}

tg_real tg_threshold(const tg_real *score, int count, tg_real least, int most) {
    tg_real threshold = least;
    for (int i = 0; (i < 64) && (count_above(score, count, threshold) > (unsigned int)most); ++i) {
        threshold *= TG_REAL(1.25);
    }
    return threshold;
}

/* Old generators turn toward the loop's slowest mode, so they become parallel long before they are
 * small. For any `ratio`, column c is ratio * (the oldest) + rest: it is enclosed by lengthening
 * the oldest and boxing the rest. Returns false, with nothing changed, if the rest is not small.
 * The oldest is the first after the constants' columns. */
static bool merge(tg_real (*g)[TG_COLUMNS], int c, const tg_real weight[TG_NC], tg_real small,
                  tg_real box[TG_NC]) {
    tg_real along = TG_ZERO;
    tg_real length = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real oldest = weight[i] * g[tg_carried(i)][TG_NCONST];
        along += oldest * (weight[i] * g[tg_carried(i)][c]);
        length += oldest * oldest;
    }
    const tg_real ratio = along / length;
    tg_real rest[TG_NC];
    tg_real cost = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        rest[i] = tg_abs(g[tg_carried(i)][c] - (ratio * g[tg_carried(i)][TG_NCONST]));
        cost += weight[i] * rest[i];
    }
    const bool parallel = cost <= small;
    for (int i = 0; parallel && (i < TG_NC); ++i) {
        g[tg_carried(i)][TG_NCONST] *= TG_ONE + tg_abs(ratio);
        box[i] += rest[i] + (TG_REAL(3.0) * TG_ROUND * tg_abs(g[tg_carried(i)][TG_NCONST]));
    }
    return parallel;
}

/* Girard's reduction: a generator's score is its 1-norm less its largest entry, which is zero if
 * it lies along an axis. Whichever are chosen, the box that they are added to encloses them.
 * The constants' columns stay as they are, since later steps add to them. */
static void reduce(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                   tg_real *restrict score) {
    tg_real(*restrict g)[TG_COLUMNS] = set->generator;
    const int count = set->count;
    tg_real weight[TG_NC];
    tg_real rounding[TG_NC];
    const tg_real level = set->sharp ? TG_ZERO : TG_ROUNDING_LEVEL;
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real grain = level * tg_abs(set->centre[tg_carried(i)]);
        rounding[i] = (hull[i] < (TG_REAL(8.0) * grain)) ? grain : TG_ZERO;
        weight[i] = TG_ONE / (hull[i] + box[i] + tg_negligible[i]);
    }
    for (int c = 0; c < TG_PADDED(count); ++c) {
        tg_real sum = TG_ZERO;
        tg_real largest = TG_ZERO;
        TG_UNROLL
        for (int i = 0; i < TG_NC; ++i) {
            const tg_real entry =
                weight[i] * tg_max(tg_abs(g[tg_carried(i)][c]) - rounding[i], TG_ZERO);
            sum += entry;
            largest = tg_max(entry, largest);
        }
        score[c] = sum - largest;
    }
    const tg_real least = set->sharp ? TG_SHARP_SHARE : TG_SMALL_SCORE;
    const tg_real threshold = tg_threshold(&score[TG_NCONST], count - TG_NCONST, least, TG_KEPT);
    const tg_real small = tg_min(TG_REAL(0.0625) * threshold, TG_SMALL_REST);
    int kept = TG_NCONST;
    for (int c = TG_NCONST; c < count; ++c) {
        if ((score[c] > threshold) && (kept < (TG_NCONST + TG_KEPT))) {
            const bool merged = (kept == (TG_NCONST + 1)) && merge(g, c, weight, small, box);
            if (!merged) {
                for (int i = 0; i < TG_NC; ++i) {
                    g[tg_carried(i)][kept] = g[tg_carried(i)][c];
                }
                ++kept;
            }
        } else {
            for (int i = 0; i < TG_NC; ++i) {
                box[i] += tg_abs(g[tg_carried(i)][c]);
            }
        }
    }
    for (int i = 0; i < TG_NC; ++i) {
        box[i] = tg_pad(box[i], count + 2);
    }
    set->count = kept;
    for (int c = kept; c < TG_PADDED(kept); ++c) {
        for (int i = 0; i < TG_NG; ++i) {
            g[i][c] = TG_ZERO;
        }
    }
}

/* The inputs of this step are the previous ones of the next. */
static void remember_inputs(tg_set *set, tg_real hull[TG_NC], tg_real box[TG_NC]) {
    for (int i = 0; i < TG_NV; ++i) {
        const int input = TG_NX + tg_remembered[i];
        tg_copy(set->generator[TG_NXU + i], set->generator[input], set->count);
        set->centre[TG_NXU + i] = set->centre[input];
        hull[TG_NX + i] = row_sum(set->generator[input], set->count);
        box[TG_NX + i] = set->loose[input];
    }
}

void tg_set_advance(tg_set *set, const tg_form next[TG_NX], const tg_affine *more, int count,
                    tg_real *score) {
    tg_real hull[TG_NC];
    tg_real box[TG_NC];
    tg_map(set, next, hull);
    remember_inputs(set, hull, box);
    const int first = grow(set, TG_ND + count, TG_ND + TG_CARRIED);
    for (int i = 0; i < TG_NX; ++i) {
        tg_real error = next[i].error + ((tg_real)TG_NXU * TG_ROUND * next[i].size);
        for (int j = TG_NX; j < TG_NXU; ++j) {
            error += tg_abs(next[i].slope[j]) * set->loose[j];
        }
        box[i] = tg_pad(error, TG_NU + 3);
        for (int j = 0; j < TG_ND; ++j) {
            set->generator[i][first + j] = next[i].slope[TG_NG + j] * set->loose[TG_NG + j];
            hull[i] += tg_abs(set->generator[i][first + j]);
        }
        for (int c = 0; c < count; ++c) {
            set->generator[i][first + TG_ND + c] = more[i].slope[TG_WIDTH + c];
            hull[i] += tg_abs(more[i].slope[TG_WIDTH + c]);
        }
        set->centre[i] = next[i].centre;
    }
#if TG_NCONST > 0
    tg_gather_constants(set, first, box);
    for (int i = 0; i < TG_NX; ++i) {
        hull[i] = row_sum(set->generator[i], set->count);
    }
#endif
    if (score != NULL) {
        reduce(set, hull, box, score);
        for (int i = 0; i < TG_NC; ++i) {
            hull[i] = row_sum(set->generator[tg_carried(i)], set->count);
        }
    }
    for (int i = 0; i < TG_NC; ++i) {
        set->radius[tg_carried(i)] = tg_pad(hull[i] + box[i], set->count + TG_LANES + 1);
    }
    tg_copy(&set->loose[TG_NXU], &box[TG_NX], TG_NV);
    add_box(set, box);
}
