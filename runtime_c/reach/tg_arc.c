/* The solution of a linear differential inclusion over a substep. It is a polynomial in time, with
 * a linear kernel for each channel. What that misses of the equation, rounding included, is its
 * defect, and a comparison with the equation in absolute values turns that into an error. */
#include "tg_flow.h"

#include "../model/tg_patterns.h"

#define TG_COMPARISONS (TG_NX + 16)

void tg_make_field(const tg_set *path, const tg_form *source, int phase, int substeps,
                   tg_field *field) {
    static const tg_field none = {0};
    const tg_coupling *shares = tg_rate_shares[phase];
    tg_real magnitude[TG_NX] = {0};
    *field = none;
    for (int n = 0; n < TG_SHARES; ++n) {
        const int i = shares[n].row;
        const int channel = tg_channel_of[TG_ND + shares[n].source];
        const tg_form *form = &source[shares[n].source];
        const tg_real weight = shares[n].weight / (tg_real)substeps;
        for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
            tg_store(&field->slope[i][j],
                     tg_load(&field->slope[i][j]) + (weight * tg_load(&form->slope[j])));
        }
        field->offset[i] += weight * form->centre;
        magnitude[i] += tg_abs(weight) * (tg_abs(form->centre) + form->size + form->error);
        if (channel >= 0) {
            field->push[channel][i] = weight * form->error;
        } else {
            field->slip[i] += tg_abs(weight) * form->error;
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_ND; ++j) {
            if (tg_channel_of[j] >= 0) {
                field->push[tg_channel_of[j]][i] =
                    field->slope[i][TG_NG + j] * path->radius[TG_NG + j];
                field->slope[i][TG_NG + j] = TG_ZERO;
            }
        }
        /* It also holds the rounding of the first term, where that takes the field as it is. */
        const tg_real rounding = (tg_real)(TG_SOURCES + TG_NX + 10) * TG_ROUND * magnitude[i];
        field->slip[i] = tg_pad(field->slip[i] + rounding + path->floor, TG_SOURCES + 8);
        field->about[i] = path->centre[i];
    }
}

/* With A the field's slopes in the states: A v, and a bound on |A| v for a v that is not negative.
 */
static inline void apply(const tg_field *field, const tg_real v[TG_NX], tg_real image[TG_NX]) {
    tg_real sum[TG_NX] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_FIELD; ++n) {
        sum[tg_field_row[n]] +=
            field->slope[tg_field_row[n]][tg_field_column[n]] * v[tg_field_column[n]];
    }
    tg_copy(image, sum, TG_NX);
}

static inline void pull(const tg_field *field, const tg_real v[TG_NX], tg_real image[TG_NX]) {
    tg_real sum[TG_NX] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_FIELD; ++n) {
        sum[tg_field_row[n]] +=
            tg_abs(field->slope[tg_field_row[n]][tg_field_column[n]]) * v[tg_field_column[n]];
    }
    for (int i = 0; i < TG_NX; ++i) {
        image[i] = tg_pad(sum[i], TG_NX + 2);
    }
}

/* A `from`, times `factor`. */
static void multiply(const tg_field *field, const tg_affine *from, tg_real factor, tg_affine *to) {
    tg_real centre[TG_NX];
    for (int l = 0; l < TG_SPAN; l += TG_STRIDE) {
        tg_vector sum[TG_NX];
        TG_UNROLL
        for (int i = 0; i < TG_NX; ++i) {
            sum[i] = tg_vector_zero();
        }
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_FIELD; ++n) {
            sum[tg_field_row[n]] += field->slope[tg_field_row[n]][tg_field_column[n]] *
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
    apply(field, centre, centre);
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
    tg_real defect[TG_NX]; /* its integral over the substep */
    tg_real travel[TG_NX]; /* the magnitudes of the terms together */
    tg_real onset[TG_NX];  /* the radii of the arc's intervals, */
    tg_real bow[TG_NX];
    tg_real fresh[TG_NX]; /* and that of this substep's channels */
} tg_tally;

/* The terms of the series are C1 = the field at the start, and k Ck = A C(k - 1). Their sum is left
 * in the arc's end, and the centres of C1 and -C2 in the lower ends of its intervals. */
static void sum_series(const tg_set *set, const tg_affine *start, int order, tg_flow_work *work,
                       tg_tally *tally) {
    const tg_field *field = &work->field;
    tg_arc *arc = &work->arc;
    tg_real magnitude[TG_NX];
    tg_real pulled[TG_NX];
    tg_real is_held[TG_WIDTH];
    for (int j = 0; j < TG_WIDTH; ++j) {
        is_held[j] = (j < TG_NX) ? TG_ZERO : TG_ONE;
    }
    for (int i = 0; i < TG_NX; ++i) {
        work->term[0][i] = start[i];
        work->term[0][i].centre -= field->about[i];
        magnitude[i] = tg_abs(work->term[0][i].centre) + start[i].size;
    }
    pull(field, magnitude, pulled);
    for (int k = 1; k <= order; ++k) {
        multiply(field, work->term[(k - 1) % 2], TG_ONE / (tg_real)k, work->term[k % 2]);
        for (int i = 0; i < TG_NX; ++i) {
            tg_affine *term = &work->term[k % 2][i];
            tally->defect[i] += ((tg_real)(TG_NX + 4) * TG_ROUND * pulled[i]) + set->floor;
            if (k == 1) {
                for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
                    const tg_vector held = tg_load(&field->slope[i][j]) * tg_load(&is_held[j]);
                    tg_store(&term->slope[j], tg_load(&term->slope[j]) + held);
                }
                term->centre += field->offset[i];
                arc->end[i] = *term;
            } else {
                add(&arc->end[i], term);
            }
            tg_measure(term, set, TG_ZERO);
            magnitude[i] = tg_abs(term->centre) + term->size;
            tally->travel[i] += magnitude[i];
            if (k == 1) {
                tally->defect[i] += field->slip[i];
                tally->onset[i] = term->size + tally->defect[i];
                arc->onset[i].lo = term->centre;
            } else if (k == 2) {
                tally->bow[i] = term->size;
                arc->bow[i].lo = -term->centre;
            } else {
                tally->bow[i] += (tg_real)(k - 1) * magnitude[i];
            }
        }
        pull(field, magnitude, pulled);
    }
    for (int i = 0; i < TG_NX; ++i) {
        tally->defect[i] += pulled[i] / (tg_real)(order + 1);
    }
}

