/* The planner's state from call to call. */
#include "tg_pace.h"

void tg_init_planner(tg_planner *planner) {
    planner->weights = tg_first_weights;
    planner->tuning = tg_first_tuning;
    planner->meter.most = TG_INF;
    planner->untried = 1;
    tg_optimiser_reset(&planner->optimiser);
    tg_restart_planner(planner);
}

void tg_restart_planner(tg_planner *planner) {
    planner->step_after_wish = -1;
    planner->unfinished = 0;
    planner->far_damping = TG_ZERO;
    tg_forget_round(planner);
}

void tg_claim_candidate(tg_planner *planner) {
    tg_forget_round(planner);
    planner->unfinished = 0;
}

void tg_follow_window(tg_planner *planner, const tg_guard *guard) {
#if TG_RECEDING
    const int lag = tg_steps_between(planner->planned_at, guard->window.clock);
    const int steps = (lag < TG_N) ? lag : TG_N;
    if ((steps > 0) && (planner->unfinished != 0)) {
        tg_slide_plan(&planner->candidate, steps);
    }
    planner->planned_at = guard->window.clock;
#else
    (void)planner;
    (void)guard;
#endif
}
