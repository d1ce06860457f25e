/* The planner's tuned numbers. None bears on the guarantee: a bad value costs time or optimality.
 *
 * A length is in units of its output's scale, and a cost in units of cost_scale, unless its line
 * says otherwise. What generation chooses for each plant is in tg_tuning. */
#ifndef TG_SETTINGS_H
#define TG_SETTINGS_H

#include "../arith/tg_real.h"

/* ---- What depends on the precision */

#if TG_SINGLE
/* 1 / the penalty on a hard limit. It caps the barrier's curvature, and so the Riccati error. */
#define TG_HARD_INVERSE_PENALTY TG_REAL(1e-6)
/* The same on the steady state's residual. That couples all variables, so it must be milder. */
#define TG_STEADY_INVERSE_PENALTY TG_REAL(1e-5)
/* The step of the finite differences through the certifier, which must stand out of its rounding.
 */
#define TG_DIFFERENCE_STEP TG_REAL(2e-3)
#else
#define TG_HARD_INVERSE_PENALTY TG_REAL(1e-10)
#define TG_STEADY_INVERSE_PENALTY TG_REAL(1e-8)
#define TG_DIFFERENCE_STEP TG_REAL(1e-5)
#endif

/* ---- The SQP iteration and its damping: tg_sqp.c */

/* So many more QPs may follow one that is not convex. It bounds the work of an iteration. */
#define TG_CONVEXITY_RETRIES 6
/* Each but the first of those has this much more damping, so that a few cover the whole range. */
#define TG_SQP_DAMPING_GROWTH TG_REAL(30.0)
/* After a full step the damping falls by this factor, which brings back Newton's convergence. */
#define TG_SQP_DAMPING_DECAY TG_REAL(0.25)
/* So much damping always remains, and keeps an input that costs nothing well defined. */
#define TG_SQP_LEAST_DAMPING TG_REAL(1e-6)
/* Damping up to this hardly shortens a step. Any increase starts from here, to act at once. */
#define TG_SQP_MILD_DAMPING TG_REAL(0.01)
/* A step that is refused under this much damping ends the search. */
#define TG_SQP_MOST_DAMPING TG_REAL(1e8)
/* A step has converged if the QP predicted its gain to within so many times the merit's noise. */
#define TG_CONVERGED_NOISES TG_REAL(10.0)
/* With a loop a call ends at its first plan. So up to so many iterations go uncertified if they
 * gain more than predicted, as Newton's do on a cost whose curvature falls. */
#define TG_SHORT_ITERATIONS 2
/* A step that removes less than this share of the penalty has stalled, so the budget is saved. */
#define TG_STALLED_SHARE TG_REAL(1e-7)

/* ---- The interior-point method: tg_qp.c */

/* It stops after so many iterations, which bounds its work. Its latest step is still tried. */
#define TG_QP_ITERATIONS 50
/* In the first so many, each slack and multiplier takes its own step length. That follows a change
 * of the active set at once, but may cycle. The later ones share a length, which converges. */
#define TG_QP_SEPARATE_ITERATIONS 12
/* In such a step a slack or a multiplier keeps at least this share, and so stays positive. */
#define TG_QP_LEAST_KEPT TG_REAL(0.02)
/* Those iterations end once no product of a slack and its multiplier exceeds so many times mu. */
#define TG_QP_COMPLEMENTARITY TG_REAL(4.0)
/* The shared steps start again from this mu, well inside the bounds. */
#define TG_QP_RESTART_MU TG_REAL(0.1)
/* A shared step goes at most this share of the way to the boundary. */
#define TG_QP_BOUNDARY_SHARE TG_REAL(0.995)
/* The next mu is between these shares of the duality gap: less after a longer step. */
#define TG_QP_LEAST_CENTRING TG_REAL(0.05)
#define TG_QP_MOST_CENTRING TG_HALF
/* A warm start clips the multipliers to this, so that an infeasible QP does not spoil the next. */
#define TG_QP_LARGEST_MULTIPLIER TG_REAL(1e4)
/* After a warm start, mostly the first few steps change their active limits. So many of them are
 * solved again by themselves, up to so many times, against the cost to go of the others. */
#define TG_QP_NEAR_STEPS 6
#define TG_QP_NEAR_ROUNDS 5
/* No bound of the QP is further away, so a side without a limit needs no special case. */
#define TG_FAR TG_REAL(100.0)
/* A step longer than this may have been cut short by that bound, and has not converged. */
#define TG_NEARLY_FAR (TG_HALF * TG_FAR)

