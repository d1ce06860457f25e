#include "tg_sensed_loop.h"

#include "tg_observer.h"
#include "tg_sensors.h"

bool tg_reads_only_loop(const tg_observer *observer) {
    bool only = true;
    for (int i = 0; i < TG_SENSORS; ++i) {
        const bool used = tg_has_gain(observer, i);
        only = only && (tg_loop_reads[i] || !used);
    }
    return only;
}

/* The law's arguments at the model's origin. */
static void take_origin(const tg_linear_model *model, tg_real argument[TG_LAW_ARGUMENTS]) {
    tg_copy(argument, &model->origin[TG_OBSERVER], TG_NOBS);
    for (int i = 0; i < TG_SENSORS; ++i) {
        argument[TG_NOBS + i] = model->reading[i] - model->observer->reading[i];
    }
}

/* Any slopes and readings are sound, since bound_noise holds all in which the sensors differ. */
void tg_set_sensed_origin(const tg_tube *tube, const tg_law *law) {
    tg_linear_model *model = &tube->work->loop.model;
    tg_real argument[TG_LAW_ARGUMENTS];
    tg_real result[TG_LAW_RESULTS];
    tg_enclose_readings(&tube->set, tube->data, tube->work);
    TG_CLEAR(model->gain);
    model->observer = law->observer;
    for (int i = 0; i < TG_SENSORS; ++i) {
        model->reading[i] = tube->work->reading[i].centre;
        for (int j = 0; j < TG_NX; ++j) {
            model->sensed[i][j] = tg_returns[j] ? tube->work->reading[i].slope[j] : TG_ZERO;
        }
    }
    take_origin(model, argument);
    tg_apply_observer(law, argument, result);
    tg_copy(&model->origin[TG_NX], result, TG_NU);
    for (int i = 0; i < TG_NOBS; ++i) {
        model->drift[TG_OBSERVER + i] = result[TG_NU + i] - model->origin[TG_OBSERVER + i];
    }
}

/* Bound each s over the polytope's box. Its slabs may involve the inputs, which are known to keep
 * to them only once the readings are bounded. */
static void bound_noise(const tg_tube *tube, const tg_set *set, tg_real noise[TG_SENSORS]) {
    const tg_linear_model *model = &tube->work->loop.model;
    tg_polytope box = *set->polytope;
    tg_set boxed = *set;
    TG_CLEAR(box.normal);
    boxed.polytope = &box;
    tg_enclose_readings(&boxed, tube->data, tube->work);
    for (int i = 0; i < TG_SENSORS; ++i) {
        const tg_form *reading = &tube->work->reading[i];
        tg_real offset = reading->centre - model->reading[i];
        tg_real size = tg_abs(offset);
        tg_real sum = reading->error;
        for (int j = 0; j < TG_NX; ++j) {
            const tg_real slope = model->sensed[i][j];
            const tg_real term = slope * (set->centre[j] - model->origin[j]);
            offset -= term;
            size += tg_abs(term);
            sum += (tg_abs(reading->slope[j] - slope) * set->radius[j]) + (TG_TINY * tg_abs(slope));
        }
        sum += tg_abs(offset) + ((tg_real)(TG_NX + 3) * TG_ROUND * size) + set->floor;
        noise[i] = tg_pad(sum, (2 * TG_NX) + 8);
    }
}

void tg_fit_noise(const tg_tube *tube, const tg_set *set) {
    bound_noise(tube, set, tube->work->loop.model.noise);
}

/* A bound on |sensed dx| of reading i. */
static tg_real reach_of_reading(const tg_linear_model *model, const tg_real reach[TG_NG], int i) {
    tg_real sum = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        sum += tg_abs(model->sensed[i][j]) * reach[j];
    }
    return tg_pad(sum, TG_NX);
}

/* What a reading has beyond the model's noise acts through the law's gain. The law is rounded in
 * flight and at the origin, and the rows in tg_pass_sensed_law by at most three times as much and
 * once for each input. NaN is kept. */
void tg_find_sensed_excess(const tg_tube *tube, const tg_set *set, const tg_law *law,
                           const tg_real reach[TG_NG], tg_real excess[TG_NG]) {
    const tg_linear_model *model = &tube->work->loop.model;
    tg_real noise[TG_SENSORS];
    tg_real beyond[TG_SENSORS];
    tg_real size[TG_LAW_ARGUMENTS];
    bound_noise(tube, set, noise);
    take_origin(model, size);
    for (int j = 0; j < TG_NOBS; ++j) {
        size[j] = tg_abs(size[j]) + reach[TG_OBSERVER + j];
    }
    for (int i = 0; i < TG_SENSORS; ++i) {
        beyond[i] = tg_max(TG_ZERO, noise[i] - model->noise[i]);
        size[TG_NOBS + i] = tg_abs(size[TG_NOBS + i]) +
                            (reach_of_reading(model, reach, i) + (model->noise[i] + beyond[i]));
    }
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        tg_real sum = tg_law_rounding(law, i, size, 5 + TG_NU);
        for (int j = 0; j < TG_SENSORS; ++j) {
            sum += tg_abs(law->observer->gain[i][TG_NOBS + j]) * beyond[j];
        }
        excess[tg_result_row(i)] = tg_pad(sum, TG_SENSORS + 3);
    }
}

/* For one vector of faces, from f on. Each row is added to once, which tg_add_rounding covers. */
static inline tg_vector pass_faces(const tg_linear_model *model, int f, tg_response *response) {
    tg_vector argument[TG_LAW_ARGUMENTS];
    tg_vector noise = tg_vector_zero();
    for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
        argument[j] = tg_vector_zero();
    }
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        const tg_real *row = (i < TG_NU) ? response->row[TG_NX + i] : response->later[i - TG_NU];
        const tg_vector result = tg_load(&row[f]);
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
            argument[j] += model->observer->gain[i][j] * result;
        }
    }
    for (int j = 0; j < TG_NOBS; ++j) {
        tg_real *row = &response->row[TG_OBSERVER + j][f];
        tg_store(row, tg_load(row) + argument[j]);
    }
    for (int j = 0; j < TG_NX; ++j) {
        tg_vector seen = tg_vector_zero();
        for (int i = 0; i < TG_SENSORS; ++i) {
            seen += model->sensed[i][j] * argument[TG_NOBS + i];
        }
        tg_store(&response->row[j][f], tg_load(&response->row[j][f]) + seen);
    }
    for (int i = 0; i < TG_SENSORS; ++i) {
        noise += model->noise[i] * tg_vector_abs(argument[TG_NOBS + i]);
    }
    return noise;
}

void tg_pass_sensed_law(tg_loop_work *work, tg_real fresh[TG_FACE_LANES]) {
    for (int f = 0; f < TG_FACES; f += TG_STRIDE) {
        tg_store(&fresh[f], tg_load(&fresh[f]) + pass_faces(&work->model, f, &work->response));
    }
}

tg_real tg_sensed_floor(const tg_linear_model *model, const tg_real reach[TG_NG]) {
    tg_real floor = TG_ZERO;
    for (int i = 0; i < TG_SENSORS; ++i) {
        floor += TG_TINY * (reach_of_reading(model, reach, i) + model->noise[i]);
    }
    return floor;
}
