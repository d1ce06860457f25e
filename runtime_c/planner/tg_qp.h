/* The quadratic program of one iteration, in the step dt[k] = (dx, dw, du):
 *
 *     minimise   sum of gradient . dt + dt' (hessian + damping) dt / 2 + penalty |excess|^2 / 2
 *     such that  ds[start] = 0,   ds[k + 1] = transition dt[k],   sign dy <= room + excess.
 *
 * The excess is the slack that gives it a solution whatever the guess. */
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

/* Where a state or an input of y lies in t. */
static inline int tg_variable_of(int row) {
    return (row < TG_NX) ? row : (row + TG_NW);
}

/* The quadratic cost to go, dt' m dt / 2 + v . dt. Only the lower triangle of m is used. */
typedef struct {
    tg_real m[TG_NT][TG_ROW_FOR(TG_NT)];
    tg_real v[TG_ROW_FOR(TG_NT)];
} tg_quadratic;

/* The steps that have an input. A loop's steady state has one. */
#define TG_INPUT_STEPS (TG_N + TG_LOOPS)

/* The steps from `first` up to, and without, `end`. */
typedef struct {
    int first;
    int end;
} tg_stretch;

/* What stands in for the limits in up to TG_RUN steps: weight dy^2 / 2 + pull dy, in each row. */
typedef struct {
    tg_real weight[TG_RUN * TG_NR];
    tg_real pull[TG_RUN * TG_NR];
} tg_barrier;

/* For the barrier parameter mu, and with the task's springs. */
void tg_find_barrier(const tg_task *task, tg_stretch steps, tg_real mu,
                     const tg_optimiser_work *work, tg_barrier *barrier);

/* Add those springs, which the task must have. */
void tg_add_springs(const tg_task *task, tg_stretch steps, const tg_optimiser_work *work,
                    tg_barrier *barrier);

/* Add their change of cost along dy, in units of cost_scale: its linear and its quadratic part. */
void tg_spring_change(const tg_task *task, const tg_optimiser_work *work, const tg_real *dy,
                      tg_real *slope, tg_real *curve);

/* Solve by a primal-dual interior-point method, from the multipliers in `work`, into work->dy. */
tg_qp_outcome tg_qp_solve(const tg_task *task, tg_optimiser_work *work);

/* A Riccati recursion minimises with the limits replaced by their barrier. The
 * first half moves the cost to go back over some steps, and returns false if the problem is not
 * convex. The second moves dt on over them, and fills in work->dy. */
bool tg_sweep_back(const tg_task *task, tg_stretch steps, tg_real mu, const tg_optimiser_work *work,
                   tg_quadratic *cost_to_go);
void tg_sweep_on(const tg_task *task, tg_stretch steps, tg_optimiser_work *work, tg_real ds[TG_NS]);

#endif
