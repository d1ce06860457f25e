#include "tg_complete.h"

#include "../reach/tg_standing.h"
#include "tg_nominal.h"

#if TG_LOOPS
#include "../guard/tg_state.h"
#include "../reach/tg_certifier.h"
#include "tg_kalman.h"
#include "tg_terminal_law.h"
#endif

void tg_renew_gains(tg_planner *planner, const tg_data *data, tg_plan *plan) {
#if TG_LOOPS
    for (int i = 0; i < TG_NX; ++i) {
        tg_copy(planner->weights.q_end[i], plan->loop.cost_to_go[i], TG_NX);
    }
#endif
    tg_lqr_gains(data, &planner->weights, plan);
}

void tg_complete_plan(tg_planner *planner, const tg_data *data, const tg_real previous[TG_NU]) {
    tg_align_loop(data, &planner->candidate.loop);
    tg_renew_gains(planner, data, &planner->candidate);
    planner->candidate.cost = tg_plan_cost(data, &planner->candidate, previous);
}

void tg_copy_proposal(const tg_proposal *proposal, int start, const tg_real origin[TG_NX],
                      tg_plan *plan) {
    plan->start = start;
    tg_copy(plan->origin, origin, TG_NX);
    for (int k = start; k < TG_N; ++k) {
        const int row = tg_within(k - start, 0, TG_N - 1);
        tg_copy(plan->u[k], &proposal->u[row * TG_NU], TG_NU);
        for (int i = 0; (i < TG_NU) && (proposal->gain != NULL); ++i) {
            tg_copy(plan->gain[k][i], &proposal->gain[((row * TG_NU) + i) * TG_NX], TG_NX);
        }
    }
    for (int k = start; (k <= TG_N) && (proposal->x != NULL); ++k) {
        tg_copy(plan->x[k], &proposal->x[tg_within(k - start, 0, TG_N) * TG_NX], TG_NX);
    }
}

#if TG_LOOPS
/* Without one of its own, a proposal gets the stored loop if it can lead into that, or else one for
 * its last state and input. */
static void choose_loop(tg_planner *planner, const tg_guard *guard, const tg_proposal *proposal,
                        tg_plan *plan) {
    const tg_data *data = &guard->data;
    tg_loop *loop = &plan->loop;
    tg_real point[TG_NXU];
    *loop = (proposal->loop != NULL) ? *proposal->loop : guard->plan.loop;
    tg_align_loop(data, loop);
    if (proposal->loop == NULL) {
        if (proposal->gain == NULL) {
            tg_renew_gains(planner, data, plan);
        }
        const tg_start start = tg_start_of(data, plan, guard->applied);
        tg_fit_observer(data, &start, TG_N, plan);
        const tg_verdict verdict =
            tg_error_sets(data, plan, &start, false, &planner->shared.certifier);
        if ((verdict.valid == 0) && (verdict.step == TG_N)) {
            tg_move_loop(loop, plan->x[TG_N], plan->u[TG_N - 1]);
#if TG_ORBIT > 0
            for (int j = TG_NX; j < TG_NXU; ++j) { /* That input belongs to the phase before. */
                loop->u[j - TG_NX] += tg_orbit_at(loop, TG_N)[j] - tg_orbit_at(loop, TG_N - 1)[j];
            }
#endif
            (void)tg_fit_gain(data, &planner->weights, TG_RICCATI_STEPS, loop);
        }
    }
    tg_loop_point(loop, TG_N, point);
    tg_copy(plan->u[TG_N], &point[TG_NX], TG_NU);
}
#endif

void tg_complete_proposal(tg_planner *planner, const tg_guard *guard, const tg_proposal *proposal,
                          const tg_real previous[TG_NU], tg_plan *plan) {
    if (proposal->x == NULL) {
        tg_roll_out(&guard->data, plan);
    }
#if TG_LOOPS
    choose_loop(planner, guard, proposal, plan);
#endif
    if (proposal->gain == NULL) {
        tg_renew_gains(planner, &guard->data, plan);
    }
    plan->cost = tg_plan_cost(&guard->data, plan, previous);
}