/* ---- The line search: tg_line_search.c */

/* It halves the step for at most so many trials, which bounds its work. */
#define TG_LINE_SEARCH_TRIALS 8
/* Armijo's condition: a trial must gain this share of what the QP predicts. */
#define TG_ARMIJO_SHARE TG_REAL(0.1)
/* The rounding of a trajectory's cost, in epsilons. A loss within it does not refuse a step. */
#define TG_COST_EPSILONS TG_REAL(8.0)
/* The exact penalty's weight is this factor times the multiplier, plus a floor. It must exceed the
 * multiplier for the merit to have its minimum within the limits. */
#define TG_MERIT_FACTOR TG_TWO
#define TG_MERIT_FLOOR TG_ONE
/* An input on its limit is never valid, so a trial clips it this share of the margin inside, but no
 * more than this share of the width between its limits. */
#define TG_CLIP_MARGIN_SHARE TG_HALF
#define TG_CLIP_WIDTH_SHARE TG_REAL(0.125)

/* ---- Back-off from the limits: tg_tighten.c, tg_path.c */

/* No back-off takes more than this share of the width that is left, so the bounds never cross. */
#define TG_MOST_BACK_OFF_SHARE TG_REAL(0.25)
/* The reserve grows by this share with each step ahead, so that the near steps pay little of it. */
#define TG_RESERVE_RAMP TG_REAL(0.125)
/* A new plan's first box may reach this many sensor errors past the last plan's set. Backing off by
 * as much keeps a state that stays at a limit certifiable. */
#define TG_SENSOR_RESERVE TG_TWO
/* The next sample backs off by this many times the path's violation in the first step, for each
 * substep: the violation may lie in the first substep, on which the input has little effect. */
#define TG_PATH_LEVERAGE 2

/* ---- The plan of least violation: tg_soft.c */

/* 1 / the penalty on a limit that the guide keeps, and on one that it breaks. The first is far
 * stiffer, so that one violation is not traded for another. */
#define TG_KEPT_INVERSE_PENALTY TG_REAL(2e-6)
#define TG_BROKEN_INVERSE_PENALTY TG_REAL(1e-2)
/* This much back-off takes up what the quadratic penalty on a kept limit lets through. */
#define TG_LEAST_BACK_OFF TG_REAL(5e-3)
/* The scales and cost_scale grow by at most these factors, so that a guide that diverges does not
 * set them. */
#define TG_MOST_SCALE_GROWTH TG_REAL(1e3)
#define TG_MOST_COST_GROWTH TG_REAL(1e11)

/* ---- The steady state that a window ends at: tg_cost.h, tg_steady_state.c */

/* Its stage cost counts for this share of the horizon, which draws it toward the best one. */
#define TG_STEADY_COST_SHARE TG_HALF
/* A search is released from it if the stored law's residual is above the first, and has grown by
 * the second since it was last kept. A step that would make it grow so again ends that. */
#define TG_LEAST_UNREST TG_REAL(1e-3)
#define TG_UNREST_GROWTH TG_REAL(4.0)
/* Then, and with the guarantee lost, reaching it counts no more than a limit that is broken. */
#define TG_SOFT_STEADY_INVERSE_PENALTY TG_BROKEN_INVERSE_PENALTY
/* It backs off by this share of the width of the loop's boxes, so that later tubes fit in too. */
#define TG_STEADY_RESERVE TG_REAL(0.03)
/* Its multipliers are clipped to this, so that one that is out of reach does not wind them up. */
#define TG_LARGEST_STEADY_MULTIPLIER TG_REAL(1e5)
/* A residual's unit is at least this, so that a state which nothing moves still has one. */
#define TG_LEAST_RESIDUAL_UNIT TG_REAL(1e-4)
/* The rounding of a residual, in epsilons of its state. Within it there is no penalty. */
#define TG_RESIDUAL_EPSILONS TG_TWO

/* ---- The terminal law: tg_terminal_law.c */

/* For a plan that is offered without a loop, the Riccati recursion ends after so many steps. It
 * always ends when its diagonal changes by less than this share. */
#define TG_RICCATI_STEPS 1000
#define TG_RICCATI_TOLERANCE TG_REAL(1e-4)

