/* What missions and windows share in taking a plan from the caller. */
#include "../planner/tg_kalman.h"
#include "tg_adopt.h"

static const tg_verdict refusal = {0, TG_NO_LIMIT, 0, TG_INF};

tg_error tg_check_proposal(tg_controller *controller, const tg_proposal *proposal,
                           tg_verdict *verdict) {
    if (verdict != NULL) {
        *verdict = refusal;
    }
    return ((verdict == NULL) || (proposal == NULL) || (proposal->origin == NULL) ||
            (proposal->u == NULL))
               ? TG_ERROR_NULL
               : tg_check_memory(controller);
}

void tg_whole_state(const tg_guard *guard, int step, const tg_real x[TG_NM], tg_real state[TG_NX]) {
    tg_copy(state, x, TG_NM);
    tg_add_pending(guard, step, state);
}

tg_verdict tg_attempt(tg_controller *controller, tg_plan *plan, const tg_real previous[TG_NU],
                      int attempts) {
    const tg_data *data = &controller->guard.data;
    tg_start start = tg_start_of(data, plan, previous);
#if TG_SENSORS > 0
    start.estimate = NULL; /* The caller has stated the origin. */
    tg_fit_observer(data, &start, TG_N, plan);
#endif
    tg_verdict verdict = refusal;
    for (int i = 0; (i < attempts) && (verdict.valid == 0); ++i) {
        verdict = tg_error_sets(data, plan, &start, tg_is_sharp(i),
                                &controller->planner.shared.certifier);
    }
    return verdict;
}
