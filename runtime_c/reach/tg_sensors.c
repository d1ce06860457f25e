/* Closing the loop through sensors and an observer. The set holds the observer's state beside the
 * plant's, so one reading's error is one generator, in the input and in the observer alike. */
#include "tg_sensors.h"

#include "tg_observer.h"
#include "tg_tape.h"

TG_ONLY_IF(tg_sensors_fits, TG_ABSORBS && !TG_PAPER && (TG_ESTIMATE_COLUMNS <= TG_KEPT));

/* No sensor uses a parameter, so any row's will do. */
void tg_enclose_readings(const tg_set *set, const tg_data *data, tg_certifier_work *work) {
    const tg_parameters unused = tg_parameters_at(data, 0, false);
    const bool defined =
        tg_enclose_by_forms(&tg_function_sensors, set, &unused, work, work->reading);
    TG_TALLY(work, (tg_real)TG_WORK_SENSORS);
    for (int i = 0; i < TG_SENSORS; ++i) {
        tg_form *reading = &work->reading[i];
        const tg_real error = reading->error + data->reading_error[i];
        tg_real terms = (tg_abs(reading->centre) + reading->size) + error;
        for (int j = 0; j < TG_NX; ++j) {
            terms += tg_abs(reading->slope[j] * set->centre[j]);
        }
        const tg_real share = ((tg_real)(TG_NX + 1) * TG_ROUND) + TG_PLANT_ROUNDING;
        reading->error = defined ? tg_pad(error + (share * terms), TG_NX + 6) : TG_NAN;
    }
}

void tg_combine_rows(const tg_real *weight, tg_real (*row)[TG_COLUMNS], int rows, int count,
                     tg_real out[TG_COLUMNS]) {
    for (int c = 0; c < count; c += TG_STRIDE) {
        tg_store(&out[c], tg_vector_zero());
    }
    for (int j = 0; j < rows; ++j) {
        const tg_real share = weight[j];
        for (int c = 0; (share != TG_ZERO) && (c < count); c += TG_STRIDE) {
            tg_store(&out[c], tg_load(&out[c]) + (share * tg_load(&row[j][c])));
        }
    }
}

/* Write the law's arguments: their centres, the largest sizes that they can have, and in
 * work->spare their generators. Each gets a column of its own, for the observer's box or the
 * reading's error. */
static void take_arguments(tg_set *set, const tg_law *law, tg_certifier_work *work,
                           tg_real centre[TG_LAW_ARGUMENTS], tg_real size[TG_LAW_ARGUMENTS]) {
    const int first = tg_add_columns(set, TG_LAW_ARGUMENTS, TG_LAW_ARGUMENTS);
    for (int j = 0; j < TG_NOBS; ++j) {
        tg_copy(work->spare[j], set->generator[TG_OBSERVER + j], TG_PADDED(set->count));
        work->spare[j][first + j] = set->box[TG_OBSERVER + j];
        centre[j] = set->centre[TG_OBSERVER + j];
        size[j] = tg_abs(centre[j]) + set->radius[TG_OBSERVER + j];
    }
    for (int j = TG_NOBS; j < TG_LAW_ARGUMENTS; ++j) {
        const tg_form *reading = &work->reading[j - TG_NOBS];
        tg_combine_rows(reading->slope, set->generator, TG_NX, set->count, work->spare[j]);
        work->spare[j][first + j] = reading->error;
        centre[j] = reading->centre - law->observer->reading[j - TG_NOBS];
        size[j] = tg_abs(centre[j]) + (reading->size + reading->error);
    }
}

/* The law is rounded three times: in flight, at the centre, and on the generators. */
void tg_close_by_sensors(tg_set *set, const tg_data *data, const tg_law *law, int k,
                         tg_certifier_work *work) {
    tg_real argument[TG_LAW_ARGUMENTS];
    tg_real size[TG_LAW_ARGUMENTS];
    tg_real result[TG_LAW_RESULTS];
    tg_set_open_loop(set, data, k, law->u, data->leeway[k].widening);
    tg_enclose_readings(set, data, work);
    take_arguments(set, law, work, argument, size);
    tg_apply_observer(law, argument, result);
    for (int i = 0; i < TG_LAW_RESULTS; ++i) {
        const int j = tg_result_row(i);
        tg_combine_rows(law->observer->gain[i], work->spare, TG_LAW_ARGUMENTS, set->count,
                        set->generator[j]);
        set->centre[j] = result[i];
        set->box[j] = tg_law_rounding(law, i, size, 3);
        set->radius[j] =
            tg_pad(tg_row_sum(set->generator[j], set->count) + set->box[j], set->count + TG_LANES);
        set->floor += TG_TINY * set->radius[j];
    }
    set->floor = tg_pad(set->floor, TG_LAW_RESULTS);
}

void tg_set_estimate(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS],
                     const tg_state_estimate *estimate, int rows) {
    static const tg_real none[TG_NX] = {0};
    tg_set_box(set, storage, estimate->centre, none);
    tg_keep_columns(set, TG_NCONST);
    const int first = tg_add_columns(set, TG_ESTIMATE_COLUMNS, TG_ESTIMATE_COLUMNS);
    for (int i = 0; i < rows; ++i) {
        const int j = tg_estimate_row(i);
        tg_copy(&storage[j][first], estimate->generator[i], TG_ESTIMATE_COLUMNS);
        set->centre[j] = estimate->centre[i];
        set->radius[j] = estimate->radius[i];
    }
#if TG_LEARNED > 0
    for (int c = 0; c < TG_LEARNED; ++c) {
        set->learned[c].lo = estimate->learned[c].lower;
        set->learned[c].hi = estimate->learned[c].upper;
    }
#endif
}
