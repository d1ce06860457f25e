#include "tg_host.h"

#include "../guard/tg_guard.h"
#if TG_HAS_OPTIMISER
#include "../guard/tg_adopt.h"
#include "../planner/tg_optimiser.h"
#endif
#if TG_LOOPS && TG_HAS_OPTIMISER
#include "../planner/tg_kalman.h"
#include "../planner/tg_terminal_law.h"
#include "../reach/tg_cases.h"
#include "../reach/tg_standing.h"
#include "../reach/tg_terminal.h"
#endif

typedef struct {
    size_t offset;
    size_t size;
} tg_extent;

static const tg_extent extent[TG_REGIONS] = {
    [TG_REGION_CONTROLLER] = {0, sizeof(tg_controller)},
    [TG_REGION_PLAN] = {offsetof(tg_controller, guard.plan), sizeof(tg_plan)},
    [TG_REGION_DATA] = {offsetof(tg_controller, guard.data),
                        offsetof(tg_data, sensor) + ((TG_NX + TG_SENSORS) * sizeof(tg_real))},
    [TG_REGION_STEP] = {offsetof(tg_controller, guard.step), sizeof(int)},
#if TG_PENDING > 0
    [TG_REGION_LAST_SENT] = {offsetof(tg_controller, guard.sent) + (TG_PENDING * sizeof(tg_real)),
                             TG_NU * sizeof(tg_real)},
#endif
#if TG_RECEDING
    [TG_REGION_CLOCK] = {offsetof(tg_controller, guard.window.clock), sizeof(int)},
#endif
#if TG_CONTINUOUS && TG_HAS_CERTIFIER
    [TG_REGION_FINENESS] = {offsetof(tg_controller, guard.data.fineness), sizeof(tg_fineness)},
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    [TG_REGION_LOOP_RULES] = {offsetof(tg_controller, guard.data.rules), sizeof(tg_loop_rules)},
#endif
#if TG_HAS_CERTIFIER
    [TG_REGION_WEIGHTS] = {offsetof(tg_controller, planner.weights), sizeof(tg_weights)},
    [TG_REGION_CANDIDATE] = {offsetof(tg_controller, planner.candidate), sizeof(tg_plan)},
#endif
#if TG_HAS_OPTIMISER
    [TG_REGION_TUNING] = {offsetof(tg_controller, planner.tuning), sizeof(tg_tuning)},
    [TG_REGION_OPTIMISER] = {offsetof(tg_controller, planner.optimiser), sizeof(tg_optimiser_work)},
#endif
};

size_t tg_host_offset(tg_region region) {
    return extent[region].offset;
}

size_t tg_host_size(tg_region region) {
    return extent[region].size;
}

void tg_host_seal(tg_controller *controller) {
    tg_protect_parts(&controller->guard, TG_HEAD, TG_LAST_DATA);
}

int tg_host_orbit(void) {
    return TG_ORBIT;
}

#if TG_HAS_OPTIMISER
void tg_host_seed(tg_controller *controller, const tg_plan *guide, int cold) {
    (void)tg_restart(controller, guide->origin);
    controller->guard.plan = *guide;
    tg_locate(&controller->guard);
    tg_host_seal(controller);
    if (cold != 0) {
        tg_optimiser_reset(&controller->planner.optimiser);
    }
}

tg_error tg_host_replan(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_begin_metered_call(controller);
    return tg_replan(controller, budget, progress);
}

tg_error tg_host_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                         tg_verdict *verdict) {
    return tg_certify_within(controller, proposal, 1, plan, verdict);
}

void tg_host_fly(const tg_controller *controller, tg_plan *plan) {
    const tg_task task = {.data = &controller->guard.data, .origin = plan->origin};
    tg_warm_start(&task, plan, plan);
}

tg_real *tg_host_multipliers(tg_controller *controller, int side) {
    tg_use_cost_scale(controller->planner.tuning.cost_scale, &controller->planner.optimiser);
    return controller->planner.optimiser.side[side].multiplier;
}

void tg_host_set_cost(tg_controller *controller, const tg_plan *plan, tg_real rate, int blocks) {
    tg_meter unmetered = {TG_ZERO, TG_INF};
    const tg_budget unhurried = {0, NULL, NULL};
    const tg_sensitivity_work room = {&controller->guard.data,
                                      tg_first_previous,
                                      &controller->planner.weights,
                                      &controller->planner.optimiser,
                                      &controller->planner.candidate,
                                      &controller->planner.shared.certifier,
                                      &unmetered,
                                      blocks};
    tg_update_set_cost(&room, plan, rate, &unhurried, &controller->planner.tuning);
    controller->planner.unfinished = 0;
}

#if TG_LOOPS
void tg_host_loop(tg_controller *controller, tg_loop *loop, tg_verdict *verdict) {
    const tg_data *data = &controller->guard.data;
    tg_real point[TG_NXU];
    tg_real before[TG_NXU];
    tg_loop_point(loop, 0, point);
    tg_loop_point(loop, TG_LOOP_PHASES - 1, before);
#if TG_SENSORS > 0
    static const tg_real none[TG_NOBS] = {0};
    const tg_start start = {{point, none}, &before[TG_NX], NULL, none};
#else
    const tg_start start = {{point, data->sensor}, &before[TG_NX]};
#endif
    tg_certifier_work *work = &controller->planner.shared.certifier;
    const int cases = tg_begin_cases(data, work);
    const int steps = loop->steps;
    (void)tg_fit_gain(data, &controller->planner.weights, TG_RICCATI_STEPS, loop);
    tg_fit_loop_observer(data, &start, loop);
    for (int n = 0; n < cases; ++n) {
        const tg_verdict diverged = {0, TG_NO_LOOP, TG_N, TG_INF};
        tg_tube tube;
        bool defined = true;
        tg_begin_tube(&tube, data, 0, &start, work);
        tg_take_case(work, n, &tube.set);
        for (int k = 0; defined && (k < steps); ++k) {
            const tg_law law = tg_loop_law(loop, k, point);
            const tg_sample sample = {
                TG_N, tg_standing_row(data, k), &law, loop->lower, loop->upper, NULL};
            defined = tg_extend_tube(&tube, &sample, true);
        }
        *verdict = defined ? tg_prove_loop(&tube, loop) : diverged;
        tg_join_loop(work, n, loop);
        tg_join_verdict(work, n, verdict);
    }
}
#endif
#endif
