/* The quadratic program of one iteration, in the step dt[k] = (dx, dw, du):
 *
 *     minimise   sum of gradient . dt + dt' (hessian + damping) dt / 2 + penalty |excess|^2 / 2
 *     such that  ds[start] = 0,   ds[k + 1] = transition dt[k],   sign dy <= bound + excess.
 *
 * The penalised excess gives it a solution from any iterate. */
#ifndef TG_QP_H
#define TG_QP_H

#include "tg_optimiser.h"

#include "tg_dense.h"

typedef enum {
    TG_QP_SOLVED,
    TG_QP_UNFINISHED, /* out of iterations; dy is the latest step */
    TG_QP_NOT_CONVEX, /* the Hessian needs more damping */
    TG_QP_INTERRUPTED
} tg_qp_outcome;

/* The sign of dy on the upper (0) or the lower (1) side. */
static inline tg_real tg_side_sign(int side) {
    return (side == 0) ? TG_ONE : -TG_ONE;
}

/* Where a state or an input of y lies in t. */
static inline int tg_variable_of(int row) {
    return (row < TG_NX) ? row : (row + TG_NW);
}

/* The steps that have an input. A loop's steady state has one. */
#define TG_INPUT_STEPS (TG_N + TG_LOOPS)

/* The steps from `first` up to, and without, `end`. */
typedef struct {
    int first;
    int end;
} tg_step_range;

/* The steps that sweep i of a quadratic program solves again by themselves; there may be none. */
static inline tg_step_range tg_near_steps(const tg_task *task, int i) {
    const bool split = (i == 0) && ((task->start + (2 * TG_QP_NEAR_STEPS)) < TG_N);
    const tg_step_range near = {task->start, task->start + (split ? TG_QP_NEAR_STEPS : 0)};
    return near;
}

/* What stands in for the limits in up to TG_QP_BATCH steps: weight dy^2 / 2 + gradient dy, in each
 * row. */
typedef struct {
    tg_real weight[TG_QP_BATCH * TG_NR];
    tg_real gradient[TG_QP_BATCH * TG_NR];
} tg_barrier;

/* Make the barrier of these steps for the parameter mu, and add the task's proximal terms. */
void tg_find_barrier(const tg_task *task, tg_step_range steps, tg_real mu,
                     const tg_optimiser_work *work, tg_barrier *barrier);

/* Add the proximal terms to a barrier. The task must have some. */
void tg_add_proximal(const tg_task *task, tg_step_range steps, const tg_optimiser_work *work,
                     tg_barrier *barrier);

/* Add the change of any proximal terms along dy, in units of cost_scale: its linear part to
 * `slope`, and its quadratic part to `curve`. */
void tg_proximal_change(const tg_task *task, const tg_optimiser_work *work, const tg_real *dy,
                        tg_real *slope, tg_real *curve);

/* Solve by a primal-dual interior-point method, from the multipliers in `work`, into work->dy. */
tg_qp_outcome tg_qp_solve(const tg_task *task, tg_optimiser_work *work);

/* A Riccati recursion minimises with the limits replaced by their barrier. The backward sweep moves
 * the cost to go back over some steps, and returns false if the problem is not convex. The forward
 * sweep moves ds on over them, and fills in work->dy. */
bool tg_sweep_back(const tg_task *task, tg_step_range steps, tg_real mu,
                   const tg_optimiser_work *work, tg_quadratic *cost_to_go);
void tg_sweep_forward(const tg_task *task, tg_step_range steps, tg_optimiser_work *work,
                      tg_real ds[TG_NS]);

#endif