/* ---- The search for a valid plan: tg_propose.c and tg_replan.c */

/* So many steps of a warm start get new sets, which spares fallbacks. Later ones reuse the old. */
#define TG_NEAR_STEPS 4
/* After a refusal, this share of the step is tried, and then that share of it, up to so often. */
#define TG_BACKTRACK_SHARE TG_REAL(0.25)
#define TG_BACKTRACKS 2
/* In a window without a loop the stored law itself may fail, so more of the step is kept. */
#define TG_WINDOW_BACKTRACK_SHARE TG_HALF
/* Under the usual budget, a call gives up after so many refusals. A loop holds for ever, so with
 * one it gives up sooner, which bounds its longest step. */
#define TG_REFUSALS 8
#define TG_LOOP_REFUSALS 3
/* Resumed work is given up after so many iterations with no valid plan, for a fresh start. */
#define TG_MOST_RESUMED (2 * TG_DEFAULT_ITERATIONS)
/* The sensitivity nudges at most so many blocks of steps, so its work is linear in the horizon. */
#define TG_SET_COST_BLOCKS 100
/* It moves by this share at each step, which smooths it. */
#define TG_SET_COST_RATE TG_REAL(0.25)

/* ---- The trust region: tg_trust.c */

/* A miss up to this, and up to this share of the room that its box leaves, is met by back-off. */
#define TG_SLIGHT_MISS TG_REAL(0.05)
#define TG_MISS_SHARE_OF_ROOM TG_REAL(0.125)
/* After a larger one, the far steps are damped for a step that is so many times shorter. */
#define TG_STEP_SHRINKAGE TG_REAL(4.0)
/* No more damping than this passes to the next call, so that long steps soon return. */
#define TG_MOST_FAR_DAMPING TG_REAL(1e5)
/* It falls by this factor at each call. */
#define TG_TRUST_DECAY TG_REAL(0.7)
/* Short steps stall before steady states that have no certificate, which a long step may pass. So
 * after so many searches with damping, one has none. */
#define TG_DAMPED_SEARCHES 8
/* Under an ample budget it falls by this factor at each valid plan, to reach the optimum now. */
#define TG_TRUST_RELIEF TG_REAL(0.25)

/* ---- Recovery: tg_recover.c */

/* The sets of so many steps give a best effort its back-off. */
#define TG_BACK_OFF_STEPS 8
/* The price of a broken limit grows so at each step, so that none stays broken for ever. */
#define TG_PENALTY_GROWTH TG_REAL(1.25)
/* It stops here, which keeps the QP well conditioned. */
#define TG_MOST_PENALTY TG_REAL(1e4)

/* ---- The filter: tg_filter.c and tg_smooth.c */

/* This weight brings the first input as near to the wish as it can be. */
#define TG_WISH_WEIGHT TG_REAL(1e3)
/* This one draws the later steps away from the limits, which leaves room for the next wish. */
#define TG_BACKUP_WEIGHT TG_REAL(0.05)
/* A first input this near may have been held back by those alone, so the wish is tried again. */
#define TG_NEAR_WISH TG_REAL(0.03)
/* So many iterations are kept for that, but no more than one in TG_HELD_SHARE of the budget. */
#define TG_HELD_ITERATIONS 3
#define TG_HELD_SHARE 4
/* The smooth filter lets go once its correction has faded to this, so that wishes pass again. */
#define TG_LEAST_CORRECTION TG_REAL(0.003)
/* After a refused iterate it tries so many halvings toward the stored plan. */
#define TG_SMOOTH_BACKTRACKS 3
/* Limits that are further apart than this are out of reach, so their middle draws no state. */
#define TG_REACHABLE_WIDTH TG_TWO

/* ---- Planning across calls: tg_resume.c and tg_pace.c */

/* A certificate that is late is lost, so it is allowed this many times its usual work. */
#define TG_CERTIFICATE_MARGIN TG_REAL(1.05)
/* The first is expected to take this many times what a whole one did. Being done in parts adds the
 * second to it, and to an iteration, however small the plant. */
#define TG_FIRST_MARGIN TG_REAL(1.35)
#define TG_WORK_PARTS TG_REAL(19500.0)
/* After one was late all the same, it is expected to take this many times what it had done. */
#define TG_LATE_GROWTH TG_REAL(1.4)
/* One is begun although this share of its usual work is lacking, since it may be quicker. */
#define TG_LATE_SHARE TG_REAL(0.15)
/* An estimate of work moves by this share toward each measurement. */
#define TG_PACE_RATE TG_HALF
/* A tube follows the stored law if a step offers the work of so many of its own; and after a
 * box has failed, if it offers the second. */
