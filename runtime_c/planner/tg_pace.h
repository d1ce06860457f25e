/* The count of work in a search across calls. In a controller that is not resumable, macros stand
 * in for the first functions. */
#ifndef TG_PACE_H
#define TG_PACE_H

#include "../include/tg_private_deferred.h"
#include "tg_search.h"

#if TG_RESUMABLE
/* Set the limit, and choose between whole searches and one across calls. */
void tg_limit_work(tg_planner *planner, const tg_data *data, tg_real most);

/* The most work that a call can do beyond its limit, whichever is chosen. */
tg_real tg_overrun_of(const tg_planner *planner, const tg_data *data);

/* Start the next search from the stored plan. */
static inline void tg_forget_round(tg_planner *planner) {
    planner->round.stage = 0;
    planner->round.age = -1;
    planner->round.setbacks = 0;
}

/* The calls that follow may all belong to one step, as a background planner's do. */
static inline void tg_expect_no_time(tg_planner *planner) {
    planner->round.stage = 0;
    planner->round.patient = 1;
}

/* What a whole certificate took is the first guess at one across calls. */
static inline void tg_expect_certificate(tg_planner *planner, tg_real work) {
    planner->round.pace.certifying = TG_WORK_PARTS + (TG_FIRST_MARGIN * work);
}

/* The kinds of stage of a certificate. */
typedef enum {
    TG_STAGE_OPEN,
    TG_STAGE_FOLLOW,
    TG_STAGE_ROW,
    TG_STAGE_END,
    TG_STAGE_BEGIN_TEST,
    TG_STAGE_JOIN,
    TG_STAGE_SWITCH
} tg_stage_kind;

/* The part of a stage that is always the same, and what its enclosures have counted. */
void tg_charge_stage(tg_planner *planner, tg_stage_kind kind);
void tg_charge_tally(tg_planner *planner, tg_deferred_stage stage, tg_real tally);

#if TG_LOOPS
void tg_charge_test(tg_planner *planner, tg_test_stage stage);
#endif

/* One call's share of the search. */
typedef struct {
    const tg_context *context;
    const tg_budget *budget;
    const tg_aim *aim;
    tg_stage *stage;
    tg_real entry; /* the work that the call had done before */
    int iterations;
    int rounds;   /* that it has begun */
    bool adopted; /* whether it has stored a plan */
} tg_call;

/* A NULL budget is the default one. */
tg_call tg_begin_call(const tg_context *context, const tg_budget *budget, const tg_aim *aim,
                      tg_stage *stage);
void tg_end_call(const tg_call *call);

/* Whether the tube can follow the stored law well ahead of the plant. */
bool tg_can_follow(const tg_planner *planner, const tg_data *data);

/* The steps until a plan is likely to be certified, with or without an iteration first. */
int tg_choose_lead(const tg_call *call, bool iterating, bool following);

/* The work that the calls offer until a switch so many steps ahead, less what a certificate for it
 * is likely to take. */
tg_real tg_spare_work(const tg_call *call, int steps);
#else
#define tg_limit_work(planner, data, limit) ((planner)->meter.most = (limit))
#define tg_overrun_of(planner, data) tg_most_overrun((planner), (data))
#define tg_forget_round(planner) ((void)0)
#define tg_expect_no_time(planner) ((void)0)
#define tg_expect_certificate(planner, work) ((void)(work))
#endif

#endif
