#include "tg_terminal_law.h"

#include "../model/tg_patterns.h"
#include "tg_nominal.h"

/* Zero the rows and columns of the states that do not return. Returns whether the diagonal has
 * stopped changing. */
static bool has_converged(tg_real p[TG_NX][TG_NX], tg_real diagonal[TG_NX]) {
    bool converged = true;
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            p[i][j] = (tg_returns[i] && tg_returns[j] && tg_finite(p[i][j])) ? p[i][j] : TG_ZERO;
        }
        converged =
            converged && (tg_abs(p[i][i] - diagonal[i]) <= (TG_RICCATI_TOLERANCE * p[i][i]));
        diagonal[i] = p[i][i];
    }
    return converged;
}

int tg_fit_gain(const tg_data *data, const tg_weights *weights, int most, tg_loop *loop) {
    tg_real slopes[TG_SOME(TG_NNZ_SLOPES)];
    tg_real diagonal[TG_NX] = {0};
    tg_model_slopes(loop->x, loop->u, tg_forecast(data, TG_STANDING), data->parameter[TG_STANDING],
                    slopes);
    (void)has_converged(loop->cost_to_go, diagonal);
    bool converged = false;
    int steps = 0;
    while ((steps < most) && !converged) {
        ++steps;
        tg_lqr_step(data, TG_STANDING, weights, slopes, loop->cost_to_go, loop->gain);
        converged = has_converged(loop->cost_to_go, diagonal);
    }
    for (int i = 0; i < TG_NU; ++i) {
        for (int j = 0; j < TG_NX; ++j) {
            loop->gain[i][j] = tg_returns[j] ? loop->gain[i][j] : TG_ZERO;
        }
    }
    return steps;
}