/* A channel that pushes along W has moved the state by W + s V after a time s, nearly. Over the
 * substep that is (W + V) / 2 times one mean of its input, and W / 2 times another. */
static void add_channels(tg_flow_work *work, tg_tally *tally) {
    const tg_field *field = &work->field;
    tg_real bulk[TG_NX] = {0};
    tg_real pulled[TG_NX];
    for (int c = 0; c < TG_CHANNELS; ++c) {
        const tg_real *w = field->push[c];
        tg_real aw[TG_NX];
        tg_real v[TG_NX];
        tg_real av[TG_NX];
        apply(field, w, aw);
        apply(field, aw, av);
        for (int i = 0; i < TG_NX; ++i) {
            v[i] = aw[i] + (TG_HALF * av[i]);
        }
        apply(field, v, av);
        for (int i = 0; i < TG_NX; ++i) {
            const tg_real mismatch = tg_abs((v[i] - aw[i]) - (TG_HALF * av[i]));
            work->arc.early[c][i] = TG_HALF * (w[i] + v[i]);
            work->arc.late[c][i] = TG_HALF * w[i];
            bulk[i] += tg_abs(w[i]) + tg_abs(v[i]);
            tally->defect[i] += (TG_HALF * mismatch) + (TG_REAL(0.125) * tg_abs(av[i]));
            tally->onset[i] += tg_abs(w[i]);
            tally->bow[i] += TG_HALF * tg_abs(v[i]);
            tally->fresh[i] += tg_abs(work->arc.early[c][i]) + tg_abs(work->arc.late[c][i]);
        }
    }
    pull(field, bulk, pulled);
    for (int i = 0; i < TG_NX; ++i) {
        tally->defect[i] += (tg_real)(TG_NX + 6) * TG_ROUND * (pulled[i] + bulk[i]);
    }
}

/* If drift >= defect + |A| drift / 2, the error at time t is at most t drift. NaN fails. A guess
 * that holds is kept, so that no state's bound depends on how many rounds the others need. */
static bool bound_drift(const tg_field *field, const tg_real defect[TG_NX], tg_real drift[TG_NX]) {
    tg_real guess[TG_NX] = {0};
    bool closed = false;
    tg_copy(drift, defect, TG_NX);
    for (int round = 0; (round < TG_COMPARISONS) && !closed; ++round) {
        tg_real pulled[TG_NX];
        for (int i = 0; i < TG_NX; ++i) {
            guess[i] = (drift[i] <= guess[i]) ? guess[i] : (TG_REAL(1.125) * drift[i]);
        }
        pull(field, guess, pulled);
        closed = true;
        for (int i = 0; i < TG_NX; ++i) {
            drift[i] = tg_pad(defect[i] + (TG_HALF * pulled[i]), 1);
            closed = closed && (drift[i] <= guess[i]);
        }
    }
    return closed;
}

bool tg_solve_field(const tg_set *set, const tg_affine *start, int order, tg_flow_work *work) {
    static const tg_tally none = {0};
    const int roundings = (2 * (TG_CHANNELS + order)) + 8;
    tg_arc *arc = &work->arc;
    tg_tally tally = none;
    sum_series(set, start, order, work, &tally);
    add_channels(work, &tally);
    for (int i = 0; i < TG_NX; ++i) {
        tally.defect[i] = tg_pad(tally.defect[i], roundings);
    }
    bool finite = bound_drift(&work->field, tally.defect, arc->drift);
    for (int i = 0; i < TG_NX; ++i) {
        tg_affine *end = &arc->end[i];
        const tg_real terms = ((tg_real)(order + 2) * tally.travel[i]) + (TG_TWO * tally.fresh[i]) +
                              tg_abs(start[i].centre) + start[i].size;
        add(end, &start[i]);
        end->error = tg_pad(arc->drift[i] + (TG_ROUND * terms) + set->floor, roundings);
        tg_measure(end, set, tg_pad(end->error + tally.fresh[i], roundings));
        arc->onset[i] = tg_iv_around(arc->onset[i].lo, tg_pad(tally.onset[i], roundings));
        arc->bow[i] = tg_iv_around(arc->bow[i].lo, tg_pad(tally.bow[i], roundings));
        finite = finite && tg_finite(tg_abs(end->centre) + end->size) && tg_iv_defined(arc->bow[i]);
    }
    return finite;
}
