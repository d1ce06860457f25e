/* A face's value at any step is a sum over the earlier steps. Its row is carried back through the
 * loop a step at a time, and what enters at each step adds to its bound. No set is formed, so
 * nothing wraps. Each array has a lane for each face. */
#include "tg_response.h"

#include "tg_constant.h"
#include "tg_sensed_loop.h"
#include "tg_set.h"

/* Without vectors a kernel is long, and a copy at each call would take 9 KB of a small chip. There
 * the kernels are called, and what calls them is compiled for size. */
#if defined(__GNUC__) && (TG_STRIDE == 1)
#define TG_LANE_KERNEL TG_NOINLINE
#define TG_CALLS_KERNELS __attribute__((cold))
#else
#define TG_LANE_KERNEL TG_KERNEL
#define TG_CALLS_KERNELS
#endif

/* The (x, v) of one vector of rows, from face f on. */
TG_KERNEL void load_rows(const tg_response *response, int f, tg_vector row[TG_NC]) {
    TG_UNROLL
    for (int i = 0; i < TG_NC; ++i) {
        row[i] = tg_load(&response->row[tg_state_row(i)][f]);
    }
}

/* The sum over (x, v) of column[j] row[j]. */
TG_KERNEL tg_vector apply_rows(const tg_vector row[TG_NC], const tg_real *column) {
    tg_vector sum = column[0] * row[0];
    TG_UNROLL
    for (int i = 1; i < TG_NC; ++i) {
        sum += column[tg_state_row(i)] * row[i];
    }
    return sum;
}

TG_KERNEL void add_to(tg_real *to, tg_vector term) {
    tg_store(to, tg_load(to) + term);
}

TG_LANE_KERNEL void add_magnitudes(tg_real to[TG_FACE_LANES], tg_real weight, const tg_real *from) {
    for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
        add_to(&to[f], weight * tg_vector_abs(tg_load(&from[f])));
    }
}

/* Express the rows' inputs by the states that the law sees. */
TG_LANE_KERNEL void pass_law(const tg_real sensor[TG_NX], tg_loop_work *work) {
    tg_response *response = &work->response;
    tg_real fresh[TG_FACE_LANES] TG_ALIGNED = {0};
    tg_pass_sensed_law(work, fresh);
    for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
        tg_vector noise = tg_load(&fresh[f]);
        for (int j = 0; (TG_SENSORS == 0) && (j < TG_NX); ++j) {
            tg_vector seen = tg_vector_zero();
            TG_UNROLL_SHORT
            for (int i = 0; i < TG_NU; ++i) {
                seen += work->model.gain[i][j] * tg_load(&response->row[TG_NX + i][f]);
            }
            add_to(&response->row[j][f], seen);
            noise += sensor[j] * tg_vector_abs(seen);
        }
        for (int j = 0; j < TG_NG; ++j) {
            add_to(&response->weight[j][f], tg_vector_abs(tg_load(&response->row[j][f])));
        }
        add_to(&work->sums.of[TG_RADIUS][f], noise);
    }
}

/* Express the rows' (x, v) by the step before. Each vector of them stays in registers meanwhile. */
TG_LANE_KERNEL void pass_step(tg_loop_work *work) {
    const tg_linear_model *model = &work->model;
    tg_response *response = &work->response;
    tg_sums *sums = &work->sums;
    for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
        tg_vector row[TG_NC];
        tg_vector fresh = tg_vector_zero();
        int c = 0;
        load_rows(response, f, row);
        for (int n = 0; n < model->sources; ++n) {
            const tg_vector term = apply_rows(row, model->source[n]);
            if ((TG_NCONST > 0) && (n < TG_ND) && tg_is_constant[n]) {
                add_to(&sums->of[TG_CONSTANTS + c][f], term);
                c = tg_within(c + 1, 0, TG_SOME(TG_NCONST) - 1);
            } else {
                fresh += tg_vector_abs(term);
            }
        }
        TG_UNROLL
        for (int j = 0; j < TG_NX; ++j) {
            fresh += model->error[j] * tg_vector_abs(row[j]);
        }
        add_to(&sums->of[TG_RADIUS][f], fresh);
        add_to(&sums->of[TG_MEAN][f], apply_rows(row, model->drift));
        for (int j = 0; j < TG_NXU; ++j) {
            tg_store(&response->row[j][f], apply_rows(row, model->slope[j]));
        }
    }
    tg_defer_observer(response);
    for (int j = TG_NXU; j < TG_NG; ++j) {
        TG_CLEAR(response->row[j]);
    }
}

