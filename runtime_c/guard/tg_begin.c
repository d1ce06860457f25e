/* The guard's state at the start of a flight. */
#include "tg_guard.h"

void tg_begin(tg_mission *mission, const tg_real x[TG_NM]) {
    tg_copy(mission->seen, x, TG_NM);
    mission->seen_step = 0;
    mission->step = 0;
    mission->plan = tg_first_plan;
    tg_add_pending(mission, 0, mission->seen);
    tg_copy(mission->earlier, mission->applied, TG_NU);
    mission->certified = 0;
    mission->on_track = 1;
    mission->strayed = 0;
    mission->best_effort = 0;
    mission->in_frame = 0;
    mission->alarm_step = -1;
#if TG_HAS_CERTIFIER
    static const tg_leeway none = {0};
    for (int k = 0; k < TG_N; ++k) {
        mission->data.leeway[k] = none;
        mission->data.leeway[k].widening = mission->watch.widening;
    }
    tg_copy(mission->before_plan, tg_first_previous, TG_NU);
    mission->sharp = 0;
    mission->watch.pending = 0;
    mission->late.step = -1;
#endif
}

void tg_load_described(tg_controller *controller) {
    tg_mission *mission = &controller->mission;
    /* So no later call depends on what the memory held. */
    (void)memset(controller, 0, sizeof *controller);
    mission->ready = TG_READY;
#if TG_HAS_CERTIFIER
    mission->watch.widening = TG_ONE;
    mission->watch.most_widening = TG_ONE;
#if TG_CONTINUOUS
    mission->data.fineness = tg_first_fineness;
#endif
#endif
    tg_load_data(mission);
    tg_copy(mission->data.sensor, tg_first_sensor, TG_NX);
    tg_copy(mission->applied, tg_first_previous, TG_NU);
    tg_forget_sent(mission);
    tg_begin(mission, tg_first_plan.origin);
}
