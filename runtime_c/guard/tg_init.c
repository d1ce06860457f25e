/* The calls that missions and windows share in a build with the certifier. */
#include "tg_adopt.h"

tg_error tg_init(tg_controller *controller) {
    tg_error error = (controller == NULL) ? TG_ERROR_NULL : tg_load_described(controller);
    if (error == TG_OK) {
        tg_protect_parts(&controller->guard, TG_HEAD, TG_LAST_DATA);
        tg_init_planner(&controller->planner);
        tg_recertify(controller);
        error = (controller->guard.certified != 0) ? TG_OK : TG_ERROR_FIRST_PLAN;
    }
    return error;
}

tg_error tg_restart(tg_controller *controller, const tg_real x[TG_NM]) {
    tg_error error = (x == NULL) ? TG_ERROR_NULL : tg_check_memory(controller);
    if ((error == TG_OK) && !tg_all_in_range(x)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        (void)tg_check_consistency(controller);
        tg_begin_again(guard, x);
        const tg_state_set state = tg_measured_set(&guard->data, tg_located(guard));
        tg_copy(guard->plan.origin, tg_located(guard), TG_NX);
        for (int j = 0; j < TG_NX; ++j) {
            guard->plan.lower[0][j] = tg_below(state.centre[j] - state.radius[j]);
            guard->plan.upper[0][j] = tg_above(state.centre[j] + state.radius[j]);
        }
        tg_protect_parts(guard, TG_HEAD, TG_LAST_DATA);
        tg_drop_deferred(controller);
        tg_restart_planner(&controller->planner);
    }
    return error;
}

tg_error tg_certify(tg_controller *controller, const tg_proposal *proposal, tg_plan *plan,
                    tg_verdict *verdict) {
    return tg_certify_within(controller, proposal, TG_ATTEMPTS, plan, verdict);
}

tg_error tg_commit(tg_controller *controller, const tg_budget *budget, tg_progress *progress) {
    tg_begin_metered_call(controller);
    tg_error error = (progress == NULL) ? TG_ERROR_NULL : tg_monitor(controller);
    if ((error == TG_OK) && (tg_guaranteed(controller) == 0) && (controller->guard.step < TG_N) &&
        !tg_is_paced(&controller->planner)) {
        tg_recertify(controller);
    }
    if (progress != NULL) {
        progress->adopted = 0;
        progress->iterations = 0;
        progress->guaranteed = tg_guaranteed(controller);
#if TG_HAS_OPTIMISER
        if ((error == TG_OK) && (progress->guaranteed == 0)) {
            error = tg_replan(controller, budget, progress);
        }
#else
        (void)budget;
#endif
    }
    return tg_leave(controller, error);
}
