/* A zonotopic Kalman filter (Combastel, Automatica 55, 2015). Any gain is sound. The learned
 * constants take the first rows of the observer, so the tube's order reduction serves here too. */
#include "tg_estimator.h"

#include "tg_prediction.h"

static tg_real *row_of(const tg_estimator *estimator, int i) {
    return estimator->set.generator[tg_estimate_row(i)];
}

static void renew_radii(tg_estimator *estimator) {
    tg_set *set = &estimator->set;
    for (int i = 0; i < TG_NE; ++i) {
        const tg_real sum = tg_row_sum(row_of(estimator, i), set->count) + estimator->box[i];
        set->radius[tg_estimate_row(i)] = tg_pad(sum, set->count + TG_LANES + 1);
    }
}

#if TG_LEARNED > 0
/* A radius that reaches both ends from the centre. */
static tg_real radius_about(tg_real centre, tg_interval bounds) {
    return tg_pad(tg_max(bounds.hi - centre, centre - bounds.lo), 1);
}

static void forget_learned(tg_data *data) {
    tg_state_estimate *estimate = &data->estimate;
    for (int c = 0; c < TG_LEARNED; ++c) {
        const tg_interval stated = tg_stated_bounds(data, c);
        const tg_real nominal = data->nominal[0][tg_learned_disturbance[c]];
        estimate->centre[TG_NX + c] = nominal;
        estimate->radius[TG_NX + c] = radius_about(nominal, stated);
        estimate->learned[c].value = nominal;
        estimate->learned[c].lower = stated.lo;
        estimate->learned[c].upper = stated.hi;
    }
}

/* A learned constant's part of a next state comes from its own row, and not from its bounds.
 * Returns the size of those terms. */
static tg_real add_learned(const tg_estimator *estimator, const tg_form *next, tg_real *row,
                           tg_real *centre) {
    const tg_set *set = &estimator->set;
    tg_real size = TG_ZERO;
    for (int c = 0; c < TG_LEARNED; ++c) {
        const int j = TG_NG + tg_learned_disturbance[c];
        const tg_real slope = next->slope[j];
        const tg_real offset = set->centre[TG_OBSERVER + c] - set->centre[j];
        for (int n = 0; n < set->count; ++n) {
            row[n] += slope * set->generator[TG_OBSERVER + c][n];
        }
        *centre += slope * offset;
        size += tg_abs(slope) * ((tg_abs(offset) + set->radius[TG_OBSERVER + c]) + TG_TINY);
    }
    return size;
}

static void add_drift(tg_set *set) {
    const int first = tg_add_columns(set, TG_LEARNED, TG_LEARNED);
    for (int c = 0; c < TG_LEARNED; ++c) {
        set->generator[TG_OBSERVER + c][first + c] = tg_drift[c];
    }
    tg_let_drift(set, false);
}

/* Cut each constant's bounds to its row's. A row that is far wider than they are is replaced by
 * them, so one that no reading narrows cannot grow for ever. */
static void narrow_learned(tg_estimator *estimator) {
    tg_set *set = &estimator->set;
    const int first = tg_add_columns(set, TG_LEARNED, TG_LEARNED);
    for (int c = 0; c < TG_LEARNED; ++c) {
        const int j = TG_OBSERVER + c;
        const tg_interval stated = tg_stated_bounds(estimator->data, c);
        const tg_interval row = tg_iv_around(set->centre[j], set->radius[j]);
        tg_interval *known = &set->learned[c];
        known->lo = tg_max(row.lo, tg_max(known->lo, stated.lo));
        known->hi = tg_min(row.hi, tg_min(known->hi, stated.hi));
        estimator->refuted = estimator->refuted || (known->lo > known->hi);
        if (estimator->refuted) {
            *known = stated;
            set->generator[j][first + c] = TG_HALF * (stated.hi - stated.lo);
        } else if (set->radius[j] > (TG_LOOSEST_ROW * (known->hi - known->lo))) {
            TG_CLEAR(set->generator[j]);
            set->centre[j] = tg_clamp(set->centre[j], known->lo, known->hi);
            set->generator[j][first + c] = radius_about(set->centre[j], *known);
            estimator->box[TG_NX + c] = TG_ZERO;
        } else {
            /* The row keeps its correlation with the states. */
        }
    }
}

static void store_learned(const tg_set *set, tg_state_estimate *estimate) {
    for (int c = 0; c < TG_LEARNED; ++c) {
        const tg_interval known = set->learned[c];
        estimate->learned[c].value = tg_clamp(set->centre[TG_OBSERVER + c], known.lo, known.hi);
        estimate->learned[c].lower = known.lo;
        estimate->learned[c].upper = known.hi;
    }
}
#else
#define forget_learned(data) ((void)0)
#define add_learned(estimator, next, row, centre) TG_ZERO
#define add_drift(set) ((void)0)
#define narrow_learned(estimator) ((void)0)
#define store_learned(set, estimate) ((void)0)
#endif