/* The roundings of a radius so far. */
static int roundings(const tg_response *response) {
    const int steps = tg_within(response->steps, 0, TG_MOST_RESPONSE_STEPS);
    return (2 * (steps + TG_LONGEST_CHORD)) + TG_NZ + TG_CARRIED + TG_NCONST + TG_SENSORS + 8;
}

/* The support of the start along each row. */
static void spread_start(const tg_set *start, const tg_response *response,
                         tg_real spread[TG_FACE_LANES]) {
    for (int first = 0; first < TG_FACES; first += TG_BATCH) {
        const int rows = tg_within(TG_FACES - first, 1, TG_BATCH);
        tg_real row[TG_BATCH][TG_WIDTH] TG_ALIGNED;
        const tg_real *slope[TG_BATCH];
        tg_real size[TG_BATCH];
        for (int n = 0; n < rows; ++n) {
            tg_real sum = TG_ZERO;
            TG_CLEAR(row[n]);
            for (int i = 0; i < TG_NC; ++i) {
                const int j = tg_state_row(i);
                row[n][j] = response->row[j][first + n];
                sum += tg_abs(row[n][j]) * start->radius[j];
            }
            slope[n] = row[n];
            size[n] = tg_pad(sum, TG_NC);
        }
        tg_set_spreads(start, slope, size, rows, &spread[first]);
    }
}

static tg_real reach_of(const tg_response *response, int f) {
    return tg_max(response->highest[f], -response->lowest[f]);
}

/* Take the next value of sequence n, and add its second difference to `bend`. */
TG_LANE_KERNEL void follow_sequence(tg_chord *chord, int n, const tg_real *value, tg_real weight,
                                    tg_real bend[TG_FACE_LANES]) {
    for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
        const tg_vector before = tg_load(&chord->change[n][f]);
        const tg_vector change = tg_load(&value[f]) - tg_load(&chord->value[n][f]);
        const tg_vector rounding = TG_ROUND * (tg_vector_abs(change) + tg_vector_abs(before));
        add_to(&bend[f], weight * (tg_vector_abs(change - before) + rounding));
        tg_store(&chord->change[n][f], change);
        tg_store(&chord->value[n][f], tg_load(&value[f]));
    }
}

/* Extend the chord to the present step. Returns whether it had better end there; any answer is
 * sound. */
static bool extend_chord(const tg_set *start, const tg_response *response, const tg_sums *sums,
                         tg_real tolerance, tg_chord *chord) {
    tg_real bend[TG_FACE_LANES] TG_ALIGNED = {0};
    for (int i = 0; i < TG_NC; ++i) {
        follow_sequence(chord, i, response->row[tg_state_row(i)], start->radius[tg_state_row(i)],
                        bend);
    }
    for (int n = 0; n < (TG_NCONST + 2); ++n) {
        follow_sequence(chord, TG_NC + n, sums->of[n], TG_ONE, bend);
    }
    ++chord->length;
    if (chord->length > 1U) {
        add_magnitudes(chord->bend, TG_ONE, bend);
    }
    const tg_real share = (TG_REAL(4.0) * tolerance) / (tg_real)(chord->length + 1U);
    bool ends = (chord->length >= (unsigned int)TG_LONGEST_CHORD) || (response->steps < 2);
    for (int f = 0; f < TG_FACES; ++f) {
        ends = ends || ((chord->bend[f] + bend[f]) > (share * reach_of(response, f)));
    }
    return ends;
}

/* Let the ranges hold the chord's steps. At the last of them, the rows meet the start. `own` has
 * the start's columns of the constants that share their unknown with it. */
