/* The solution of a linear differential inclusion over a substep. It is a polynomial in time, with
 * a linear kernel for each channel. What that misses of the equation, rounding included, is its
 * defect, and a comparison with the equation in absolute values turns that into an error. */
#include "tg_ode.h"

#include "../model/tg_patterns.h"

/* A linear term's error joins the defect. So do TG_SOURCES + TG_NX + 10 roundings of the terms,
 * which include those of the weights and of the substep's length. */
void tg_make_inclusion(const tg_set *path, const tg_form *source, int phase, int substeps,
                       tg_inclusion *inclusion) {
    static const tg_inclusion none = {0};
    const tg_coupling *shares = tg_rate_shares[phase];
    tg_real magnitude[TG_NX] = {0};
    *inclusion = none;
    for (int n = 0; n < TG_SHARES; ++n) {
        const int i = shares[n].row;
        const int channel = tg_channel_of[TG_ND + shares[n].source];
        const tg_form *form = &source[shares[n].source];
        const tg_real weight = shares[n].weight / (tg_real)substeps;
        for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
            tg_store(&inclusion->slope[i][j],
                     tg_load(&inclusion->slope[i][j]) + (weight * tg_load(&form->slope[j])));
        }
        inclusion->offset[i] += weight * form->centre;
        magnitude[i] += tg_abs(weight) * (tg_abs(form->centre) + form->size + form->error);
        if (channel >= 0) {
            inclusion->channel[channel][i] = weight * form->error;
        } else {
            inclusion->rate_error[i] += tg_abs(weight) * form->error;
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_ND; ++j) {
            if (tg_channel_of[j] >= 0) {
                inclusion->channel[tg_channel_of[j]][i] =
                    inclusion->slope[i][TG_NG + j] * path->radius[TG_NG + j];
                inclusion->slope[i][TG_NG + j] = TG_ZERO;
            }
        }
        /* It also holds the rounding of the first term, where that takes the inclusion as it is. */
        const tg_real rounding = (tg_real)(TG_SOURCES + TG_NX + 10) * TG_ROUND * magnitude[i];
        inclusion->rate_error[i] =
            tg_pad(inclusion->rate_error[i] + rounding + path->floor, TG_SOURCES + 8);
        inclusion->point[i] = path->centre[i];
    }
}

/* Here and below, A is the inclusion's slopes in the states. This is A v. */
static inline void apply(const tg_inclusion *inclusion, const tg_real v[TG_NX],
                         tg_real image[TG_NX]) {
    tg_real sum[TG_NX] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_FIELD; ++n) {
        sum[tg_field_row[n]] +=
            inclusion->slope[tg_field_row[n]][tg_field_column[n]] * v[tg_field_column[n]];
    }
    tg_copy(image, sum, TG_NX);
}

/* An upper bound on |A| v, for a v that is not negative. */
static inline void apply_abs(const tg_inclusion *inclusion, const tg_real v[TG_NX],
                             tg_real image[TG_NX]) {
    tg_real sum[TG_NX] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_FIELD; ++n) {
        sum[tg_field_row[n]] +=
            tg_abs(inclusion->slope[tg_field_row[n]][tg_field_column[n]]) * v[tg_field_column[n]];
    }
    for (int i = 0; i < TG_NX; ++i) {
        image[i] = tg_pad(sum[i], TG_NX + 2);
    }
}

