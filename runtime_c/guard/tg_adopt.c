/* Completing a plan, and replacing the stored one if it is valid. */
#include "tg_supervisor.h"

#include "../reach/tg_certifier.h"

static const tg_verdict refused = {0, TG_NO_LIMIT, 0, TG_INF};

tg_verdict tg_adopt_rows_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                                  int last, tg_effort effort, bool wanted) {
    const int checkpoint = effort.checkpoint;
    static const tg_verdict valid = {1, TG_NO_LIMIT, 0, TG_ZERO};
    tg_mission *mission = &controller->mission;
    tg_begin_loop_work(controller);
    const tg_start start = tg_start_of(&mission->data, &controller->candidate, previous);
    tg_verdict verdict = tg_error_sets(&mission->data, &controller->candidate, &start, effort,
                                       &controller->shared.certifier);
    tg_count_loop_work(controller);
    tg_count_work(
        controller, tg_certifying_work(&mission->data),
        ((tg_stops_at(&verdict, checkpoint) ? tg_within(checkpoint, 0, TG_N) : TG_N) + 1) -
            controller->candidate.start);
    const bool shortened =
        TG_RECEDING && !TG_LOOPS && (verdict.valid == 0) && (verdict.step > last);
    if (shortened) {
        verdict = valid;
    }
    /* A bit that flipped meanwhile may have been read. */
    const bool steady = tg_check_head(mission);
    if (!tg_check_data(mission, controller->candidate.start) || !steady) {
        verdict = refused;
    }
    if (wanted && (verdict.valid != 0)) {
        mission->plan = controller->candidate;
        tg_copy(mission->before_plan, previous, TG_NU);
        mission->sharp = 0;
        if (effort.sharp) {
            mission->sharp = 1;
        }
        mission->certified = 1;
        mission->on_track = 1;
        mission->strayed = 0;
        mission->best_effort = 0;
#if TG_HAS_OPTIMISER
        controller->gain_life = 0;
#endif
        tg_note_certificate(mission, shortened ? last : TG_N);
        tg_seal_plan(mission, mission->plan.start);
        tg_seal_head(mission);
    }
    return verdict;
}

tg_verdict tg_adopt_offer(tg_controller *controller) {
    tg_verdict verdict = refused;
    for (int i = 0; (i < TG_ATTEMPTS) && (verdict.valid == 0); ++i) {
        verdict = tg_adopt_rows_if_valid(controller, controller->mission.applied, TG_N,
                                         tg_whole_horizon(i == 1), true);
    }
    return verdict;
}

void tg_adopt_again(tg_controller *controller, const tg_real previous[TG_NU]) {
    (void)tg_adopt_rows_if_valid(controller, previous, TG_N,
                                 tg_whole_horizon(controller->mission.sharp != 0), true);
}

tg_verdict tg_attempt(tg_controller *controller, tg_plan *plan, const tg_real previous[TG_NU],
                      int attempts) {
    tg_verdict verdict = refused;
    for (int i = 0; (i < attempts) && (verdict.valid == 0); ++i) {
        const tg_start start = tg_start_of(&controller->mission.data, plan, previous);
        verdict = tg_error_sets(&controller->mission.data, plan, &start, tg_whole_horizon(i == 1),
                                &controller->shared.certifier);
    }
    return verdict;
}

void tg_claim_candidate(tg_controller *controller) {
#if TG_HAS_OPTIMISER
    controller->unfinished = 0;
#else
    (void)controller;
#endif
}

void tg_anchor(tg_plan *plan, const tg_real origin[TG_NX], const tg_real *held, bool exact) {
    const int k = tg_within(plan->start, 0, TG_N - 1);
    tg_copy(plan->origin, origin, TG_NX);
    tg_copy(plan->x[k], origin, TG_NX);
    if (held != NULL) {
        tg_copy(plan->u[k], held, TG_NU);
    }
    /* Sensor error then needs no room in the first input. */
    if ((held != NULL) || (exact && (TG_NOISY > 0))) {
        for (int i = 0; i < TG_NU; ++i) {
            for (int j = 0; j < TG_NX; ++j) {
                plan->gain[k][i][j] = TG_ZERO;
            }
        }
    }
}

tg_error tg_check_proposal(tg_controller *controller, const tg_proposal *proposal,
                           tg_verdict *verdict) {
    if (verdict != NULL) {
        *verdict = refused;
    }
    return ((verdict == NULL) || (proposal == NULL) || (proposal->origin == NULL) ||
            (proposal->u == NULL))
               ? TG_ERROR_NULL
               : tg_check_memory(controller);
}

void tg_load_trajectory(const tg_mission *mission, const tg_proposal *proposal, tg_plan *plan) {
    const int start = plan->start;
    tg_copy(plan->origin, proposal->origin, TG_NM);
    tg_add_pending(mission, TG_RECEDING ? mission->step : start, plan->origin);
    for (int k = start; k < TG_N; ++k) {
        tg_copy(plan->u[k], &proposal->u[tg_within(k - start, 0, TG_N - 1) * TG_NU], TG_NU);
    }
    if (proposal->x == NULL) {
        tg_roll_out(&mission->data, plan);
    } else {
        for (int k = start; k <= TG_N; ++k) {
            tg_copy(plan->x[k], &proposal->x[tg_within(k - start, 0, TG_N) * TG_NX], TG_NX);
        }
    }
}

void tg_load_gains(tg_controller *controller, const tg_real *gain, tg_plan *plan) {
    const int start = plan->start;
    if (gain == NULL) {
#if TG_LOOPS
        for (int i = 0; i < TG_NX; ++i) {
            tg_copy(controller->weights.q_end[i], plan->loop.cost_to_go[i], TG_NX);
        }
#endif
        tg_lqr_gains(&controller->mission.data, &controller->weights, plan);
    } else {
        for (int k = start; k < TG_N; ++k) {
            const tg_real *rows = &gain[tg_within(k - start, 0, TG_N - 1) * TG_NU * TG_NX];
            for (int i = 0; i < TG_NU; ++i) {
                tg_copy(plan->gain[k][i], &rows[i * TG_NX], TG_NX);
            }
        }
    }
}
