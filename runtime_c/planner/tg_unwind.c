#include "tg_unwind.h"

#include "../reach/tg_angle.h"

/* Move all that the planner holds of angle j by the whole periods that are nearest to `distance`.
 */
static void shift(tg_planner *planner, int j, tg_real distance) {
    const tg_real by = tg_turns_in(j, distance) * (tg_period_head[j] + tg_period_tail[j]);
    tg_plan *plan = &planner->candidate;
    plan->origin[j] += by;
    for (int k = 0; k <= TG_N; ++k) {
        plan->x[k][j] += by;
        plan->lower[k][j] += by;
        plan->upper[k][j] += by;
#if TG_HAS_OPTIMISER
        planner->optimiser.scratch.trial[k][j] += by;
#endif
    }
#if TG_CONTINUOUS
    for (int k = 0; k < TG_N; ++k) {
        plan->path_lower[k][j] += by;
        plan->path_upper[k][j] += by;
    }
#endif
#if TG_LOOPS
    /* A loop in which the angle keeps turning is the same at every turn. */
    if (tg_returns[j]) {
        plan->loop.x[j] += by;
        plan->loop.centre[j] += by;
        plan->loop.lower[j] += by;
        plan->loop.upper[j] += by;
    }
#endif
}

void tg_unwind(tg_planner *planner) {
    for (int j = 0; j < TG_NM; ++j) {
        const tg_real start = planner->candidate.x[0][j];
        if (tg_is_angle(j) && (tg_abs(start) > (TG_TWO * tg_period_head[j]))) {
            shift(planner, j, -start);
        }
    }
}

void tg_follow_turn(tg_planner *planner, const tg_guard *guard) {
    for (int j = 0; j < TG_NM; ++j) {
        if (tg_is_angle(j)) {
            shift(planner, j, guard->located[j] - planner->candidate.x[0][j]);
        }
    }
}
