/* Each function of the sensors' sets runs in single precision on random numbers, and what it has
 * rounded away is summed in double. This prints each claim for which that exceeds the room that the
 * function made. test_sensed_rounding.py supplies the plant. */
#include "reach/tg_estimator.c"
#include "reach/tg_sensed_loop.c"
#include "reach/tg_sensors.c"

#include <stdio.h>
#include <stdlib.h>

enum {
    COLUMNS = 3,
    FIRST = TG_NCONST,
    LOAD = TG_NX
};

static tg_data data;
static tg_certifier_work work;
static tg_estimator estimator;
static tg_observer observer;
static tg_real input[TG_NU];
static const tg_law law = {.u = input, .observer = &observer};

static void claim(const char *name, double needed, double room) {
    if (!(needed <= room)) {
        puts(name);
    }
}

/* Of either sign, and of any size from 1/1000 to 1000. */
static double wide(void) {
    return ((rand() % 2) ? 1 : -1) * pow(10, ((6.0 * rand()) / RAND_MAX) - 3);
}

static void fill(tg_real *values, int count) {
    for (int i = 0; i < count; ++i) {
        values[i] = (tg_real)wide();
    }
}

static void fill_law(void) {
    fill(input, TG_NU);
    fill(observer.reading, TG_SENSORS);
    fill(observer.bias, TG_NOBS);
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        fill(observer.gain[i], TG_LAW_ARGUMENTS);
    }
}

/* An estimate whose rows have that size, and whose constant lies in a narrow interval. */
static tg_set *open_estimate(tg_real states, tg_real constant) {
    tg_state_estimate *estimate = &data.estimate;
    (void)memset(estimate, 0, sizeof *estimate);
    for (int i = 0; i < TG_NE; ++i) {
        fill(&estimate->centre[i], 1);
        fill(estimate->generator[i], COLUMNS);
        estimate->centre[i] *= (i < TG_NX) ? states : constant;
        for (int c = 0; c < COLUMNS; ++c) {
            estimate->generator[i][c] *= (i < TG_NX) ? states : constant;
            estimate->radius[i] =
                tg_pad(estimate->radius[i] + tg_abs(estimate->generator[i][c]), 1);
        }
    }
    data.below[0][0] = data.above[0][0] = 1;
    estimate->learned[0].upper = 0x1p-20f;
    tg_open_estimator(&estimator, &data, &work);
    return &estimator.set;
}

static void start(void) {
    const double x = wide();
    const tg_real centre[TG_NX] = {(tg_real)x};
    const tg_real radius[TG_NX] = {0};
    const tg_state_set states = {centre, radius};
    tg_box_estimate(&data, &states);
    claim("start", fabs(x - centre[0]), data.estimate.radius[0]);
}

/* The first state becomes 0.75 a + 0.375 b + 1.25 load. */
static void predict(const char *name, tg_real states, tg_real constant) {
    static const double slope[TG_NE] = {0.75, 0.375, 1.25};
    static const tg_real none[TG_NU] = {0};
    const tg_set *set = open_estimate(states, constant);
    const int remainder = set->count + TG_ND;
    (void)tg_predict_estimate(&estimator, 0, none);
    double needed = 0;
    for (int c = -1; c < COLUMNS; ++c) {
        double exact = 0;
        for (int i = 0; i < TG_NE; ++i) {
            exact += slope[i] * ((c < 0) ? data.estimate.centre[i] : data.estimate.generator[i][c]);
        }
        needed += fabs(exact - ((c < 0) ? set->centre[0] : set->generator[0][FIRST + c]));
    }
    claim(name, needed, set->generator[0][remainder]);
}

/* The first sensor reads the first state exactly, and is then rounded. */
static void read_state(void) {
    tg_set *set = open_estimate(1, 1);
    const double x = (double)set->centre[0] + set->generator[0][FIRST];
    tg_set_open_loop(set, &data, 0, input, 1);
    tg_enclose_readings(set, &data, &work);
    claim("reading", fabs(x - (tg_real)x), work.reading[0].error);
}

static void innovate(void) {
    tg_set *set = open_estimate(1, 1);
    tg_form form = {0};
    tg_real origin[TG_NX];
    tg_real *row = work.spare[0];
    const tg_real reading = (tg_real)wide();
    fill(origin, TG_NX);
    fill(form.slope, TG_NX);
    fill(&form.centre, 1);
    estimator.box[0] = (rand() % 2) ? 0 : (tg_real)fabs(wide());
    (void)tg_add_columns(set, 1, 1);
    double off = innovation_of(&estimator, &form, origin, reading, row);
    off -= (double)reading - form.centre;
    double needed = fabs((double)form.slope[0]) * estimator.box[0];
    for (int j = 0; j < TG_NX; ++j) {
        off += form.slope[j] * ((double)set->centre[j] - origin[j]);
    }
    for (int c = FIRST; c < (FIRST + COLUMNS); ++c) {
        double exact = 0;
        for (int j = 0; j < TG_NX; ++j) {
            exact += (double)form.slope[j] * set->generator[j][c];
        }
        needed += fabs(row[c] - exact);
    }
    claim("innovation", needed + fabs(off), row[set->count - 1]);
}

