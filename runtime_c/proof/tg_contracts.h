/* What the guard and the search ask of the certifier and the optimiser. Their analysis shows that
 * each call meets `requires`, and takes all that is assigned to be arbitrary afterwards. */
#ifndef TG_CONTRACTS_H
#define TG_CONTRACTS_H

#include "guard/tg_guard.h"

#if TG_HAS_CERTIFIER
#include "guard/tg_adopt.h"
#include "planner/tg_nominal.h"
#include "reach/tg_certifier.h"
#include "reach/tg_consistency.h"
#if TG_SENSORS > 0
#include "planner/tg_kalman.h"
#include "reach/tg_estimator.h"
#endif
#if TG_LOOPS
#include "planner/tg_terminal_law.h"
#include "reach/tg_standing.h"
#endif

/* clang-format off */
#define TG_READS(p, count) \valid_read((p) + (0 .. (count) - 1)) && \initialized((p) + (0 .. (count) - 1))
#define TG_SET(set) TG_READS((set).centre, TG_NX) && TG_READS((set).radius, TG_NX)
#if TG_SENSORS > 0
#define TG_ESTIMATES(start) ((start)->estimate == \null || \valid_read((start)->estimate)) && \
    TG_READS((start)->observer, TG_NOBS)
#else
#define TG_ESTIMATES(start) (0 == 0)
#endif
#define TG_STARTS(start) TG_SET((start)->state) && TG_READS((start)->previous, TG_NU) && TG_ESTIMATES(start)

/*@ requires \valid_read(data) && \valid(plan) && 0 <= plan->start <= TG_N;
    assigns plan->x[..][..] \from \nothing; */
void tg_roll_out(const tg_data *data, tg_plan *plan);

/*@ requires \valid_read(data) && \valid_read(weights) && \valid(plan) && 0 <= plan->start <= TG_N;
    assigns plan->gain[..][..][..] \from \nothing; */
void tg_lqr_gains(const tg_data *data, const tg_weights *weights, tg_plan *plan);

/*@ requires \valid_read(data) && 0 <= k <= TG_N && TG_READS(previous, TG_NU);
    requires \valid(y + (0 .. TG_NY)) && \initialized(y + (0 .. TG_NXU - 1));
    assigns \result, y[TG_NXU .. TG_NY] \from \nothing; */
tg_real tg_step_cost(const tg_data *data, int k, int start, const tg_real previous[TG_NU],
                     tg_real y[TG_NY + 1]);

/*@ requires \valid_read(data) && \valid_read(plan) && 0 <= plan->start <= TG_N;
    requires TG_READS(previous, TG_NU);
    assigns \result \from \nothing; */
tg_real tg_plan_cost(const tg_data *data, const tg_plan *plan, const tg_real previous[TG_NU]);

/*@ requires \valid_read(data) && \valid(plan) && 0 <= plan->start <= TG_N;
    requires TG_STARTS(start) && \valid(work);
    assigns \result, *plan, *work \from \nothing;
    ensures 0 <= plan->start <= TG_N; */
tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start,
                         bool sharp, tg_certifier_work *work);

/*@ requires \valid_read(data) && \valid(plan) && 0 <= plan->start <= TG_N && last <= TG_N;
    requires TG_STARTS(start) && \valid(work);
    assigns *plan, *work \from \nothing;
    ensures 0 <= plan->start <= TG_N; */
void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work);

/*@ requires \valid(lower + (0 .. TG_NY - 1)) && \valid(upper + (0 .. TG_NY - 1));
    assigns lower[0 .. TG_NY - 1], upper[0 .. TG_NY - 1] \from \nothing; */
void tg_store_unbounded(tg_real lower[TG_NY], tg_real upper[TG_NY]);

/*@ requires \valid_read(data) && \valid(work) && \valid(finding);
    requires 0 <= transition->step < TG_N && TG_SET(transition->from);
    requires TG_READS(transition->u, TG_NU) && TG_SET(transition->to);
    assigns \result, *work, *finding \from \nothing; */
tg_consistency tg_test_consistency(const tg_data *data, const tg_transition *transition, tg_real factor,
                          tg_certifier_work *work, tg_finding *finding);

#if TG_SENSORS > 0
/*@ requires \valid_read(data) && \valid(plan) && TG_STARTS(start);
    assigns ((char *)plan)[sizeof(int) .. sizeof(tg_plan) - 1] \from \nothing; */
void tg_fit_observer(const tg_data *data, const tg_start *start, int last, tg_plan *plan);

/*@ requires \valid(data) && TG_SET(*states);
    assigns data->estimate \from \nothing; */
void tg_box_estimate(tg_data *data, const tg_state_set *states);

