/* The parts of an iteration: Problem 2 about the present iterate, and the step from it. */
#ifndef TG_ITERATION_H
#define TG_ITERATION_H

#include "tg_end_constraint.h"

/* Shorten the step in work->dy until the cost falls from `cost`. The new iterate is in
 * work->scratch.trial. */
tg_trial tg_line_search(const tg_task *task, tg_real cost, tg_optimiser_work *work);

/* Keep `share` of the way from `from` to `value`. */
static inline void tg_blend(tg_real *value, const tg_real *from, tg_real share, int count) {
    for (int j = 0; j < count; ++j) {
        value[j] = from[j] + (share * (value[j] - from[j]));
    }
}

/* Clip the inputs of step k to their limits, or set them to those that have been applied. */
void tg_limit_inputs(const tg_task *task, int k, tg_real u[TG_NU]);

/* A plan's y = (x, u, h) at step k. */
void tg_plan_outputs(const tg_task *task, const tg_plan *plan, int k, tg_real y[TG_NY]);

/* Give `plan` the boxes of `guide`, moved along with the outputs. Those of `guide` are `from`,
 * unless that is NULL. The two plans may be one. */
void tg_move_sets(const tg_task *task, const tg_plan *guide, tg_real from[][TG_NR], tg_plan *plan);

/* Complete a trajectory y = (x, u, h) with its constraints h; returns its cost, with the set cost.
 */
tg_real tg_evaluate(const tg_task *task, tg_real y[TG_N + 1][TG_NR]);

/* Whether the optimiser leaves a hard limit out: there is none, or its input cannot move. */
static inline bool tg_is_unbounded_row(const tg_task *task, int k, int row) {
    const bool held = (k == task->start) && (task->held != NULL);
    const bool fixed = (row >= TG_NX) && (row < TG_NXU) &&
                       !(task->data->upper[k][row] > task->data->lower[k][row]);
    return held || fixed || !tg_is_enforced(row, k, task->start);
}

static inline void tg_set_inverse_penalty(tg_optimiser_work *work, int row,
                                          tg_real inverse_penalty) {
    for (int k = 0; k < TG_QP_BATCH; ++k) {
        work->inverse_penalty[(k * TG_NR) + row] = inverse_penalty;
    }
}

/* Set each side's bound and penalty for a soft task. */
void tg_relax_limits(const tg_task *task, tg_optimiser_work *work);

/* Set each side's bound for a hard task: the limit, less the plan's box, less a back-off. */
void tg_tighten(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* After either of those, give the limits that were described as soft their own bound and penalty.
 */
void tg_penalise_soft_limits(const tg_task *task, tg_optimiser_work *work);

/* Limits between the samples: tg_path.c for a continuous model, and else tg_no_path.c. */

/* After tg_tighten or tg_relax_limits, set the bounds at the waypoints, and take from each side
 * what the path adds to the boxes at the samples. */
void tg_tighten_path(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* Complete each step of a trajectory with the rows of its waypoints. */
void tg_evaluate_waypoints(const tg_task *task, tg_real y[TG_N + 1][TG_NR]);

/* How far the box from sample k to the next passes the limits of output j. */
tg_real tg_path_violation(const tg_task *task, const tg_plan *plan, int k, int j);

/* Give `plan` the boxes of `guide` from sample k to the next, whose outputs have moved so far. */
void tg_move_path(const tg_plan *guide, int k, const tg_real first[TG_NY],
                  const tg_real next[TG_NY], tg_plan *plan);

/* The function whose Hessian a linearisation takes. */
typedef enum {
    TG_CURVATURE_COST,    /* the cost alone */
    TG_CURVATURE_INEXACT, /* the Lagrangian without the dynamics */
    TG_CURVATURE_EXACT    /* the Lagrangian */
} tg_curvature;

/* Set each stage's derivatives. */
void tg_linearise(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                  tg_optimiser_work *work);

/* The choice of Hessian: tg_inexact_hessian.c for a large plant, and else tg_exact_hessian.c. */

tg_curvature tg_choose_curvature(const tg_task *task);

static inline tg_curvature tg_first_curvature(const tg_task *task) {
    return task->ignores_cost ? TG_CURVATURE_COST : tg_choose_curvature(task);
}

/* For a quadratic program that is not convex with the cost's own Hessian either. */
static inline void tg_raise_damping(tg_optimiser_work *work) {
    work->damping = tg_max(TG_SQP_DAMPING_GROWTH * work->damping, TG_SQP_MILD_DAMPING);
}

/* As tg_model_expand_stage with a costate of zero, into stage k. */
void tg_expand_inexactly(const tg_task *task, int k, const tg_real *previous,
                         const tg_real *multiplier, tg_optimiser_work *work);

#endif
