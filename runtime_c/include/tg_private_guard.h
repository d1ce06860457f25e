/* The state that the guarantee rests on. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_GUARD_H
#define TG_PRIVATE_GUARD_H

#include "tg_private_data.h"

#include <stdint.h>

#if TG_HAS_CERTIFIER
/* What the monitor remembers. */
typedef struct {
    int pending;           /* the step of a measurement that is still to be tested, or 0 */
    tg_real before[TG_NX]; /* the measurement before that one */
    tg_real widening;      /* the factor in force */
    tg_real most_widening;
} tg_monitor_state;

/* The latest values that were given for the disturbances of a step that was under way. */
typedef struct {
    int step; /* or -1 */
    tg_real nominal[TG_SOME(TG_ND)];
    tg_real below[TG_SOME(TG_ND)];
    tg_real above[TG_SOME(TG_ND)];
} tg_late_values;
#endif

#if TG_SENSORS > 0
typedef struct {
    tg_real reading[TG_SENSORS]; /* the latest */
    tg_real observer[TG_NOBS];   /* the stored law's, at the present step */
    int unread;                  /* the estimate has yet to take those readings in */
    int doubted;                 /* the estimate need not hold the truth */
} tg_sensing;
#endif

#if TG_RANGES > 0
/* The parameters' ranges at a step, as they were before its first setter. */
typedef struct {
    int step; /* its index, or -1 if a plan has been certified since */
    tg_range range[TG_NP];
} tg_unread;
#endif

#if TG_RECEDING
typedef struct {
    int clock; /* the step index of row 0 */
    int ahead; /* the stored plan's rows from this one on came after its certificate */
#if TG_LOOPS && TG_HAS_CERTIFIER
    int own[2]; /* those of them that were certified for their own data, or -1 */
#endif
    int place[TG_SERIES];    /* the value of its profile that enters next, or a negative number */
    tg_real held[TG_SERIES]; /* what enters instead if `place` is negative */
} tg_window;
#endif

/* The parts that have a checksum each, in this order: the head, which is all that is in no other;
 * the plan's rows, and its loop; the data's rows up to the last standing one. */
#define TG_HEAD 0
#define TG_PLAN_ROW 1
#define TG_PLAN_LOOP (TG_PLAN_ROW + TG_N + 1)
#define TG_DATA_ROW (TG_PLAN_LOOP + TG_LOOPS)
#define TG_LAST_DATA (TG_DATA_ROW + TG_N + (2 * TG_RECEDING) + TG_PHASE_ROWS)
#define TG_PARTS (TG_LAST_DATA + 1)

#if TG_CHECKSUMS
typedef struct {
    uint32_t low; /* of a weighted sum of the part's words */
    uint32_t high;
    uint32_t parity; /* of those words and these two */
} tg_checksum;
#endif

/* In a receding controller, the steps here are rows of the window. */
typedef struct {
    unsigned int ready;
    int step;        /* the step that the next measurement belongs to */
    int certified;   /* the stored plan is valid for the present data */
    int on_track;    /* the stored plan's law has been applied since its start, and all went well */
    int breached;    /* an assumption has failed since a plan was last certified */
    int best_effort; /* the stored plan has never been certified */
    int in_frame;    /* tg_act has begun step - 1, and tg_improve has not yet followed */
    int alarm_step;  /* the latest step that was counted in the alarm, or -1 */
    int measured_step;          /* the step of `measurement`, or -1 */
    int upsets;                 /* the flipped bits that have been put right */
    tg_real measurement[TG_NX]; /* the latest one, with the pending inputs */
    tg_real applied[TG_NU];     /* the input of step - 1 */
    tg_real earlier[TG_NU];     /* the input of step - 2 */
#if TG_SENSORS > 0
    tg_sensing sensing; /* `measurement` is then the estimate's centre */
#endif
#if TG_ANGLES > 0
    tg_real located[TG_NX]; /* `measurement`, with its angles at the turn of the stored plan */
#endif
#if TG_PENDING > 0
    tg_real sent[TG_PENDING + TG_NU]; /* the inputs up to step - 1, oldest first */
#endif
    tg_alarm alarm;
#if TG_HAS_CERTIFIER
    tg_real before_plan[TG_NU]; /* the input before the stored plan's start */
    int sharp;                  /* that plan was certified by the sharp enclosure */
    tg_monitor_state monitor;
    tg_late_values late;
#endif
#if TG_RANGES > 0
    tg_unread unread;
#endif
#if TG_RECEDING
    tg_window window;
#endif
    tg_data data;
    tg_plan plan;
#if TG_CHECKSUMS
    tg_checksum checksum[TG_PARTS + TG_RECEDING]; /* the last is for the spare row */
#endif
} tg_guard;

#endif