void tg_box_estimate(tg_data *data, const tg_state_set *states) {
    tg_state_estimate *estimate = &data->estimate;
    for (int j = 0; j < TG_NX; ++j) {
        estimate->radius[j] = tg_pad(states->radius[j] + (TG_ROUND * tg_abs(states->centre[j])), 2);
        estimate->centre[j] = states->centre[j];
    }
    forget_learned(data);
    TG_CLEAR(estimate->generator);
    for (int i = 0; i < TG_NE; ++i) {
        estimate->generator[i][i] = estimate->radius[i];
    }
}

void tg_open_estimator(tg_estimator *estimator, const tg_data *data, tg_certifier_work *work) {
    estimator->data = data;
    estimator->work = work;
    TG_RESET_TALLY(work);
    estimator->refuted = false;
    estimator->sensor = TG_NO_STATE;
    TG_CLEAR(estimator->box);
    tg_set_estimate(&estimator->set, work->generator, &data->estimate, TG_NE);
}

/* Each other disturbance gets a column, and so does each state's remainder. That holds the
 * rounding too, and a simulated plant's own. */
bool tg_predict_estimate(tg_estimator *estimator, int k, const tg_real u[TG_NU]) {
    const tg_data *data = estimator->data;
    tg_certifier_work *work = estimator->work;
    tg_set *set = &estimator->set;
    const tg_step_result result = tg_predict_step(set, data, k, u, data->leeway[k].widening, work);
    const int first = tg_add_columns(set, TG_ND + TG_NX, TG_ND + TG_NX);
    tg_real centre[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        const tg_form *next = &result.image.state[i];
        tg_real *row = work->spare[i];
        tg_combine_rows(next->slope, set->generator, TG_NX, set->count, row);
        centre[i] = next->centre;
        tg_real terms = add_learned(estimator, next, row, &centre[i]);
        terms += tg_abs(next->centre) + next->size;
        for (int j = 0; j < TG_NZ; ++j) {
            terms += tg_abs(next->slope[j] * set->centre[j]);
        }
        for (int j = 0; j < TG_ND; ++j) {
            row[first + j] =
                tg_is_learned(j) ? TG_ZERO : (next->slope[TG_NG + j] * set->radius[TG_NG + j]);
        }
        const tg_real share = ((tg_real)(TG_NE + 3) * TG_ROUND) + TG_PLANT_ROUNDING;
        row[first + TG_ND + i] = tg_pad(next->error + (share * terms), TG_NZ + TG_LEARNED + 8);
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_copy(set->generator[i], work->spare[i], set->count);
        set->centre[i] = centre[i];
    }
    add_drift(set);
    renew_radii(estimator);
    return result.defined;
}

/* Make `row` the generators of a reading's innovation, which is returned. The reading's form is
 * about `origin`. Its error goes into the set's last column, which must be empty. */
static tg_real innovation_of(const tg_estimator *estimator, const tg_form *form,
                             const tg_real origin[TG_NX], tg_real reading, tg_real *row) {
    const tg_set *set = &estimator->set;
    tg_real innovation = reading - form->centre;
    tg_real size = tg_abs(innovation);
    tg_real error = form->error;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real term = form->slope[j] * (set->centre[j] - origin[j]);
        innovation -= term;
        size += tg_abs(term) + (tg_abs(form->slope[j]) * set->radius[j]);
        error += tg_abs(form->slope[j]) * (estimator->box[j] + TG_TINY);
    }
    tg_combine_rows(form->slope, set->generator, TG_NX, set->count, row);
    row[set->count - 1] = tg_pad(error + ((tg_real)(TG_NX + 3) * TG_ROUND * size), (2 * TG_NX) + 6);
    return innovation;
}

/* The innovation is row . xi. So for any gain, the truth is the centre plus gain * innovation, with
 * the generators less gain * row. `reach` bounds the row's absolute sum. */
static void apply_gain(tg_estimator *estimator, const tg_real *row, tg_real reach,
                       tg_real innovation) {
    tg_set *set = &estimator->set;
    tg_real square = TG_ZERO;
    for (int c = 0; c < set->count; ++c) {
        square += row[c] * (row[c] / reach);
    }
    for (int i = 0; i < TG_NE; ++i) {
        const int j = tg_estimate_row(i);
        tg_real *g = set->generator[j];
        tg_real along = TG_ZERO;
        for (int c = 0; c < set->count; ++c) {
            along += g[c] * row[c];
        }
        const tg_real ratio = (along / reach) / square;
        const tg_real gain = tg_finite(ratio) ? ratio : TG_ZERO;
        for (int c = 0; c < set->count; ++c) {
            g[c] -= gain * row[c];
        }
        const tg_real terms = (tg_abs(set->centre[j]) + set->radius[j]) +
                              (TG_TWO * tg_abs(gain) * (reach + tg_abs(innovation)));
        estimator->box[i] = tg_pad(estimator->box[i] + (TG_ROUND * terms), 6);
        set->centre[j] += gain * innovation;
    }
    renew_radii(estimator);
}