#define TG_CHEAP_FOLLOWING TG_REAL(3.0)
#define TG_LEAST_FOLLOWING TG_TWO
/* Each time that an iterate is late, its allowance grows by the first share, and doubles, up to the
 * second. It falls by the third with each plan that is stored. */
#define TG_LEAST_SLACK TG_HALF
#define TG_MOST_SLACK TG_ONE
#define TG_SLACK_DECAY TG_REAL(0.8)
/* The first inputs keep this share of the width of the stored plan's box from each limit. */
#define TG_STEERED_SHARE TG_REAL(0.6)
/* The same for a step of the tube, of which a round has many. */
#define TG_TUBE_PACE_RATE TG_REAL(0.1)
/* The tests of a measurement take at most this share of the limit, or else one plain test. */
#define TG_MONITOR_SHARE TG_REAL(0.25)
/* Until a round has converged, the next has time for so many iterations, or for this share of its
 * certificate if that is less. */
#define TG_EXTRA_ITERATIONS TG_REAL(4.0)
#define TG_ITERATING_SHARE TG_REAL(0.25)
/* The work of a certificate is expected to fall by only this share of what it did. */
#define TG_CERTIFICATE_DECAY TG_REAL(0.25)
/* A round certifies its iterate after at most so many iterations. */
#define TG_ROUND_ITERATIONS 6
/* A candidate is given up after so many rounds, and a call begins no more. */
#define TG_MOST_SETBACKS 4
/* A step of a whole scale backs the next iteration off by the first, and a refusal by twice its
 * miss, up to the second. That falls by the third with each plan that is stored. */
#define TG_CAUTION_PER_STEP TG_REAL(0.04)
#define TG_MOST_CAUTION TG_REAL(0.04)
#define TG_CAUTION_DECAY TG_HALF
/* A limit that no input acts on at once gets only this share, since it costs more there. */
#define TG_UNSTEERED_CAUTION TG_REAL(0.35)
/* A start box is the first plan's tube, at least this many times as wide, and this much more. */
#define TG_LEAST_INFLATION TG_ONE
#define TG_LEAST_BOX TG_REAL(1e-3)
/* A tube from such a box is expected to be this many times as wide as that plan's, at first. */
#define TG_BOX_WRAPPING TG_REAL(1.5)
/* The first factor grows by the first when the state strays, and falls by the second when it does
 * not.
 */
#define TG_INFLATION_GROWTH TG_REAL(1.5)
#define TG_INFLATION_DECAY TG_REAL(0.95)
/* Once the data were not as their profiles foretold, so many rounds do without those. */
#define TG_CAUTIOUS_ROUNDS 8

/* ---- Taking up an old plan: tg_join.c */

/* An earlier row is joined if it needs only this share of the feedback, and so breaks no limit. */
#define TG_JOIN_EARLIER TG_REAL(0.25)

/* ---- Dense products: tg_dense.c */

/* Twelve sums, three operands and a weight fill the sixteen registers of AVX2. */
#define TG_BLOCK_ROWS 4
#define TG_BLOCK_VECTORS 3

/* ---- The count of work, in operations that no product of sizes accounts for: tg_work.h */

/* One step of the LQR's recursion takes so many besides its products. */
#define TG_WORK_GAIN_OVERHEAD 100
/* Each row of a stage takes so many in a sweep of the QP, in a linearisation and in a trial. */
#define TG_WORK_SWEEP_ROW 155
#define TG_WORK_LINEARISE_ROW 130
#define TG_WORK_TRIAL_ROW 50
/* The consistency test of a measurement takes as much as so many products of its matrices. */
#define TG_WORK_CONSISTENCY_PRODUCTS 20

/* The observer */

/* Each state is taken to be disturbed by at least this share of its scale in a step. Otherwise the
 * filter would stop correcting one that no disturbance reaches. */
#define TG_LEAST_PROCESS_NOISE TG_REAL(0x1p-12)

/* A loop's filter has settled when no variance changes by this share, or after so many steps. */
#define TG_KALMAN_TOLERANCE TG_REAL(0x1p-9)
#define TG_KALMAN_STEPS 200

#endif