static void end_chord(const tg_set *start, tg_real own[TG_SOME(TG_NCONST)][TG_NG],
                      const tg_sums *sums, tg_chord *chord, tg_response *response) {
    tg_real spread[TG_FACE_LANES] TG_ALIGNED = {0};
    spread_start(start, response, spread);
    for (int c = 0; c < TG_NCONST; ++c) {
        for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
            tg_vector row[TG_NC];
            load_rows(response, f, row);
            const tg_vector since = tg_load(&sums->of[TG_CONSTANTS + c][f]);
            add_to(&spread[f], tg_vector_abs(apply_rows(row, own[c]) + since));
        }
    }
    for (int f = 0; f < TG_FACES; ++f) {
        const int count = roundings(response);
        const tg_real radius = tg_pad(sums->of[TG_RADIUS][f] + spread[f], count);
        const tg_real lower = sums->of[TG_MEAN][f] - radius;
        const tg_real upper = sums->of[TG_MEAN][f] + radius;
        const tg_real deviation =
            tg_pad(TG_REAL(0.25) * (tg_real)chord->length * chord->bend[f], 2 * count);
        response->lowest[f] =
            tg_min(response->lowest[f], tg_min(chord->lower[f], lower) - deviation);
        response->highest[f] =
            tg_max(response->highest[f], tg_max(chord->upper[f], upper) + deviation);
        response->floor += TG_ZERO * (upper + deviation); /* so that NaN is not lost */
        chord->lower[f] = lower;
        chord->upper[f] = upper;
        chord->bend[f] = TG_ZERO;
    }
    chord->length = 0U;
    ++response->supports;
}

/* Whether the rows have died down. Any answer is sound. */
static bool has_settled(const tg_response *response, tg_real tolerance) {
    tg_real tail[TG_FACE_LANES] TG_ALIGNED = {0};
    bool going = false;
    for (int i = 0; i < TG_NC; ++i) {
        add_magnitudes(tail, reach_of(response, tg_state_row(i)), response->row[tg_state_row(i)]);
    }
    for (int f = 0; f < TG_FACES; ++f) {
        going = going || (tail[f] > (tolerance * reach_of(response, f)));
    }
    return !going;
}

/* Exchange `own` with the start's columns of the constants that keep their unknown in `set`. */
static void swap_constants(const tg_set *start, const tg_set *set,
                           tg_real own[TG_SOME(TG_NCONST)][TG_NG]) {
    (void)set;
    for (int c = 0; c < TG_NCONST; ++c) {
        const bool shared = tg_shares_unknown(start, set, c);
        for (int j = 0; shared && (j < TG_NG); ++j) {
            const tg_real entry = start->generator[j][c];
            start->generator[j][c] = own[c][j];
            own[c][j] = entry;
        }
    }
}

TG_CALLS_KERNELS void tg_begin_response(const tg_set *start, const tg_set *set,
                                        tg_loop_work *work) {
    tg_response *response = &work->response;
    TG_CLEAR(work->own);
    TG_CLEAR(work->sums.of);
    (void)memset(&work->chord, 0, sizeof work->chord);
    (void)memset(response, 0, sizeof *response);
    (void)memcpy(response->row, work->polytope.normal, sizeof response->row);
    response->steps = -1;
    swap_constants(start, set, work->own);
}

static void end_response(const tg_real sensor[TG_NX], tg_sums *sums, tg_response *response) {
    for (int c = 0; c < TG_NCONST; ++c) {
        add_magnitudes(sums->of[TG_RADIUS], TG_ONE, sums->of[TG_CONSTANTS + c]);
    }
    for (int f = 0; f < TG_FACES; ++f) {
        response->mean[f] = sums->of[TG_MEAN][f];
        response->radius[f] = tg_pad(sums->of[TG_RADIUS][f], roundings(response));
    }
    for (int j = 0; j < TG_NX; ++j) {
        response->floor += TG_TINY * sensor[j];
    }
}

