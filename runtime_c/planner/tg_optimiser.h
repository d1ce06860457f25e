/* Sequential quadratic programming (SQP) on Problem 2. Nothing here is trusted: it only proposes
 * states and inputs. */
#ifndef TG_OPTIMISER_H
#define TG_OPTIMISER_H

#include "tg_proximal.h"
#include "tg_work.h"

/* One instance of Problem 2, and the means to solve it. */
typedef struct {
    const tg_data *data;
    const tg_tuning *tuning;
    const tg_real *scale; /* the units that the optimiser works in */
    tg_real cost_scale;
    const tg_softening *soft; /* NULL for hard limits, tightened by the plan's boxes */
    const tg_budget *budget;
    tg_meter *meter;
    tg_stage *stage; /* space for TG_N + 1, which is used only during an iteration */
    int start;
    const tg_real *origin;             /* the state at `start` */
    const tg_real *previous;           /* the input before it */
    const tg_real *held;               /* the input at `start` if it has been applied, else NULL */
    const tg_proximal_terms *proximal; /* proximal terms to add to the cost, or NULL */
    bool ignores_cost;                 /* the problem's own cost is left out */
    int iteration; /* -1 without a certified plan; else 0 in a search's first, and then more */
    /* A cost for each squared scale. Step k gets the share tg_damping_profile of it. */
    tg_real far_damping;
#if TG_RESUMABLE
    bool in_round; /* of a search across calls, where an iterate may go on without a certificate */
    tg_real caution; /* more back-off from every limit, in units of scale */
    int flown;       /* so many steps after the first are likely to be flown before the next plan */
#endif
} tg_task;

#if TG_RESUMABLE
/* For step k of a limit. It sets in over some steps if no input acts on that at once. */
static inline tg_real tg_caution(const tg_task *task, int limit, int k) {
    const tg_real ramp = tg_min(TG_RESERVE_RAMP * (tg_real)((k + 1) - task->start), TG_ONE);
    return task->caution *
           (tg_limit_span[limit].steered ? TG_ONE : (TG_UNSTEERED_CAUTION * ramp * ramp));
}

#define tg_is_in_round(task) ((task)->in_round)
#define tg_is_flown(task, k) ((k) < ((task)->start + (task)->flown))
#else
#define tg_caution(task, limit, k) (-TG_ZERO) /* adding minus zero costs nothing */
#define tg_is_in_round(task) false
#define tg_is_flown(task, k) false
#endif

typedef enum {
    TG_SQP_FAILED,    /* the plan is unchanged, and another iteration would not help */
    TG_SQP_RETRY,     /* the plan is not worth certifying, but the next iterate may be */
    TG_SQP_IMPROVED,  /* the plan has improved */
    TG_SQP_CONVERGED, /* it has improved, and another iteration would gain little */
    TG_SQP_STALLED    /* it passes its tightened limits, and no step reduces that */
} tg_sqp_outcome;

/* The row of the data that step k is planned for. */
static inline int tg_row_of(int k) {
    return (TG_LOOPS && (k == TG_N)) ? TG_STEADY_ROW : k;
}

/* The share of the task's added damping that applies at step k. A change of the plan alters the
 * sets through their remainders, and those are small in the first steps. */
