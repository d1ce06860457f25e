/* A Kalman filter along the plan, which takes each bound for a standard deviation. The observer's
 * state is the predicted state less the planned one. */
#include "tg_kalman.h"

#include "../model/tg_patterns.h"
#include "../reach/tg_law.h"
#include "tg_forecast.h"
#include "tg_settings.h"

/* The plant and its sensors about one step of a plan. */
typedef struct {
    tg_real next[TG_NX];
    tg_real slope[TG_NX][TG_NXU];
    tg_real noise[TG_NX][TG_NX]; /* the covariance that the step adds */
    tg_real reading[TG_SENSORS];
    tg_real sensed[TG_NX * TG_SENSORS]; /* a row of slopes for each sensor */
} tg_linearised;

static tg_real standard_deviation(const tg_data *data, const tg_start *start, int k, int j) {
    tg_real width = data->below[k][j] + data->above[k][j];
#if TG_LEARNED > 0
    for (int c = 0; (c < TG_LEARNED) && (start->estimate != NULL); ++c) {
        if ((tg_learned_disturbance[c] == j) && tg_is_constant[j]) {
            width = start->estimate->learned[c].upper - start->estimate->learned[c].lower;
        }
    }
#else
    (void)start;
#endif
    return TG_HALF * width;
}

static void linearise_law(const tg_data *data, const tg_start *start, int k, const tg_law *law,
                          tg_linearised *plant) {
    tg_real slopes[TG_SOME(TG_NNZ_SLOPES)];
    tg_real d[TG_SOME(TG_ND)] = {0};
    (void)memset(plant, 0, sizeof *plant);
    tg_copy(d, tg_forecast(data, k), TG_ND);
    tg_model_next(law->x, law->u, d, data->parameter[k], plant->next);
    tg_model_slopes(law->x, law->u, d, data->parameter[k], slopes);
    tg_model_sensors(law->x, plant->reading, plant->sensed);
    for (int n = 0; n < TG_NNZ_SLOPES; ++n) {
        plant->slope[tg_slopes_row[n]][tg_slopes_column[n]] = slopes[n];
    }
    for (int n = 0; n < TG_ND; ++n) {
        const tg_real expected = d[n];
        tg_real moved[TG_NX];
        d[n] += standard_deviation(data, start, k, n);
        tg_model_next(law->x, law->u, d, data->parameter[k], moved);
        d[n] = expected;
        for (int i = 0; i < TG_NX; ++i) {
            moved[i] = tg_finite(moved[i]) ? (moved[i] - plant->next[i]) : TG_ZERO;
            for (int j = 0; j <= i; ++j) {
                plant->noise[i][j] += moved[i] * moved[j];
            }
        }
    }
    for (int i = 0; i < TG_NM; ++i) {
        const tg_real least = TG_LEAST_PROCESS_NOISE * (tg_negligible[i] / TG_NEGLIGIBLE_SHARE);
        plant->noise[i][i] += least * least;
    }
}

/* Take the readings one at a time. `estimate` gives the estimated state by the law's arguments. */
static void correct(const tg_data *data, const tg_linearised *plant, tg_real p[TG_NX][TG_NX],
                    tg_real estimate[TG_NX][TG_LAW_ARGUMENTS]) {
    for (int n = 0; n < TG_SENSORS; ++n) {
        const tg_real *sensed = &plant->sensed[n * TG_NX];
        tg_real along[TG_NX] = {0};
        tg_real innovation[TG_LAW_ARGUMENTS] = {0};
        tg_real variance = data->reading_error[n] * data->reading_error[n];
        innovation[TG_NOBS + n] = TG_ONE;
        for (int i = 0; i < TG_NX; ++i) {
            for (int j = 0; (j < TG_NX) && (sensed[i] != TG_ZERO); ++j) {
                along[j] += p[i][j] * sensed[i];
            }
            for (int j = 0; (j < TG_LAW_ARGUMENTS) && (sensed[i] != TG_ZERO); ++j) {
                innovation[j] -= sensed[i] * estimate[i][j];
            }
        }
        for (int i = 0; i < TG_NX; ++i) {
            variance += sensed[i] * along[i];
        }
        for (int i = 0; (i < TG_NX) && (variance > TG_ZERO); ++i) {
            const tg_real gain = along[i] / variance;
            for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
                estimate[i][j] += gain * innovation[j];
            }
            for (int j = 0; j < TG_NX; ++j) {
                p[i][j] -= gain * along[j];
            }
        }
    }
}

static void predict(const tg_linearised *plant, tg_real p[TG_NX][TG_NX]) {
    tg_real product[TG_NX][TG_NX];
    TG_CLEAR(product);
    for (int i = 0; i < TG_NX; ++i) {
        for (int l = 0; l < TG_NX; ++l) {
            for (int j = 0; j < TG_NX; ++j) {
                product[i][j] += plant->slope[i][l] * p[l][j];
            }
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j <= i; ++j) {
            tg_real sum = plant->noise[i][j];
            for (int l = 0; l < TG_NX; ++l) {
                sum += product[i][l] * plant->slope[j][l];
            }
            p[i][j] = sum;
            p[j][i] = sum;
        }
    }
}

/* One step of the filter. With `read`, the covariance holds the step's readings already. */
static void filter(const tg_data *data, const tg_linearised *plant, bool read,
                   tg_real p[TG_NX][TG_NX], tg_real estimate[TG_NX][TG_LAW_ARGUMENTS]) {
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
            estimate[i][j] = (i == j) ? TG_ONE : TG_ZERO;
        }
    }
    if (!read) {
        correct(data, plant, p, estimate);
    }
    predict(plant, p);
}