TG_CALLS_KERNELS bool tg_continue_response(const tg_set *start, const tg_set *set,
                                           const tg_real sensor[TG_NX], tg_real tolerance, int most,
                                           tg_loop_work *work) {
    tg_response *response = &work->response;
    const int last = tg_within(most, 1, TG_MOST_RESPONSE_STEPS);
    const int k = tg_within(response->steps, -1, last - 1) + 1;
    bool going = true;
    if (k > 0) {
        pass_step(work);
    }
    response->steps = k;
    pass_law(sensor, work);
    if (extend_chord(start, response, &work->sums, tolerance, &work->chord) || (k == last)) {
        end_chord(start, work->own, &work->sums, &work->chord, response);
        going = (k < last) && ((k == 0) || !has_settled(response, tolerance));
    }
    if (!going) {
        swap_constants(start, set, work->own);
        end_response(sensor, &work->sums, response);
    }
    return going;
}

/* A row that is rounded on its way back errs by a share of its terms, and that error multiplies dz.
 * So it acts as a further r. The same holds of the sums that have a sign. A row has TG_NG + 4
 * roundings of each product's terms, and those sums have two for each step, of the drift and the
 * sources. */
TG_CALLS_KERNELS void tg_add_rounding(const tg_set *start, const tg_real sensor[TG_NX],
                                      const tg_real reach[TG_NG], const tg_loop_work *work,
                                      tg_real excess[TG_NG]) {
    const tg_linear_model *model = &work->model;
    for (int i = 0; i < TG_NG; ++i) {
        tg_real once = reach[i];
        tg_real summed = tg_abs(model->drift[i]);
        if ((i >= TG_NX) && (i < TG_NXU)) {
            for (int j = 0; j < TG_NX; ++j) {
                once += tg_abs(model->gain[i - TG_NX][j]) * (reach[j] + sensor[j]);
            }
        } else {
            once += ((i >= TG_NX) || tg_returns[i]) ? start->radius[i] : TG_ZERO;
        }
        for (int j = 0; j < TG_NXU; ++j) {
            once += tg_abs(model->slope[j][i]) * reach[j];
        }
        for (int n = 0; n < model->sources; ++n) {
            summed += tg_abs(model->source[n][i]);
        }
        const tg_real terms =
            ((tg_real)(TG_NG + 4) * once) + ((tg_real)roundings(&work->response) * summed);
        excess[i] = tg_pad(excess[i] + (TG_ROUND * terms), TG_NZ + TG_NX + TG_CARRIED + 8);
    }
}

/* Up to the last step of the sums, the range holds a face's value. At any later one, the last row
 * meets an earlier state of the loop in place of the start. A range holds 0, so the last padding
 * also covers the rounding of its ends. */
TG_CALLS_KERNELS void tg_bound_response(const tg_loop_work *work, const tg_real shift[TG_NG],
                                        const tg_real reach[TG_NG], const tg_real excess[TG_NG],
                                        tg_real bound[TG_FACES]) {
    const tg_response *response = &work->response;
    tg_real centre[TG_FACE_LANES] TG_ALIGNED = {0};
    tg_real more[TG_FACE_LANES] TG_ALIGNED = {0};
    tg_real tail[TG_FACE_LANES] TG_ALIGNED = {0};
    tg_real floor = response->floor + TG_TINY;
#if TG_SENSORS > 0
    floor += tg_sensed_floor(&work->model, reach);
#endif
    for (int j = 0; j < TG_NG; ++j) {
        for (int f = 0; f < TG_FACES; ++f) {
            centre[f] += shift[j] * work->polytope.normal[j][f];
        }
        add_magnitudes(more, (tg_real)(TG_NG + 2) * TG_ROUND * tg_abs(shift[j]),
                       work->polytope.normal[j]);
        add_magnitudes(more, excess[j], response->weight[j]);
        floor += TG_TINY * reach[j];
    }
    for (int i = 0; i < TG_NC; ++i) {
        add_magnitudes(tail, reach[tg_state_row(i)], response->row[tg_state_row(i)]);
    }
    for (int f = 0; f < TG_FACES; ++f) {
        const tg_real early =
            tg_max(response->highest[f] - centre[f], centre[f] - response->lowest[f]);
        const tg_real late = tg_abs(response->mean[f] - centre[f]) + response->radius[f] + tail[f];
        bound[f] = tg_pad(tg_max(early, late) + more[f] + floor,
                          tg_within(response->steps, 0, TG_MOST_RESPONSE_STEPS) + (2 * TG_NG) +
                              TG_NX + 12);
    }
}
