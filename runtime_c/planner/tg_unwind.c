#include "tg_unwind.h"

#include "../reach/tg_angle.h"

static void shift_boxes(tg_real lower[][TG_NY], tg_real upper[][TG_NY], int rows, int j,
                        tg_real by) {
    for (int k = 0; k < rows; ++k) {
        lower[k][j] += by;
        upper[k][j] += by;
    }
}

/* Move all that the planner holds of angle j by the whole periods nearest to `distance`. */
static void add_turns(tg_planner *planner, int j, tg_real distance) {
    const tg_real by = tg_turns_in(j, distance) * (tg_period_head[j] + tg_period_tail[j]);
    tg_plan *plan = &planner->candidate;
    plan->origin[j] += by;
    for (int k = 0; k <= TG_N; ++k) {
        plan->x[k][j] += by;
#if TG_HAS_OPTIMISER
        planner->optimiser.scratch.trial[k][j] += by;
#endif
    }
    shift_boxes(plan->lower, plan->upper, TG_N + 1, j, by);
#if TG_CONTINUOUS
    shift_boxes(plan->path_lower, plan->path_upper, TG_N, j, by);
#endif
#if TG_LOOPS
    /* A loop in which the angle keeps turning is the same at every turn. */
    const tg_real of_loop = tg_returns[j] ? by : TG_ZERO;
    plan->loop.x[j] += of_loop;
    plan->loop.centre[j] += of_loop;
    plan->loop.lower[j] += of_loop;
    plan->loop.upper[j] += of_loop;
#endif
}

void tg_unwind(tg_planner *planner) {
    for (int j = 0; j < TG_NM; ++j) {
        const tg_real start = planner->candidate.x[0][j];
        if (tg_is_angle(j) && (tg_abs(start) > (TG_TWO * tg_period_head[j]))) {
            add_turns(planner, j, -start);
        }
    }
}

void tg_follow_turn(tg_planner *planner, const tg_guard *guard) {
    for (int j = 0; j < TG_NM; ++j) {
        if (tg_is_angle(j)) {
            add_turns(planner, j, guard->located[j] - planner->candidate.x[0][j]);
        }
    }
}
