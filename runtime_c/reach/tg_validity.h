/* The validity test: boxes against the limits. */
#ifndef TG_VALIDITY_H
#define TG_VALIDITY_H

#include "tg_step_kind.h"

/* One sample of a tube, and the step that follows it. */
typedef struct {
    int step;          /* which says what limits apply */
    int row;           /* of the data */
    const tg_law *law; /* NULL at the end of a mission */
    tg_real *lower;    /* these receive the TG_NY boxes at the sample */
    tg_real *upper;
    tg_path_boxes *path; /* this receives those over the step, unless it is NULL */
} tg_sample;

/* Only the earliest failure is kept. */
static inline void tg_fail(tg_verdict *verdict, int limit, int step, tg_real amount) {
    if (verdict->valid != 0) {
        verdict->valid = 0;
        verdict->limit = limit;
        verdict->step = step;
        verdict->amount = amount;
    }
}

/* Test the sample's boxes, with no tolerance. NaN fails. At step `start` the state is data, so only
 * the limits that involve an input apply there. */
void tg_test_limits(tg_verdict *verdict, const tg_data *data, const tg_sample *sample, int start);

#endif