/* A further column, in which the row has a 1, shows the gain. */
static void correct(void) {
    tg_set *set = open_estimate(1, 1);
    tg_real row[TG_COLUMNS] = {0};
    const tg_real innovation = (tg_real)wide();
    fill(&row[FIRST], COLUMNS);
    row[FIRST + COLUMNS] = 1;
    apply_gain(&estimator, row, tg_pad(tg_row_sum(row, set->count), set->count), innovation);
    const double gain = -set->generator[0][FIRST + COLUMNS];
    double needed = fabs(set->centre[0] - (data.estimate.centre[0] + (gain * innovation)));
    for (int c = 0; c < COLUMNS; ++c) {
        const double exact = data.estimate.generator[0][c] - (gain * row[FIRST + c]);
        needed += fabs(set->generator[0][FIRST + c] - exact);
    }
    claim("gain", needed, estimator.box[0]);
}

static void store(void) {
    (void)open_estimate(0, 0);
    estimator.box[0] = 1;
    (void)tg_close_estimator(&estimator, &data.estimate);
    claim("stored", 1, data.estimate.radius[0]);
}

/* How far the law's first result is from its exact value at those arguments. */
static double law_error(const double argument[TG_LAW_ARGUMENTS], double offset, tg_real result) {
    for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
        offset += observer.gain[0][j] * argument[j];
    }
    return fabs(result - offset);
}

/* The observer's box holds the rounding of the step before. */
static void close_loop(void) {
    tg_set *set = open_estimate(1, 1);
    const int first = set->count;
    const tg_real box = (tg_real)fabs(wide());
    double argument[TG_LAW_ARGUMENTS] = {set->centre[TG_OBSERVER]};
    set->box[TG_OBSERVER] = box;
    set->radius[TG_OBSERVER] = tg_pad(set->radius[TG_OBSERVER] + box, 1);
    fill_law();
    tg_close_by_sensors(set, &data, &law, 0, &work);
    claim("observer", box, work.spare[0][first]);
    for (int i = 0; i < TG_SENSORS; ++i) {
        argument[TG_NOBS + i] = (double)work.reading[i].centre - observer.reading[i];
    }
    double needed = law_error(argument, input[0], set->centre[TG_NX]);
    for (int c = 0; c < set->count; ++c) {
        for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
            argument[j] = work.spare[j][c];
        }
        needed += law_error(argument, 0, set->generator[TG_NX][c]);
    }
    claim("law", needed, set->box[TG_NX]);
}

/* The polytope is a point, far from the model's origin. */
static void in_loop(void) {
    static const tg_real reach[TG_NG] = {0};
    tg_linear_model *model = &work.loop.model;
    tg_tube tube = {.data = &data, .work = &work, .set = *open_estimate(1, 1)};
    tg_set point = {.polytope = &work.loop.polytope};
    tg_real excess[TG_NG];
    double argument[TG_LAW_ARGUMENTS];
    fill_law();
    (void)memset(&work.loop, 0, sizeof work.loop);
    tg_copy(model->origin, tube.set.centre, TG_NG);
    tg_set_open_loop(&tube.set, &data, 0, input, 1);
    tg_set_sensed_origin(&tube, &law);
    tg_fit_noise(&tube, &point);
    double off = (double)work.reading[1].centre - model->reading[1];
    for (int j = 0; j < TG_NX; ++j) {
        off += (double)model->sensed[1][j] * model->origin[j];
    }
    claim("noise", fabs(off) + work.reading[1].error, model->noise[1]);

    tg_find_sensed_excess(&tube, &point, &law, reach, excess);
    for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
        const int i = j - TG_NOBS;
        argument[j] = (i < 0) ? model->origin[TG_OBSERVER + j]
                              : ((double)model->reading[i] - observer.reading[i]);
    }
    claim("law in the loop", law_error(argument, input[0], model->origin[TG_NX]), excess[TG_NX]);
}

int main(void) {
    data.leeway[0].widening = 1;
    for (int n = 0; n < 500; ++n) {
        start();
        predict("prediction", 1, 0);
        predict("learned", 0, 1);
        read_state();
        innovate();
        correct();
        store();
        close_loop();
        in_loop();
    }
    return 0;
}
