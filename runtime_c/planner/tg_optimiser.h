/* Successive linearisation. Nothing here is trusted: it only proposes states and inputs. */
#ifndef TG_OPTIMISER_H
#define TG_OPTIMISER_H

#include "tg_nominal.h"
#include "tg_work.h"

/* How limits are treated when they cannot all be kept. Those of the inputs stay hard. */
typedef struct {
    tg_real scale[TG_NY]; /* the sizes of the outputs and of a stage's cost, after the upset */
    tg_real cost_scale;
    tg_real back_off[TG_NY]; /* kept from each limit */
    tg_real give[TG_NY];     /* passing that by e, in units of scale, costs e^2 / (2 give) */
} tg_softening;

/* Draws each of (x, u) to a target, at a cost of stiffness e^2 / 2 for e in units of scale. */
typedef struct {
    tg_real stiffness[TG_NXU];
    tg_real target[TG_NXU];
} tg_spring;

typedef struct {
    tg_spring first; /* at the plan's start, */
    tg_spring later; /* at the steps after it, */
    tg_spring last;  /* and at its end */
} tg_springs;

/* What to plan for. */
typedef struct {
    const tg_data *data;
    const tg_tuning *tuning;
    const tg_real *scale; /* the units that the optimiser works in */
    tg_real cost_scale;
    const tg_softening *soft; /* NULL for hard limits, tightened by the plan's boxes */
    const tg_budget *budget;
    tg_meter *meter;
    tg_stage *stage; /* room for TG_N + 1, kept only during an iteration */
    int start;
    const tg_real *origin;     /* the state at `start` */
    const tg_real *previous;   /* the input before it */
    const tg_real *held;       /* the input at `start` if it has been applied, else NULL */
    const tg_springs *springs; /* added to the cost, or NULL */
    bool costless;             /* the problem's own cost is left out */
    bool routine;    /* it starts from a plan that holds, and should be the call's only iteration */
    tg_real caution; /* more damping, in the measure of tg_wariness */
} tg_task;

typedef enum {
    TG_SL_FAILED,  /* the plan is unchanged, and another iteration would not help */
    TG_SL_RETRY,   /* the plan is unchanged, and the trust region has shrunk */
    TG_SL_MOVED,   /* the plan has improved */
    TG_SL_SETTLED, /* and another iteration would gain little */
    TG_SL_STUCK    /* it passes its tightened limits, and no step reduces that */
} tg_sl_outcome;

/* The row of the data that step k is planned for. */
static inline int tg_row_of(int k) {
    return (TG_LOOPS && (k == TG_N)) ? TG_RESTING : k;
}

/* The share of the task's caution that applies at step k. A move changes the sets through their
 * remainders, and those are slight while the sets are young. */
static inline tg_real tg_wariness(const tg_task *task, int k) {
    const tg_real age = (tg_real)(k - task->start) / (tg_real)(TG_N - task->start);
    return TG_FIRST_DAMPING_SHARE + ((age * age) * (age * age));
}

/* The limit that a row of the optimiser keeps. */
static inline int tg_limit_of(int row) {
#if TG_WAYPOINTS > 0
    return (row < TG_NY) ? row : tg_waypoint_limit[row - TG_NY];
#else
    return row;
#endif
}

static inline tg_real tg_inverse_scale(const tg_task *task, int row) {
    return TG_ONE / task->scale[tg_limit_of(row)];
}

static inline bool tg_must_stop(const tg_task *task) {
    return tg_has_run_out(task->budget, task->meter);
}

/* For a piece of work at each step that the task has. */
static inline void tg_charge_steps(const tg_task *task, tg_real each) {
    tg_charge(task->meter, each, (TG_N + 1) - task->start);
}

/* Forget the multipliers and the trust region. */
void tg_optimiser_reset(tg_optimiser_work *work);

/* The same, but take the multipliers of the first plan. */
void tg_optimiser_start(tg_optimiser_work *work);

#if TG_RECEDING
/* Move the multipliers along with the window. */
void tg_optimiser_slide(tg_optimiser_work *work, int steps);
#endif

/* Make `plan` the trajectory that the feedback law of `guide` flies from the task's origin, mixed
 * with a `share` of the `other` law, if any. It gets the guide's loop, and may be either plan. */
void tg_blend(const tg_task *task, const tg_plan *guide, const tg_plan *other, tg_real share,
              tg_plan *plan);

static inline void tg_warm_start(const tg_task *task, const tg_plan *guide, tg_plan *plan) {
    tg_blend(task, guide, NULL, TG_ZERO, plan);
}

/* Make `plan` the trajectory of the last step that was taken, if no iteration has failed since. */
void tg_recall_step(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan);

/* Give a warm start the gains of its guide, and its boxes, moved along with the trajectory. */
void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* The last step up to `last` at which a box is nearer to a limit than it is wide, or else the
 * start. */
int tg_last_close_step(const tg_task *task, const tg_plan *plan, int last);

/* As tg_inherit_sets after step `last`, up to which the plan has boxes of its own. Where those have
 * outgrown the guide's, the later ones are widened alike. */
void tg_continue_sets(const tg_task *task, const tg_plan *guide, int last, tg_plan *plan);

#if TG_CONTINUOUS
/* How far the box from sample k to the next passes the limits of output j, in units of scale. */
tg_real tg_overrun_of_path(const tg_task *task, const tg_plan *plan, int k, int j);
#else
#define tg_overrun_of_path(task, plan, k, j) TG_ZERO
#endif

/* One iteration on Problem 2, with the limits tightened by the boxes of `plan`. */
tg_sl_outcome tg_sl_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work);

/* What a trajectory is predicted to do. Both are infinite if anything in it is not finite. */
typedef struct {
    tg_real merit;  /* the cost, with the penalty of a soft task */
    tg_real excess; /* how far the outputs pass their limits, summed in units of scale */
} tg_outlook;

tg_outlook tg_predict(const tg_task *task, const tg_plan *plan);

/* The same, with no penalty, for the law of `guide` flown from the task's origin. */
tg_outlook tg_predict_law(const tg_task *task, const tg_plan *guide);

/* Choose the sizes for, and what may give way in, a recovery that starts from `guide`. Its boxes up
 * to step `near` give the back-off. */
void tg_soften(const tg_task *task, const tg_plan *guide, int near, tg_softening *softening);

/* The room in which tg_update_set_cost certifies its trials. */
typedef struct {
    const tg_data *data;
    const tg_real *previous;
    const tg_weights *weights;
    const tg_optimiser_work *optimiser;
    tg_plan *trial;
    tg_certifier_work *certifier;
    tg_meter *meter;
    int blocks; /* steps are nudged in at most this many, which keeps the work linear in the horizon
                 */
} tg_trial_room;

/* Move tuning->set_cost by the fraction `rate` toward the sensitivity of the sets of `plan`, at the
 * latest multipliers. It certifies up to blocks * TG_NU plans. */
void tg_update_set_cost(const tg_trial_room *room, const tg_plan *plan, tg_real rate,
                        const tg_budget *budget, tg_tuning *tuning);

/* The multiplier of a limit at step k, in cost per unit: positive for the upper side. */
static inline tg_real tg_price(const tg_task *task, const tg_optimiser_work *work, int k, int row) {
    const int n = (k * TG_NR) + row;
    return (work->side[0].multiplier[n] - work->side[1].multiplier[n]) *
           (task->cost_scale / task->scale[tg_limit_of(row)]);
}

#endif