/* Feed that estimate back, and predict it. `following` is the next step's planned state. */
static void compose(const tg_linearised *plant, const tg_law *law,
                    tg_real estimate[TG_NX][TG_LAW_ARGUMENTS], const tg_real following[TG_NX],
                    tg_observer *observer) {
    (void)memset(observer, 0, sizeof *observer);
    tg_copy(observer->reading, plant->reading, TG_SENSORS);
    for (int i = 0; i < TG_NU; ++i) {
        for (int l = 0; l < TG_NX; ++l) {
            for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
                observer->gain[i][j] += law->gain[i][l] * estimate[l][j];
            }
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        observer->bias[i] = plant->next[i] - following[i];
        for (int l = 0; l < TG_NXU; ++l) {
            const tg_real *row = (l < TG_NX) ? estimate[l] : observer->gain[l - TG_NX];
            for (int j = 0; j < TG_LAW_ARGUMENTS; ++j) {
                observer->gain[TG_NU + i][j] += plant->slope[i][l] * row[j];
            }
        }
    }
}

void tg_first_covariance(const tg_start *start, tg_real p[TG_NX][TG_NX]) {
    const tg_state_estimate *estimate = start->estimate;
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j <= i; ++j) {
            const tg_real radius = (i == j) ? start->state.radius[i] : TG_ZERO;
            tg_real sum = (estimate == NULL) ? (radius * radius) : TG_ZERO;
            for (int c = 0; (estimate != NULL) && (c < TG_ESTIMATE_COLUMNS); ++c) {
                sum += estimate->generator[i][c] * estimate->generator[j][c];
            }
            p[i][j] = sum;
            p[j][i] = sum;
        }
    }
}

#if TG_LOOPS
/* The observer leaves out the states and the sensors that the loop does. */
static void leave_out(tg_linearised *plant, const tg_loop *loop, tg_real p[TG_NX][TG_NX]) {
    for (int i = 0; i < TG_NX; ++i) {
        if (!tg_returns[i]) {
            TG_CLEAR(plant->slope[i]);
            plant->next[i] = loop->x[i];
        }
        for (int j = 0; j < TG_NX; ++j) {
            const bool kept = tg_returns[i] && tg_returns[j];
            plant->noise[i][j] = kept ? plant->noise[i][j] : TG_ZERO;
            p[i][j] = kept ? p[i][j] : TG_ZERO;
        }
        for (int n = 0; n < TG_SENSORS; ++n) {
            plant->sensed[(n * TG_NX) + i] =
                tg_loop_reads[n] ? plant->sensed[(n * TG_NX) + i] : TG_ZERO;
        }
    }
}

bool tg_settle_observer(const tg_data *data, const tg_start *start, int most,
                        tg_real p[TG_NX][TG_NX], tg_loop *loop) {
    tg_real point[TG_NXU];
    const tg_law law = tg_loop_law(loop, TG_N, point);
    tg_linearised plant;
    tg_real estimate[TG_NX][TG_LAW_ARGUMENTS];
    TG_CLEAR(estimate);
    linearise_law(data, start, TG_STANDING, &law, &plant);
    leave_out(&plant, loop, p);
    bool settled = false;
    for (int n = 0; (n < most) && !settled; ++n) {
        tg_real before[TG_NX];
        for (int i = 0; i < TG_NX; ++i) {
            before[i] = p[i][i];
        }
        filter(data, &plant, false, p, estimate);
        settled = true;
        for (int i = 0; i < TG_NX; ++i) {
            settled = settled && (tg_abs(p[i][i] - before[i]) <= (TG_KALMAN_TOLERANCE * p[i][i]));
        }
    }
    compose(&plant, &law, estimate, loop->x, &loop->observer);
    return settled;
}

void tg_fit_loop_observer(const tg_data *data, const tg_start *start, tg_loop *loop) {
    tg_real p[TG_NX][TG_NX];
    tg_first_covariance(start, p);
    (void)tg_settle_observer(data, start, TG_KALMAN_STEPS, p, loop);
}

static const tg_real *planned_state(const tg_plan *plan, int k) {
    return (k < TG_N) ? plan->x[k] : plan->loop.x;
}
#else
static const tg_real *planned_state(const tg_plan *plan, int k) {
    return plan->x[k];
}
#endif

void tg_fit_observer_step(const tg_data *data, const tg_start *start, int k, bool read,
                          tg_real p[TG_NX][TG_NX], tg_plan *plan) {
    const tg_law law = tg_law_at(plan, k);
    tg_linearised plant;
    tg_real estimate[TG_NX][TG_LAW_ARGUMENTS];
    linearise_law(data, start, k, &law, &plant);
    filter(data, &plant, read, p, estimate);
    compose(&plant, &law, estimate, planned_state(plan, k + 1), &plan->observer[k]);
}

void tg_fit_observer(const tg_data *data, const tg_start *start, int last, tg_plan *plan) {
    const int first = tg_within(plan->start, 0, TG_N - 1);
    const bool read = (start->estimate != NULL) && (start->estimate->read != 0);
    const tg_real *centre = (start->estimate != NULL) ? start->estimate->centre : plan->origin;
    tg_real p[TG_NX][TG_NX];
    tg_first_covariance(start, p);
    TG_CLEAR(plan->initial);
    for (int i = 0; i < TG_NX; ++i) {
        plan->initial[i] = centre[i] - plan->x[first][i];
    }
    for (int k = first; (k <= last) && (k < TG_N); ++k) {
        tg_fit_observer_step(data, start, k, read && (k == first), p, plan);
    }
#if TG_LOOPS
    if (last >= TG_N) {
        (void)tg_settle_observer(data, start, TG_KALMAN_STEPS, p, &plan->loop);
    }
#endif
}
