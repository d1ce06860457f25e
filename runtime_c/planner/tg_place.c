/* Where the loop lies. The optimiser chooses a steady state, but a new loop costs several windows'
 * certificates, and may fail. So a spring draws the window's end to the stored loop: harder after a
 * move that failed or would have gained nothing, and less with each step that passes. */
#include "../guard/tg_supervisor.h"

#include "tg_fit.h"

/* As multiples of the cost's own curvature. At the most, the stored loop is kept. */
#define TG_LEAST_GRIP TG_REAL(1e-4)
#define TG_MOST_GRIP TG_REAL(100.0)

/* What a move must save at each step, in units of cost_scale. */
#define TG_WORTH_MOVING TG_REAL(1e-5)

#define TG_UNPRESSED (-1)

/* After a set that was taken along has failed, so many loops get new ones. */
#define TG_REFITS 50

void tg_let_go(tg_controller *controller) {
    controller->grip = TG_LEAST_GRIP;
    controller->pressed = TG_UNPRESSED;
}

static void grip_loop(const tg_controller *controller, const tg_task *task, tg_spring *spring) {
    const tg_loop *loop = &controller->mission.plan.loop;
    tg_real curvature = TG_REAL(10.0);
    for (int j = 0; (j < TG_NX) && !task->costless; ++j) {
        const tg_real own = task->tuning->recovery.q[j][j] * task->scale[j] * task->scale[j];
        curvature = tg_max((TG_TWO * TG_RESTING_STEPS * own) / task->cost_scale, curvature);
    }
    tg_copy(spring->target, loop->x, TG_NX);
    tg_copy(&spring->target[TG_NX], loop->u, TG_NU);
    for (int j = 0; j < TG_NXU; ++j) {
        const bool returns = (j >= TG_NX) || tg_returns[j];
        spring->stiffness[j] =
            returns ? tg_min(controller->grip * curvature, TG_REAL(1e6)) : TG_ZERO;
    }
}

/* Whether staying at the candidate's end costs less than in the stored loop. */
static bool is_worth_moving(const tg_controller *controller, const tg_task *task) {
    const tg_plan *plan = &controller->candidate;
    tg_real y[TG_NY + 1];
    tg_copy(y, plan->x[TG_N], TG_NX);
    tg_copy(&y[TG_NX], plan->u[TG_N], TG_NU);
    const tg_real there = tg_step_cost(task->data, TG_N, 0, plan->u[TG_N], y);
    tg_come_to_rest(&controller->mission.plan, y);
    const tg_real here = tg_step_cost(task->data, TG_N, 0, controller->mission.plan.loop.u, y);
    return (here - there) > ((TG_WORTH_MOVING * TG_RESTING_STEPS * task->cost_scale) +
                             (TG_REAL(8.0) * TG_EPS * tg_abs(here)));
}

/* Which side of which limit does most to hold the steady state back, or TG_UNPRESSED. Only there
 * does it pay to have the smallest set, so a loop gets a new one when it arrives at a limit. */
static int pressing_limit(const tg_controller *controller, const tg_task *task) {
    tg_real most = TG_REAL(100.0) * task->tuning->tolerance;
    int limit = TG_UNPRESSED;
    for (int n = 0; n < (2 * TG_NY); ++n) {
        const tg_real price =
            controller->optimiser.side[n % 2].multiplier[(TG_N * TG_NR) + (n / 2)];
        limit = (price > most) ? n : limit;
        most = tg_max(price, most);
    }
    return limit;
}

/* A new set is the better one, so only a proved loop that settles slowly takes its old one along.
 */
static bool may_keep_set(tg_controller *controller, const tg_task *task) {
    const int pressed = pressing_limit(controller, task);
    const bool arrived = (pressed != TG_UNPRESSED) && (pressed != controller->pressed);
    const bool quick = task->data->rules.most_steps <= (4 * TG_N);
    const bool keep =
        !(arrived || quick || (controller->refits > 0)) && (controller->candidate.loop.steps > 0);
    controller->pressed = pressed;
    controller->refits = tg_within(controller->refits, 1, TG_REFITS) - 1;
    controller->taken_along = keep ? 1 : 0;
    return keep;
}

/* Returns false if the candidate's end had better come back to the stored loop. */
static bool place_loop(tg_controller *controller, const tg_task *task) {
    const tg_mission *mission = &controller->mission;
    tg_plan *plan = &controller->candidate;
    const bool free_to_stay = tg_holds(mission);
    const bool proven = mission->data.proven.steps > 0;
    bool placed = true;
    if (((mission->plan.loop.steps > 0) && (controller->grip >= TG_MOST_GRIP)) ||
        (proven && tg_is_near_loop(task->data, &mission->plan.loop, plan->x[TG_N]))) {
        plan->loop = mission->plan.loop;
    } else if (free_to_stay && !task->costless && !is_worth_moving(controller, task)) {
        plan->loop = mission->plan.loop;
        controller->grip = TG_MOST_GRIP;
        placed = false;
    } else {
        tg_shift_loop(&plan->loop, plan->x[TG_N], plan->u[TG_N]);
        const bool keep = may_keep_set(controller, task);
        tg_begin_loop_work(controller);
        tg_fit_loop(task->data, &controller->weights, keep, &plan->loop,
                    &controller->shared.certifier);
        tg_count_loop_work(controller);
    }
    return placed;
}

tg_sl_outcome tg_iterate(tg_controller *controller, const tg_task *task) {
    static const tg_springs none = {0};
    tg_springs springs = (task->springs != NULL) ? *task->springs : none;
    tg_task gripped = *task;
    controller->grip = tg_clamp(controller->grip, TG_LEAST_GRIP, TG_MOST_GRIP);
    grip_loop(controller, task, &springs.last);
    gripped.springs = &springs;
    const tg_sl_outcome outcome =
        tg_sl_iterate(&gripped, &controller->candidate, &controller->optimiser);
    const bool again = (outcome >= TG_SL_MOVED) && !place_loop(controller, task);
    return again ? TG_SL_RETRY : outcome;
}

bool tg_has_moved(const tg_controller *controller) {
    return !tg_is_near_loop(&controller->mission.data, &controller->mission.plan.loop,
                            controller->candidate.x[TG_N]);
}

/* A limit that is missed shows the next iteration how far to back off. Within the window that is
 * seldom the loop's fault, and must not pin the loop down. */
void tg_heed(tg_controller *controller, const tg_verdict *verdict) {
    const tg_real grip = controller->grip;
    if ((controller->taken_along != 0) && (controller->candidate.loop.steps == 0)) {
        controller->refits = TG_REFITS;
        controller->taken_along = 0;
    } else if ((verdict->valid == 0) && tg_has_moved(controller)) {
        if (!tg_finite(verdict->amount)) {
            controller->grip = tg_max(TG_REAL(10.0) * grip, TG_ONE);
        } else if (verdict->step >= TG_N) {
            controller->grip = tg_max(TG_REAL(4.0) * grip, TG_REAL(0.01));
        } else {
            controller->grip = tg_max(tg_clamp(TG_TWO * grip, TG_REAL(0.01), TG_ONE), grip);
        }
    } else {
        /* The spring stays as it is. */
    }
}
