/* The consistency test. The measurements that one step allows lie in a zonotope: a generator for
 * each state's sensor error and each disturbance, and a box. */
#include "tg_consistency.h"

#include "tg_angle.h"
#include "tg_prediction.h"
#include "tg_separate.h"
#include "tg_unbounded_states.h"

/* Make that zonotope from the forms of the next states. False if it is not finite. */
static bool make_residual_set(const tg_data *data, const tg_set *set, const tg_form *next,
                              const tg_transition *transition, const bool tested[TG_NX],
                              tg_residual_set *out) {
    const tg_real *nominal = data->nominal[transition->step];
    bool finite = true;
    out->needed = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        tg_real spread = TG_ZERO;
        for (int c = 0; c < TG_UNCERTAINTIES; ++c) {
            const int j = (c < TG_NX) ? c : (c + TG_NU + TG_NV);
            out->generator[i][c] = next[i].slope[j] * set->radius[j];
            spread += tg_abs(out->generator[i][c]);
        }
        const tg_real error = next[i].error + transition->to.radius[i];
        const bool judged = tested[i] && tg_is_unambiguous(i, next[i].centre, spread + error);
        const tg_real to =
            judged ? tg_nearest_turn(i, transition->to.centre[i], next[i].centre) : next[i].centre;
        tg_real terms = tg_abs(to) + tg_abs(next[i].centre);
        for (int j = 0; j < TG_NZ; ++j) {
            terms += tg_abs(next[i].slope[j] * set->centre[j]);
        }
        out->shift[i] = TG_ZERO;
        for (int j = 0; j < TG_ND; ++j) {
            out->shift[i] += next[i].slope[TG_NG + j] * (set->centre[TG_NG + j] - nominal[j]);
        }
        out->residual[i] = to - next[i].centre;
        /* The second term also holds the rounding of the measurement, residual and generators. */
        out->box[i] = tg_pad(error + (TG_PLANT_ROUNDING * (terms + spread)), 4);
        /* A row that is not tested has room for whatever the generators do to it. */
        out->box[i] += judged ? TG_ZERO : (TG_TWO * spread);
        out->radius[i] = spread + out->box[i];
        finite = finite && tg_finite(out->radius[i]);
    }
    return finite;
}

tg_consistency tg_test_consistency(const tg_data *data, const tg_transition *transition,
                                   tg_real factor, tg_certifier_work *work, tg_finding *finding) {
    const int k = transition->step;
    tg_set set;
    tg_residual_set reachable;
    tg_consistency fit = TG_UNDECIDED;
    TG_RESET_TALLY(work);
    TG_TALLY(work, TG_RATE_TEST);
    TG_RESET_TALLY(&reachable);
#if TG_RESUMABLE
    reachable.skipped_rounds = work->skipped_rounds;
#endif
    finding->state = TG_NO_STATE;
    finding->factor = TG_ZERO;
    tg_real from[TG_NX];
    bool tested[TG_NX];
    for (int j = 0; j < TG_NX; ++j) {
        from[j] = tg_nearest_turn(j, transition->from.centre[j], TG_ZERO);
        tested[j] = true;
    }
    tg_omit_unbounded_states(from, transition->to.centre, tested);
    const tg_state_set start = {from, transition->from.radius};
    tg_set_states(&set, work->generator, &start);
    const tg_step_result result = tg_predict_step(&set, data, k, transition->u, factor, work);
    if (result.defined &&
        make_residual_set(data, &set, result.image.state, transition, tested, &reachable)) {
        finding->state = tg_separate(&reachable);
        finding->factor = factor * reachable.needed;
        TG_TALLY(work, reachable.tally);
        fit = (finding->state == TG_NO_STATE) ? TG_CONSISTENT : TG_INCONSISTENT;
    }
    return fit;
}