/* Make `to` the product of `factor`, A and `from`. */
static void next_term(const tg_inclusion *inclusion, const tg_affine *from, tg_real factor,
                      tg_affine *to) {
    tg_real centre[TG_NX];
    for (int l = 0; l < TG_SPAN; l += TG_STRIDE) {
        tg_vector sum[TG_NX];
        TG_UNROLL
        for (int i = 0; i < TG_NX; ++i) {
            sum[i] = tg_vector_zero();
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_FIELD; ++n) {
            sum[tg_field_row[n]] += inclusion->slope[tg_field_row[n]][tg_field_column[n]] *
                                    tg_load(&from[tg_field_column[n]].slope[l]);
        }
        TG_UNROLL
        for (int i = 0; i < TG_NX; ++i) {
            tg_store(&to[i].slope[l], factor * sum[i]);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        centre[i] = from[i].centre;
    }
    apply(inclusion, centre, centre);
    for (int i = 0; i < TG_NX; ++i) {
        to[i].centre = factor * centre[i];
    }
}

static inline void add(tg_affine *to, const tg_affine *from) {
    for (int l = 0; l < TG_SPAN; l += TG_STRIDE) {
        tg_store(&to->slope[l], tg_load(&to->slope[l]) + tg_load(&from->slope[l]));
    }
    to->centre += from->centre;
}

/* The bounds that are gathered for each state. */
typedef struct {
    tg_real defect[TG_NX];          /* its integral over the substep */
    tg_real travel[TG_NX];          /* the sum of the terms' magnitudes */
    tg_real initial_rate[TG_NX];    /* the radius of the solution's interval of that name */
    tg_real chord_deviation[TG_NX]; /* likewise */
    tg_real fresh[TG_NX];           /* the radius that this substep's channels add */
} tg_series_bounds;

/* The terms of the series are C1 = the inclusion at the start, and k Ck = A C(k - 1). Their sum is
 * left in the solution's end, and the centres of C1 and -C2 in the lower ends of its intervals. The
 * defect gains TG_NX + 4 roundings of |A| |C(k - 1)| for each term, and |A| |Cq| / (q + 1) for
 * ending the series at order q. */
static void sum_series(const tg_set *set, const tg_affine *start, int order, tg_ode_work *work,
                       tg_series_bounds *bounds) {
    const tg_inclusion *inclusion = &work->inclusion;
    tg_solution *solution = &work->solution;
    tg_real magnitude[TG_NX];
    tg_real coupled[TG_NX];
    tg_real is_held[TG_WIDTH];
    for (int j = 0; j < TG_WIDTH; ++j) {
        is_held[j] = (j < TG_NX) ? TG_ZERO : TG_ONE;
    }
    for (int i = 0; i < TG_NX; ++i) {
        work->term[0][i] = start[i];
        work->term[0][i].centre -= inclusion->point[i];
        magnitude[i] = tg_abs(work->term[0][i].centre) + start[i].size;
    }
    apply_abs(inclusion, magnitude, coupled);
    for (int k = 1; k <= order; ++k) {
        next_term(inclusion, work->term[(k - 1) % 2], TG_ONE / (tg_real)k, work->term[k % 2]);
        for (int i = 0; i < TG_NX; ++i) {
            tg_affine *term = &work->term[k % 2][i];
            bounds->defect[i] += ((tg_real)(TG_NX + 4) * TG_ROUND * coupled[i]) + set->floor;
            if (k == 1) {
                for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
                    const tg_vector held = tg_load(&inclusion->slope[i][j]) * tg_load(&is_held[j]);
                    tg_store(&term->slope[j], tg_load(&term->slope[j]) + held);
                }
                term->centre += inclusion->offset[i];
                solution->end[i] = *term;
            } else {
                add(&solution->end[i], term);
            }
            tg_bound_sums(term, set, TG_ZERO);
            magnitude[i] = tg_abs(term->centre) + term->size;
            bounds->travel[i] += magnitude[i];
            if (k == 1) {
                bounds->defect[i] += inclusion->rate_error[i];
                bounds->initial_rate[i] = term->size + bounds->defect[i];
                solution->initial_rate[i].lo = term->centre;
            } else if (k == 2) {
                bounds->chord_deviation[i] = term->size;
                solution->chord_deviation[i].lo = -term->centre;
            } else {
                bounds->chord_deviation[i] += (tg_real)(k - 1) * magnitude[i];
            }
        }
        apply_abs(inclusion, magnitude, coupled);
    }
    for (int i = 0; i < TG_NX; ++i) {
        bounds->defect[i] += coupled[i] / (tg_real)(order + 1);
    }
}

/* A channel that acts along W has moved the state by W + s V after a time s, nearly. Over the
 * substep that is (W + V) / 2 times one mean of its input, and W / 2 times another. V is about A W
 * + A A W / 2. The defect gains |V - A W - A V / 2| / 2 + |A V| / 8, and TG_NX + 6 roundings of (1
 * + |A|) (|W| + |V|). */
