/* The parts of an SQP iteration, in their order. A search across calls takes them one at a time. In
 * any other controller each is private to its file. */
#ifndef TG_PARTS_H
#define TG_PARTS_H

#include "tg_iteration.h"

#if TG_RESUMABLE
#define TG_PART
#define TG_PART_APART

/* tg_sqp.c: set each side's bound, once work->y has the plan's outputs. */
void tg_set_bounds(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work);

/* tg_linearise.c: as tg_linearise for some steps, the last ones first. `costate` starts at zero. */
void tg_linearise_steps(const tg_task *task, const tg_plan *plan, tg_curvature curvature,
                        tg_step_range steps, tg_real costate[TG_NS], tg_optimiser_work *work);

/* tg_sqp.c: give the task and the multipliers a unit of cost that suits the gradient. */
void tg_choose_unit(tg_task *task, tg_optimiser_work *work);

/* tg_qp.c: put each pair of a slack and its multiplier, from row `first` on, on s l = mu. */
void tg_start_pairs(tg_optimiser_work *work, int first, tg_real mu);

/* One Newton step on the near steps, against the cost to go beyond them. `ds` receives the step at
 * their end. */
tg_qp_outcome tg_solve_near(const tg_task *task, tg_step_range near, const tg_quadratic *beyond,
                            tg_real mu, tg_optimiser_work *work, tg_real ds[TG_NS]);

/* Let each pair take its own step. Returns whether the full Newton step was a solution. */
bool tg_step_separately(tg_optimiser_work *work, tg_step_range steps, tg_real mu);

/* Or else shorten the lengths until all pairs stay positive, and then step by those. */
void tg_limit_step(const tg_optimiser_work *work, tg_step_range steps, tg_real mu,
                   tg_step_lengths *lengths);
void tg_step_together(tg_optimiser_work *work, tg_step_range steps, tg_real mu,
                      tg_step_lengths *lengths);

/* Choose the next mu. Returns whether that step was a solution. */
bool tg_centre(const tg_task *task, const tg_step_lengths *lengths, tg_real *mu);

/* tg_line_search.c: what all trials share; and then for each length its rollout, and its merit. */
void tg_begin_line_search(const tg_task *task, tg_real cost, const tg_optimiser_work *work,
                          tg_trial *trial);
void tg_roll_out_step(const tg_task *task, tg_real length, tg_optimiser_work *work);
void tg_judge_trial(const tg_task *task, tg_real cost, tg_optimiser_work *work, tg_trial *trial);

/* tg_sqp.c: make an accepted trial the plan, and adapt the damping. */
tg_sqp_outcome tg_end_iteration(const tg_task *task, const tg_trial *trial, tg_plan *plan,
                                tg_optimiser_work *work);
#else
#define TG_PART static
#define TG_PART_APART TG_NOINLINE
#endif

#endif
