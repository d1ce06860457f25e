/* The search for a plan, in a build with the optimiser. The guard calls the first six functions.
 * Each file of the rest calls only those that are listed before it. */
#ifndef TG_SEARCH_H
#define TG_SEARCH_H

#include "../guard/tg_state.h"
#include "../guard/tg_submit.h"
#include "../reach/tg_certifier.h"
#include "tg_complete.h"
#include "tg_kalman.h"
#include "tg_optimiser.h"
#include "tg_settings.h"

/* All that the planner has during a call. */
typedef struct {
    const tg_guard *guard; /* the guard's state, which changes when a plan is submitted */
    tg_planner *planner;
    tg_adopter *adopter;
} tg_context;

/* What a call plans for. */
typedef struct {
    const tg_real *wish; /* the filter's, or NULL for the problem's own cost */
    tg_real smooth;
    bool measured;   /* the law will see the latest measurement itself */
    bool committing; /* only the guarantee is sought, and no best effort is stored */
} tg_aim;

/* These four submit plans from the latest measurement, and return the iterations that they used. A
 * NULL budget is the default one. */

/* Seek the cheapest plan or, once the guarantee is lost, a best effort. `measured` says that its
 * law will see that very measurement. */
int tg_seek_plan(const tg_context *context, const tg_budget *budget, bool measured);

/* Seek the cheapest plan, and submit no best effort. */
int tg_seek_valid_plan(const tg_context *context, const tg_budget *budget);

/* Seek a plan whose first input is `wish`, or else nearest to it. */
int tg_seek_filtered_plan(const tg_context *context, const tg_budget *budget,
                          const tg_real wish[TG_NU]);

/* The same, with the inputs of `smooth` more steps counted too. */
int tg_seek_smooth_plan(const tg_context *context, const tg_budget *budget,
                        const tg_real wish[TG_NU], tg_real smooth);

/* Move what the planner remembers as far as the window has moved. */
void tg_follow_window(tg_planner *planner, const tg_guard *guard);

/* The most work that a call can do beyond its limit. */
tg_real tg_most_overrun(const tg_planner *planner, const tg_data *data);

#if TG_RESUMABLE
/* A task from the latest measurement, for the problem's own cost. */
tg_task tg_task_from(const tg_context *context, const tg_budget *budget);
#define TG_TASK_LINKAGE
#else
#define TG_TASK_LINKAGE static
#endif

/* tg_place.c, or without a loop tg_no_place.c */

/* One iteration on the candidate, which then gets a loop at its end. */
tg_sqp_outcome tg_iterate(const tg_context *context, const tg_task *task);

/* tg_propose.c */

/* Widen the trust region that earlier searches left, by multiplying its damping by `factor`. */
void tg_renew_trust(tg_planner *planner, tg_real factor);

/* Make a plan start at the task's origin, with its held input if it has one. `measured` says that
 * the law will see that very measurement. */
void tg_start_at(const tg_task *task, bool measured, tg_plan *plan);

/* Algorithm 2. While the guarantee holds, it submits no plan that costs more than the stored law
 * would from the task's origin, unless that law's promise is the shorter, or it cannot be certified
 * from there. */
tg_progress tg_optimise_valid_plan(const tg_context *context, const tg_task *task, bool measured);

/* tg_recover.c */

#define TG_RECOVERY_ROLLOUTS 6 /* a recovery makes so many, besides its iterations */

/* Whether the guarantee is lost, even once the stored plan has been certified again. */
bool tg_recertify_fails(const tg_context *context);

/* Without an end, the cost could hold the plant past a limit for ever. So each recovery in a row
 * pays more for that, by the steps that it stands for. */
void tg_raise_penalty(const tg_context *context, int steps, tg_softening *softening);

/* For when the guarantee is lost: look for the plan of least violation, and submit it if it is
 * predicted to do better than the stored law. Returns the iterations used, at most `iterations`;
 * `softening` receives the sizes that it worked in. */
int tg_recover(const tg_context *context, const tg_task *task, int iterations,
               tg_softening *softening);

/* tg_filter.c */

/* Submit a plan that starts with `wish`, or else near it. Returns the iterations used. */
int tg_filter_input(const tg_context *context, const tg_task *task, const tg_real wish[TG_NU]);

/* tg_smooth.c */

/* As tg_filter_input, but look `smooth` steps ahead, and let a correction fade over as many. */
int tg_filter_smoothly(const tg_context *context, const tg_task *task, const tg_real wish[TG_NU],
                       tg_real smooth);

#endif