/* Once the set promises nothing: give it a generator in `column` by which the states can have
 * jumped to the reading, each in proportion to its radius. */
static void allow_jump(tg_set *set, const tg_form *form, tg_real innovation, int column,
                       tg_real *row) {
    tg_real square = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real part = form->slope[j] * set->radius[j];
        square += part * part;
    }
    for (int j = 0; (j < TG_NX) && (square > TG_ZERO); ++j) {
        const tg_real part = form->slope[j] * set->radius[j];
        set->generator[j][column] = (innovation * (part / square)) * set->radius[j];
        row[column] = innovation;
    }
}

/* The same: widen all of the states' set, so that after some steps it holds the truth again. */
static void inflate(tg_set *set) {
    for (int i = 0; i < TG_NX; ++i) {
        for (int c = 0; c < set->count; ++c) {
            set->generator[i][c] *= TG_RECOVERY_GROWTH;
        }
    }
}

/* The readings are taken one at a time. All are left out if a sensor cannot be enclosed. */
void tg_correct_estimate(tg_estimator *estimator, const tg_real reading[TG_SENSORS]) {
    static const tg_real unused[TG_NU] = {0};
    tg_certifier_work *work = estimator->work;
    tg_set *set = &estimator->set;
    tg_real *row = work->spare[0];
    tg_real origin[TG_NX];
    tg_copy(origin, set->centre, TG_NX);
    tg_set_open_loop(set, estimator->data, 0, unused, TG_ONE);
    tg_enclose_readings(set, estimator->data, work);
    for (int i = 0; i < TG_SENSORS; ++i) {
        const int spare = tg_add_columns(set, 2, 2);
        const tg_form *form = &work->reading[i];
        const tg_real innovation = innovation_of(estimator, form, origin, reading[i], row);
        const tg_real reach = tg_pad(tg_row_sum(row, set->count), set->count + TG_LANES);
        if (tg_finite(innovation) && tg_finite(reach)) {
            if (tg_abs(innovation) > reach) {
                estimator->sensor = estimator->refuted ? estimator->sensor : i;
                estimator->refuted = true;
                allow_jump(set, form, innovation, spare, row);
            }
            apply_gain(estimator, row, reach, innovation);
        }
    }
    narrow_learned(estimator);
    if (estimator->refuted) {
        inflate(set);
    }
    renew_radii(estimator);
}

/* Columns for which there is no room are boxed, and the box takes the estimate's last ones. */
static void store_row(const tg_estimator *estimator, int i, tg_real box,
                      tg_state_estimate *estimate) {
    const tg_set *set = &estimator->set;
    const tg_real *row = &row_of(estimator, i)[TG_NCONST];
    tg_real rest = box;
    tg_real sum = TG_ZERO;
    TG_CLEAR(estimate->generator[i]);
    for (int c = 0; c < (set->count - TG_NCONST); ++c) {
        if (c < TG_ESTIMATE_KEPT) {
            estimate->generator[i][c] = row[c];
            sum += tg_abs(row[c]);
        } else {
            rest += tg_abs(row[c]);
        }
    }
    rest = tg_pad(rest, set->count);
    estimate->generator[i][TG_ESTIMATE_KEPT + i] = rest;
    estimate->radius[i] = tg_pad(sum + rest, TG_ESTIMATE_COLUMNS);
    estimate->centre[i] = set->centre[tg_estimate_row(i)];
}

/* The element of (x, v) that stands for element i of the estimate. */
static int carried_as(int i) {
    return (i < TG_NX) ? i : (i + TG_NV);
}

static bool is_finite(const tg_estimator *estimator, const tg_real box[TG_NC]) {
    const tg_set *set = &estimator->set;
    bool finite = !set->overflowed;
    for (int i = 0; i < TG_NE; ++i) {
        const tg_real radius = tg_row_sum(row_of(estimator, i), set->count) + box[carried_as(i)];
        finite = finite && tg_finite(TG_TWO * (tg_abs(set->centre[tg_estimate_row(i)]) + radius));
    }
    return finite;
}

bool tg_close_estimator(tg_estimator *estimator, tg_state_estimate *estimate) {
    tg_set *set = &estimator->set;
    tg_real hull[TG_NC] = {0};
    tg_real box[TG_NC] = {0};
    for (int i = 0; i < TG_NE; ++i) {
        hull[carried_as(i)] = set->radius[tg_estimate_row(i)];
        box[carried_as(i)] = estimator->box[i];
    }
    set->room = TG_ESTIMATE_KEPT;
    tg_absorb_generators(set, hull, box, estimator->work->score);
    const bool finite = is_finite(estimator, box);
    if (finite) {
        for (int i = 0; i < TG_NE; ++i) {
            store_row(estimator, i, box[carried_as(i)], estimate);
        }
        store_learned(set, estimate);
    }
    return finite;
}
