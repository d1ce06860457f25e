/* Algorithm 1, a step at a time. */
#ifndef TG_TUBE_H
#define TG_TUBE_H

#include "tg_certifier.h"
#include "tg_set.h"

typedef struct {
    const tg_data *data;
    tg_certifier_work *work;
    tg_set set;
    tg_verdict verdict;
    int start;
    int age; /* the steps since the set was made */
} tg_tube;

/* One step of it. */
typedef struct {
    int step;          /* which says what limits apply */
    int row;           /* of the data */
    const tg_law *law; /* NULL at the end of a mission */
    tg_real *lower;    /* receive the boxes */
    tg_real *upper;
} tg_leg;

/* Only the earliest failure is kept. */
static inline void tg_fail(tg_verdict *verdict, int limit, int step, tg_real amount) {
    if (verdict->valid != 0) {
        verdict->valid = 0;
        verdict->limit = limit;
        verdict->step = step;
        verdict->amount = amount;
    }
}

/* Begin at the states that could have been measured as `origin`, after the input `previous`. */
void tg_begin_tube(tg_tube *tube, const tg_data *data, int start, const tg_real origin[TG_NX],
                   const tg_real previous[TG_NU], tg_certifier_work *work);

/* The validity test, on the boxes that the leg holds. */
void tg_test_limits(tg_tube *tube, const tg_leg *leg);

/* Box the outputs, test their limits and, with `onward`, move the set on by a step. False if the
 * model cannot be enclosed; the verdict is then invalid. */
bool tg_extend_tube(tg_tube *tube, const tg_leg *leg, bool onward);

/* Certify what follows the plan's last input, and fill in its boxes at TG_N. A project holds one of
 * tg_end.c and tg_loop.c. */
void tg_close_tube(tg_tube *tube, tg_plan *plan);

#endif
