/* The parts of an iteration: Problem 2 about the present iterate, and the step from it. */
#ifndef TG_ITERATION_H
#define TG_ITERATION_H

#include "tg_rest.h"

/* How the step fared. Costs are in units of cost_scale, with the penalty on the limits. */
typedef struct {
    bool accepted;
    tg_real length;   /* the fraction of the step that was taken */
    tg_real gain;     /* how far the cost fell */
    tg_real expected; /* and how far the quadratic model said that it would */
    tg_real excess;   /* the penalty before the step */
    tg_real noise;    /* a change smaller than this means nothing */
} tg_trial;

/* Shorten the step in work->dy until the cost falls from `cost`. The result is in work->turn.trial.
 */
tg_trial tg_line_search(const tg_task *task, tg_real cost, tg_optimiser_work *work);

/* Clip the inputs of step k to their limits, or hold them. */
void tg_limit_inputs(const tg_task *task, int k, tg_real u[TG_NU]);

/* A plan's y = (x, u, h) at step k. */
void tg_plan_outputs(const tg_task *task, const tg_plan *plan, int k, tg_real y[TG_NY]);

/* Complete a trajectory y = (x, u, h) with its constraints h; returns its cost, with the set cost.
 */
tg_real tg_evaluate(const tg_task *task, tg_real y[TG_N + 1][TG_NR]);

/* Whether the optimiser leaves a hard limit out: there is none, or its input cannot move. */
static inline bool tg_is_open(const tg_task *task, int k, int row) {
    const bool held = (k == task->start) && (task->held != NULL);
    const bool fixed = (row >= TG_NX) && (row < TG_NXU) &&
                       !(task->data->upper[k][row] > task->data->lower[k][row]);
    return held || fixed || !tg_is_enforced(row, k, task->start);
}

static inline void tg_set_give(tg_optimiser_work *work, int row, tg_real give) {
    for (int k = 0; k < TG_RUN; ++k) {
        work->give[(k * TG_NR) + row] = give;
    }
}

/* Set each side's room and give for a soft task. */
void tg_relax(const tg_task *task, tg_optimiser_work *work);

/* Set each side's room: the limit, less the plan's box, less a margin. */
void tg_tighten(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

#if TG_CONTINUOUS
/* After either, set the room at the waypoints, and take from each side what the path adds. */
void tg_tighten_path(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* Complete step k's rows with those of its waypoints. */
void tg_visit_waypoints(const tg_data *data, int k, const tg_real *previous, tg_real y[TG_NR]);

/* After the boxes at the samples, inherit those between them. */
void tg_inherit_path(const tg_task *task, const tg_plan *guide, tg_plan *plan);
#else
#define tg_tighten_path(task, plan, work) ((void)0)
#define tg_visit_waypoints(data, k, previous, y) ((void)0)
#define tg_inherit_path(task, guide, plan) ((void)0)
#endif

/* After either, give the limits that were described as soft their own room and penalty. */
void tg_price_soft_limits(const tg_task *task, tg_optimiser_work *work);

/* What the Hessian is that of. */
typedef enum {
    TG_CURVATURE_COST,
    TG_CURVATURE_LEAN, /* the cost and the constraints */
    TG_CURVATURE_EXACT /* the Lagrangian */
} tg_curvature;

/* Set each stage's derivatives. */
void tg_linearise(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                  tg_optimiser_work *work);

#if TG_LEAN
#define tg_reset_curvature(work) ((work)->pause = 0)

tg_curvature tg_choose_curvature(const tg_task *task, const tg_optimiser_work *work);
void tg_learn_curvature(tg_curvature used, tg_sl_outcome outcome, tg_optimiser_work *work);

/* As tg_model_expand_stage with a costate of zero, into stage k. */
void tg_expand_leanly(const tg_task *task, int k, const tg_real *previous,
                      const tg_real *multiplier, tg_optimiser_work *work);
#else
#define tg_reset_curvature(work) ((void)0)
#define tg_choose_curvature(task, work) TG_CURVATURE_EXACT
#define tg_learn_curvature(used, outcome, work) ((void)0)
#define tg_expand_leanly(task, k, previous, multiplier, work) ((void)0)
#endif

#endif
