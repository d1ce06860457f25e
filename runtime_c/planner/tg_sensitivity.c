/* What the plan costs through its own error sets.
 *
 * An iteration freezes the tightening, so it cannot see that another plan might have smaller sets.
 * The multipliers say what each limit's tightening costs. The derivative of the sum is added to the
 * cost as the linear term `set_cost`. It is taken by differences through the certifier, so it
 * follows the gains and the remainders too. */
#include "tg_kalman.h"
#include "tg_optimiser.h"

#include "../guard/tg_state.h"
#include "../reach/tg_certifier.h"
#include "../reach/tg_law.h"

/* The cost of the tightening when input i is `perturbation` higher in the steps from `first` to
 * `last`. The boxes go into the trial. */
static tg_real tightening_cost(const tg_sensitivity_work *work, const tg_tuning *tuning,
                               const tg_plan *plan, int i, int first, int last,
                               tg_real perturbation) {
    const tg_data *data = work->data;
    const tg_optimiser_work *optimiser = work->optimiser;
    tg_plan *perturbed = work->trial;
    perturbed->start = plan->start;
    tg_copy(perturbed->origin, plan->origin, TG_NX);
    tg_copy(perturbed->x[plan->start], plan->origin, TG_NX);
    for (int k = plan->start; k < TG_N; ++k) {
        tg_feedback_law(plan, k, perturbed->x[k], perturbed->u[k]);
        perturbed->u[k][i] += ((k >= first) && (k <= last)) ? perturbation : TG_ZERO;
        tg_model_next(perturbed->x[k], perturbed->u[k], tg_forecast(data, k), data->parameter[k],
                      perturbed->x[k + 1]);
    }
    tg_lqr_gains(data, work->weights, perturbed);
    const tg_start start = tg_start_of(data, perturbed, work->previous);
    tg_fit_observer(data, &start, TG_N, perturbed);
    (void)tg_error_sets(data, perturbed, &start, false, work->certifier);
    tg_charge_tube(work->meter, data, work->certifier, (TG_N + 1) - plan->start);

    tg_real sum = TG_ZERO;
    for (int k = plan->start + 1; k <= TG_N; ++k) {
        for (int row = 0; row < TG_NY; ++row) {
            const tg_real radius = TG_HALF * (perturbed->upper[k][row] - perturbed->lower[k][row]);
            const int n = (k * TG_NR) + row;
            const tg_real multiplier =
                optimiser->side[0].multiplier[n] + optimiser->side[1].multiplier[n];
            sum += tg_is_soft(row) ? TG_ZERO : ((multiplier * radius) / tuning->scale[row]);
        }
    }
    return sum * optimiser->cost_scale;
}

void tg_update_set_cost(const tg_sensitivity_work *work, const tg_plan *plan, tg_real rate,
                        const tg_budget *budget, tg_tuning *tuning) {
    const int length = ((TG_N - plan->start) + (work->blocks - 1)) / work->blocks;
    const tg_real base = tightening_cost(work, tuning, plan, 0, 0, 0, TG_ZERO);
    for (int first = plan->start; (first < TG_N) && !tg_has_run_out(budget, work->meter);
         first += length) {
        const int last = ((first + length) < TG_N) ? ((first + length) - 1) : (TG_N - 1);
        tg_real slope[TG_NU];
        for (int i = 0; i < TG_NU; ++i) {
            const tg_real perturbation = TG_DIFFERENCE_STEP * tuning->scale[TG_NX + i];
            const tg_real change =
                tightening_cost(work, tuning, plan, i, first, last, perturbation) - base;
            slope[i] = tg_finite(change) ? (change / (perturbation * (tg_real)((last - first) + 1)))
                                         : TG_ZERO;
        }
        /* The perturbation is u - gain x, so that is what the slope multiplies. */
        for (int k = first; k <= last; ++k) {
            for (int j = 0; j < TG_NXU; ++j) {
                tg_real gradient = (j < TG_NX) ? TG_ZERO : slope[j - TG_NX];
                for (int i = 0; (j < TG_NX) && (i < TG_NU); ++i) {
                    gradient -= slope[i] * plan->gain[k][i][j];
                }
                tuning->set_cost[k][j] += rate * (gradient - tuning->set_cost[k][j]);
            }
        }
    }
}
