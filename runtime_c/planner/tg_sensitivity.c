/* What the plan costs through its own error sets.
 *
 * An iteration freezes the tightening, so it cannot see that another plan might have smaller sets.
 * The multipliers price each limit's tightening; the derivative of that bill is added to the cost
 * as the linear term `set_cost`. It is taken by differences through the certifier, so it follows
 * the gains and the remainders too. */
#include "tg_optimiser.h"

#include "../guard/tg_state.h"
#include "../reach/tg_certifier.h"
#include "../reach/tg_law.h"

/* The price of the tightening when input i is `nudge` higher in the steps from `first` to `last`.
 * The boxes go into the trial. */
static tg_real bill(const tg_trial_room *room, const tg_tuning *tuning, const tg_plan *plan, int i,
                    int first, int last, tg_real nudge) {
    const tg_data *data = room->data;
    const tg_optimiser_work *work = room->optimiser;
    tg_plan *nudged = room->trial;
    nudged->start = plan->start;
    tg_copy(nudged->origin, plan->origin, TG_NX);
    tg_copy(nudged->x[plan->start], plan->origin, TG_NX);
    for (int k = plan->start; k < TG_N; ++k) {
        tg_feedback_law(plan, k, nudged->x[k], nudged->u[k]);
        nudged->u[k][i] += ((k >= first) && (k <= last)) ? nudge : TG_ZERO;
        tg_model_next(nudged->x[k], nudged->u[k], data->nominal[k], data->parameter[k],
                      nudged->x[k + 1]);
    }
    tg_charge(room->meter, tg_certifying_work(data), (TG_N + 1) - plan->start);
    tg_lqr_gains(data, room->weights, nudged);
    const tg_start start = tg_start_of(data, nudged, room->previous);
    (void)tg_error_sets(data, nudged, &start, tg_whole_horizon(false), room->certifier);

    tg_real sum = TG_ZERO;
    for (int k = plan->start + 1; k <= TG_N; ++k) {
        for (int row = 0; row < TG_NY; ++row) {
            const tg_real radius = TG_HALF * (nudged->upper[k][row] - nudged->lower[k][row]);
            const int n = (k * TG_NR) + row;
            const tg_real price = work->side[0].multiplier[n] + work->side[1].multiplier[n];
            sum += tg_is_soft(row) ? TG_ZERO : ((price * radius) / tuning->scale[row]);
        }
    }
    return sum * tuning->cost_scale;
}

void tg_update_set_cost(const tg_trial_room *room, const tg_plan *plan, tg_real rate,
                        const tg_budget *budget, tg_tuning *tuning) {
    const int length = ((TG_N - plan->start) + (room->blocks - 1)) / room->blocks;
    const tg_real base = bill(room, tuning, plan, 0, 0, 0, TG_ZERO);
    for (int first = plan->start; (first < TG_N) && !tg_has_run_out(budget, room->meter);
         first += length) {
        const int last = ((first + length) < TG_N) ? ((first + length) - 1) : (TG_N - 1);
        tg_real slope[TG_NU];
        for (int i = 0; i < TG_NU; ++i) {
            const tg_real nudge = TG_DIFFERENCE_STEP * tuning->scale[TG_NX + i];
            const tg_real change = bill(room, tuning, plan, i, first, last, nudge) - base;
            slope[i] =
                tg_finite(change) ? (change / (nudge * (tg_real)((last - first) + 1))) : TG_ZERO;
        }
        /* The nudge is u - gain x, so that is what the slope multiplies. */
        for (int k = first; k <= last; ++k) {
            for (int j = 0; j < TG_NXU; ++j) {
                tg_real price = (j < TG_NX) ? TG_ZERO : slope[j - TG_NX];
                for (int i = 0; (j < TG_NX) && (i < TG_NU); ++i) {
                    price -= slope[i] * plan->gain[k][i][j];
                }
                tuning->set_cost[k][j] += rate * (price - tuning->set_cost[k][j]);
            }
        }
    }
}