static inline tg_real tg_damping_profile(const tg_task *task, int k) {
    const tg_real ahead = (tg_real)(k - task->start) / (tg_real)(TG_N - task->start);
    return (ahead * ahead) * (ahead * ahead);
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

/* Charge the work `each` for every step of the task. */
static inline void tg_charge_steps(const tg_task *task, tg_real each) {
    tg_charge(task->meter, each, (TG_N + 1) - task->start);
}

static inline tg_real tg_proximal_work(const tg_task *task) {
    return (task->proximal != NULL) ? TG_WORK_PROXIMAL : TG_ZERO;
}

/* How uncertain a cost is, in its own unit: by about the barrier's parameter at each stage, and by
 * its rounding. */
static inline tg_real tg_cost_noise(const tg_task *task, tg_real cost) {
    return (task->tuning->tolerance * (tg_real)((TG_N + 1) - task->start)) +
           (TG_COST_EPSILONS * TG_EPS * tg_abs(cost));
}

/* Forget the multipliers and the trust region. */
void tg_optimiser_reset(tg_optimiser_work *work);

/* As tg_optimiser_reset, but take the multipliers of the first plan. */
void tg_optimiser_start(tg_optimiser_work *work);

/* Restate the multipliers in that unit of cost. */
void tg_use_cost_scale(tg_real cost_scale, tg_optimiser_work *work);

/* Make `plan` the rollout of the feedback law of `guide` from the task's origin. `plan` gets the
 * guide's loop, and may be the guide. */
void tg_warm_start(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* Keep `share` of the way from the law of `guide` to that of `plan`, and roll that law out. */
void tg_shorten(const tg_task *task, const tg_plan *guide, tg_real share, tg_plan *plan);

/* Give a warm start the gains of its guide, and its boxes, moved along with the trajectory. */
void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/* How far the boxes pass the limits, in units of scale. */
tg_real tg_largest_miss(const tg_task *task, const tg_plan *plan);

/* Narrow the trust region after a refusal, whose forerunner missed by `before`. `price` is the
 * stored law's cost. Returns the miss if the next iteration is likely to remove it. If it is
 * infinite, start again from the stored law. */
tg_real tg_learn_from_refusal(const tg_task *task, const tg_plan *stored, tg_real price,
                              tg_plan *refused, tg_real before, tg_real *far_damping);

/* Widen it again, by multiplying its damping by `factor`. */
void tg_relax_trust(tg_real factor, tg_real cost_scale, tg_real *far_damping);

/* One iteration on Problem 2, with the limits tightened by the boxes of `plan`. */
tg_sqp_outcome tg_sqp_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work);

/* Give `plan` the states and inputs of the last iteration's trial. */
void tg_copy_trial(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan);

/* What a trajectory is predicted to do. Both are infinite if anything in it is not finite. */
typedef struct {
    tg_real merit;  /* the cost, with the penalty of a soft task */
    tg_real excess; /* how far the outputs pass their limits, summed in units of scale */
} tg_prediction;

tg_prediction tg_predict(const tg_task *task, const tg_plan *plan);

/* As tg_predict without the penalty, for the rollout of the law of `guide` from the task's origin.
 */
tg_prediction tg_predict_law(const tg_task *task, const tg_plan *guide);

/* Choose the scales and the penalties for a recovery that starts from `guide`. Its boxes up to step
 * `near` give the back-off. */
void tg_soften(const tg_task *task, const tg_plan *guide, int near, tg_softening *softening);

/* What tg_update_set_cost needs to certify perturbed plans. */
typedef struct {
    const tg_data *data;
    const tg_real *previous;
    const tg_weights *weights;
    const tg_optimiser_work *optimiser;
    tg_plan *trial;
    tg_certifier_work *certifier;
    tg_meter *meter;
    /* The steps are perturbed in at most so many blocks, which keeps the work linear in TG_N. */
    int blocks;
} tg_sensitivity_work;

/* Move tuning->set_cost by the fraction `rate` toward the sensitivity of the sets of `plan`, at the
 * latest multipliers. It certifies up to blocks * TG_NU plans. */
void tg_update_set_cost(const tg_sensitivity_work *work, const tg_plan *plan, tg_real rate,
                        const tg_budget *budget, tg_tuning *tuning);

/* The multiplier of a limit at step k, in cost per unit: positive for the upper side. */
static inline tg_real tg_multiplier(const tg_task *task, const tg_optimiser_work *work, int k,
                                    int row) {
    const int n = (k * TG_NR) + row;
    return (work->side[0].multiplier[n] - work->side[1].multiplier[n]) *
           (work->cost_scale / task->scale[tg_limit_of(row)]);
}

#endif