/* The next three write the workspace too. It is arbitrary after this one already. */
/*@ requires \valid(estimator) && \valid_read(data) && \valid(work);
    assigns *estimator, *work \from \nothing;
    ensures \initialized(&estimator->refuted) && \initialized(&estimator->sensor);
    ensures 0 <= estimator->refuted <= 1; */
void tg_open_estimator(tg_estimator *estimator, const tg_data *data, tg_certifier_work *work);

/*@ requires \valid(estimator) && 0 <= k < TG_N && TG_READS(u, TG_NU);
    assigns \result, estimator->set, estimator->box[..] \from \nothing;
    ensures 0 <= \result <= 1; */
bool tg_predict_estimate(tg_estimator *estimator, int k, const tg_real u[TG_NU]);

/*@ requires \valid(estimator) && TG_READS(reading, TG_SENSORS);
    assigns *estimator \from \nothing;
    ensures 0 <= estimator->refuted <= 1; */
void tg_correct_estimate(tg_estimator *estimator, const tg_real reading[TG_SENSORS]);

/*@ requires \valid(estimator) && \valid(estimate);
    assigns \result, estimator->set, *estimate \from \nothing;
    ensures 0 <= \result <= 1; */
bool tg_close_estimator(tg_estimator *estimator, tg_state_estimate *estimate);
#endif

#if TG_CASES > 1
/*@ requires \valid_read(data);
    assigns \result \from \nothing; */
int tg_count_cases(const tg_data *data);
#endif

#if TG_LOOPS
/*@ requires \valid_read(data) && 0 <= k <= TG_LAST_ROW;
    assigns \result \from \nothing;
    ensures 0 <= \result <= 1; */
bool tg_is_covered(const tg_data *data, int k);

/*@ requires \valid_read(data) && \valid_read(weights) && \valid(loop);
    assigns \result, *loop \from \nothing; */
int tg_fit_gain(const tg_data *data, const tg_weights *weights, int most, tg_loop *loop);
#endif
#endif

#if TG_HAS_OPTIMISER
#include "planner/tg_iteration.h"

/* The optimiser may write anything to all that it can reach, but for where a plan starts. */
#define TG_SCRIBBLES(plan) ((char *)(plan))[sizeof(int) .. sizeof(tg_plan) - 1]

/*@ assigns *work \from \nothing; */
void tg_optimiser_reset(tg_optimiser_work *work);

/*@ assigns *work \from \nothing; */
void tg_optimiser_start(tg_optimiser_work *work);

/*@ assigns TG_SCRIBBLES(plan) \from \nothing; */
void tg_warm_start(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/*@ assigns TG_SCRIBBLES(plan) \from \nothing; */
void tg_shorten_terminal(const tg_plan *guide, tg_real share, tg_plan *plan);

/*@ assigns TG_SCRIBBLES(plan) \from \nothing; */
void tg_inherit_sets(const tg_task *task, const tg_plan *guide, tg_plan *plan);

/*@ assigns \result \from \nothing; */
tg_real tg_path_violation(const tg_task *task, const tg_plan *plan, int k, int j);

/*@ assigns \result, TG_SCRIBBLES(plan), *work, *task->meter, task->stage[0 .. TG_N] \from \nothing; */
tg_sqp_outcome tg_sqp_iterate(const tg_task *task, tg_plan *plan, tg_optimiser_work *work);

/*@ assigns TG_SCRIBBLES(plan) \from \nothing; */
void tg_copy_trial(const tg_task *task, const tg_optimiser_work *work, tg_plan *plan);

/*@ assigns \result \from \nothing; */
tg_prediction tg_predict(const tg_task *task, const tg_plan *plan);

/*@ assigns \result \from \nothing; */
tg_prediction tg_predict_law(const tg_task *task, const tg_plan *guide);

/*@ assigns *softening \from \nothing;
    ensures \initialized(softening); */
void tg_soften(const tg_task *task, const tg_plan *guide, int near, tg_softening *softening);

/*@ assigns *tuning, *room->trial, *room->certifier, *room->meter \from \nothing; */
void tg_update_set_cost(const tg_sensitivity_work *room, const tg_plan *plan, tg_real rate,
                        const tg_budget *budget, tg_tuning *tuning);
#endif

#if TG_RESUMABLE
#include "guard/tg_frame.h"

/*@ requires \valid(context->adopter) && \valid(context->adopter->controller) && \valid_read(aim);
    requires 0 <= context->adopter->adopted <= 1;
    assigns \result, *context->adopter->controller, context->adopter->adopted \from \nothing;
    ensures 0 <= context->adopter->adopted <= 1; */
int tg_plan_in_frame(const tg_context *context, const tg_budget *budget, const tg_aim *aim);
#endif
/* clang-format on */

#endif
