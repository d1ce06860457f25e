/* Algorithm 1, a step at a time. */
#ifndef TG_TUBE_H
#define TG_TUBE_H

#include "tg_certifier.h"
#include "tg_tightening.h"

typedef struct {
    const tg_data *data;
    tg_certifier_work *work;
    tg_set set;
    tg_verdict verdict;
    int start;
    unsigned int clock; /* `start`, and the steps taken since */
#if TG_CONTINUOUS
    tg_real path_lower[TG_NY]; /* the boxes over the last of them */
    tg_real path_upper[TG_NY];
#endif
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

/* Begin at `start`, which belongs to that `step`. */
void tg_begin_tube(tg_tube *tube, const tg_data *data, int step, const tg_start *start,
                   tg_certifier_work *work);

/* The validity test, on the boxes that the leg holds. */
void tg_test_limits(tg_tube *tube, const tg_leg *leg);

/* Box the outputs, test their limits and, with `onward`, move the set on by a step. False if the
 * model cannot be enclosed; the verdict is then invalid. */
bool tg_extend_tube(tg_tube *tube, const tg_leg *leg, bool onward);

#if TG_CONTINUOUS
/* As tg_enclose_step, and box the outputs over the whole step, and test their limits there. */
bool tg_enclose_leg(tg_tube *tube, const tg_leg *leg, const tg_set *closed,
                    const tg_parameters *parameters);

static inline void tg_keep_path(const tg_tube *tube, bool defined, bool taken, tg_plan *plan,
                                int k) {
    if (!defined) {
        tg_forget_path(plan, k);
    } else if (taken) {
        tg_copy(plan->path_lower[k], tube->path_lower, TG_NY);
        tg_copy(plan->path_upper[k], tube->path_upper, TG_NY);
    } else {
        /* A preview leaves the boxes of its last step as they were. */
    }
}
#else
#define tg_enclose_leg(tube, leg, closed, parameters)                                              \
    tg_enclose_step((closed), (parameters), (tube)->work)
#define tg_keep_path(tube, defined, taken, plan, k) ((void)0)
#endif

/* Certify what follows the plan's last input, and fill in its boxes at TG_N. A project holds one of
 * tg_end.c and tg_loop.c. */
void tg_close_tube(tg_tube *tube, tg_plan *plan);

#endif