static void add_channels(tg_ode_work *work, tg_series_bounds *bounds) {
    const tg_inclusion *inclusion = &work->inclusion;
    tg_real bulk[TG_NX] = {0};
    tg_real coupled[TG_NX];
    for (int c = 0; c < TG_CHANNELS; ++c) {
        const tg_real *w = inclusion->channel[c];
        tg_real aw[TG_NX];
        tg_real v[TG_NX];
        tg_real av[TG_NX];
        apply(inclusion, w, aw);
        apply(inclusion, aw, av);
        for (int i = 0; i < TG_NX; ++i) {
            v[i] = aw[i] + (TG_HALF * av[i]);
        }
        apply(inclusion, v, av);
        for (int i = 0; i < TG_NX; ++i) {
            const tg_real mismatch = tg_abs((v[i] - aw[i]) - (TG_HALF * av[i]));
            work->solution.early[c][i] = TG_HALF * (w[i] + v[i]);
            work->solution.late[c][i] = TG_HALF * w[i];
            bulk[i] += tg_abs(w[i]) + tg_abs(v[i]);
            bounds->defect[i] += (TG_HALF * mismatch) + (TG_REAL(0.125) * tg_abs(av[i]));
            bounds->initial_rate[i] += tg_abs(w[i]);
            bounds->chord_deviation[i] += TG_HALF * tg_abs(v[i]);
            bounds->fresh[i] +=
                tg_abs(work->solution.early[c][i]) + tg_abs(work->solution.late[c][i]);
        }
    }
    apply_abs(inclusion, bulk, coupled);
    for (int i = 0; i < TG_NX; ++i) {
        bounds->defect[i] += (tg_real)(TG_NX + 6) * TG_ROUND * (coupled[i] + bulk[i]);
    }
}

/* If bound >= defect + |A| bound / 2, the error at time t is at most t bound. NaN fails. A guess
 * that holds is kept, so that no state's bound depends on how many rounds the others need. */
static bool bound_error(const tg_inclusion *inclusion, const tg_real defect[TG_NX],
                        tg_real bound[TG_NX]) {
    tg_real guess[TG_NX] = {0};
    bool closed = false;
    tg_copy(bound, defect, TG_NX);
    for (int round = 0; (round < (TG_NX + TG_COMPARISON_ROUNDS)) && !closed; ++round) {
        tg_real coupled[TG_NX];
        for (int i = 0; i < TG_NX; ++i) {
            guess[i] = (bound[i] <= guess[i]) ? guess[i] : (TG_COMPARISON_GROWTH * bound[i]);
        }
        apply_abs(inclusion, guess, coupled);
        closed = true;
        for (int i = 0; i < TG_NX; ++i) {
            bound[i] = tg_pad(defect[i] + (TG_HALF * coupled[i]), 1);
            closed = closed && (bound[i] <= guess[i]);
        }
    }
    return closed;
}

/* The end's error is the bound on the defect's effect, with order + 2 roundings of the series'
 * terms, two of the channels' generators and one of the start. The chord's deviation is within the
 * sum of (k - 1) |Ck| from k = 3 on, plus that of |V| / 2, of -C2. */
bool tg_solve_inclusion(const tg_set *set, int order, tg_ode_work *work) {
    const tg_affine *start = work->start;
    static const tg_series_bounds none = {0};
    const int roundings = (2 * (TG_CHANNELS + order)) + 8;
    tg_solution *solution = &work->solution;
    tg_series_bounds bounds = none;
    sum_series(set, start, order, work, &bounds);
    add_channels(work, &bounds);
    for (int i = 0; i < TG_NX; ++i) {
        bounds.defect[i] = tg_pad(bounds.defect[i], roundings);
    }
    bool finite = bound_error(&work->inclusion, bounds.defect, solution->error_bound);
    for (int i = 0; i < TG_NX; ++i) {
        tg_affine *end = &solution->end[i];
        const tg_real terms = ((tg_real)(order + 2) * bounds.travel[i]) +
                              (TG_TWO * bounds.fresh[i]) + tg_abs(start[i].centre) + start[i].size;
        add(end, &start[i]);
        end->error = tg_pad(solution->error_bound[i] + (TG_ROUND * terms) + set->floor, roundings);
        tg_bound_sums(end, set, tg_pad(end->error + bounds.fresh[i], roundings));
        solution->initial_rate[i] =
            tg_iv_around(solution->initial_rate[i].lo, tg_pad(bounds.initial_rate[i], roundings));
        solution->chord_deviation[i] = tg_iv_around(solution->chord_deviation[i].lo,
                                                    tg_pad(bounds.chord_deviation[i], roundings));
        finite = finite && tg_finite(tg_abs(end->centre) + end->size) &&
                 tg_iv_defined(solution->chord_deviation[i]);
    }
    return finite;
}
