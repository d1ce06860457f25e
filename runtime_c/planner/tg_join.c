/* Where a window takes up a plan that was made some steps ago. */
#include "../reach/tg_angle.h"
#include "../reach/tg_law.h"
#include "tg_complete.h"
#include "tg_settings.h"

/* The size of the feedback that the plan's step k would give at x. */
static tg_real correction(const tg_weights *weights, const tg_plan *plan, int k,
                          const tg_real x[TG_NX]) {
    tg_real sum = TG_ZERO;
    tg_real u[TG_NU];
    tg_real state[TG_NX];
    tg_copy(state, x, TG_NX);
    tg_move_to_turn(state, plan->x[k]);
    tg_feedback_law(plan, k, state, u);
    for (int i = 0; i < TG_NU; ++i) {
        const tg_real feedback = u[i] - plan->u[k][i];
        sum += weights->r[i][i] * feedback * feedback;
    }
    return sum;
}

/* While a plan was being made, the plant followed an older one, and may lag behind. Catching up
 * would pass any limit that the plan rides, so it is joined earlier, if that fits far better. */
static int row_to_join(const tg_weights *weights, const tg_plan *plan, int age,
                       const tg_real x[TG_NX]) {
    int best = age;
    if (age < TG_N) {
        tg_real least = TG_JOIN_EARLIER * correction(weights, plan, age, x);
        for (int k = age - 1; k > 0; --k) {
            const tg_real size = correction(weights, plan, k, x);
            best = (size < least) ? k : best;
            least = tg_min(size, least);
        }
    }
    return best;
}

void tg_join(tg_planner *planner, const tg_plan *plan, int age, const tg_real x[TG_NX]) {
    const int skipped = row_to_join(&planner->weights, plan, age, x);
    planner->candidate = *plan;
    planner->candidate.start = 0;
    if (skipped > 0) {
        tg_slide_plan(&planner->candidate, skipped);
    }
}
