/* The nominal trajectory, its cost and its gains. No rounding here can harm the certificate. */
#include "tg_nominal.h"

#include "../model/tg_patterns.h"
#include "tg_dense.h"

void tg_roll_out(const tg_data *data, tg_plan *plan) {
    tg_copy(plan->x[plan->start], plan->origin, TG_NX);
    for (int k = plan->start; k < TG_N; ++k) {
        tg_model_next(plan->x[k], plan->u[k], tg_forecast(data, k), data->parameter[k],
                      plan->x[k + 1]);
    }
}

tg_real tg_step_cost(const tg_data *data, int k, int start, const tg_real previous[TG_NU],
                     tg_real y[TG_NY + 1]) {
    tg_real cost;
    tg_evaluate_step(data, k, y, &y[TG_NX], previous, &cost, &y[TG_NXU]);
    for (int j = 0; (TG_NSOFT > 0) && (j < TG_NY); ++j) {
        if (tg_is_soft(j) && tg_applies(j, k, start)) {
            const tg_real excess =
                tg_max(TG_ZERO, tg_max(data->lower[k][j] - y[j], y[j] - data->upper[k][j]));
            cost += tg_penalty[j] * excess * excess;
        }
    }
    return cost;
}

tg_real tg_plan_cost(const tg_data *data, const tg_plan *plan, const tg_real previous[TG_NU]) {
    tg_real y[TG_NY + 1] = {0};
    tg_real sum = TG_ZERO;
    for (int k = plan->start; k <= TG_N; ++k) {
        tg_copy(y, plan->x[k], TG_NX);
        if (k < TG_N) {
            tg_copy(&y[TG_NX], plan->u[k], TG_NU);
        } else {
            tg_set_steady_state(plan, y);
        }
        sum += tg_step_cost(data, k, plan->start, (k > plan->start) ? plan->u[k - 1] : previous, y);
    }
    return sum;
}

/* Make the lower triangle of m [A B]' P [A B]. */
#if TG_DENSE
static void carry_back(const tg_real *slopes, tg_real p[TG_NX][TG_NX],
                       tg_real m[TG_NXU][TG_DENSE_ROW]) {
    tg_real f[TG_NX][TG_DENSE_ROW] TG_ALIGNED;
    for (int i = 0; i < TG_NX; ++i) {
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_DENSE_ROW; j += TG_STRIDE) {
            tg_store(&f[i][j], tg_vector_zero());
        }
        tg_copy(m[i], p[i], TG_NX);
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_SLOPES; ++n) {
        f[tg_slopes_row[n]][tg_slopes_column[n]] = slopes[n];
    }
    tg_congruence(m, f, false);
}
#else
static void carry_back(const tg_real *slopes, tg_real p[TG_NX][TG_NX], tg_real m[TG_NXU][TG_NXU]) {
    tg_real product[TG_NXU][TG_NX];
    TG_UNROLL
    for (int i = 0; i < TG_NXU; ++i) {
        TG_UNROLL
        for (int j = 0; j < TG_NXU; ++j) {
            m[i][j] = -TG_ZERO; /* adding to minus zero costs nothing */
        }
        TG_UNROLL
        for (int j = 0; j < TG_NX; ++j) {
            product[i][j] = -TG_ZERO;
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_SLOPES; ++n) {
        TG_UNROLL
        for (int j = 0; j < TG_NX; ++j) {
            product[tg_slopes_column[n]][j] += slopes[n] * p[tg_slopes_row[n]][j];
        }
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_SLOPES; ++n) {
        TG_UNROLL
        for (int j = 0; j <= tg_slopes_column[n]; ++j) {
            m[tg_slopes_column[n]][j] += slopes[n] * product[j][tg_slopes_row[n]];
        }
    }
}
#endif

/* The paper's appendix, with the minus sign that u = u_plan + K e needs. Eliminating the inputs
 * from diag(Q, R) + [A B]' P [A B], last first, leaves the next P in its corner. */
void tg_lqr_step(const tg_data *data, int k, const tg_weights *weights, const tg_real *slopes,
                 tg_real cost_to_go[TG_NX][TG_NX], tg_real gain[TG_NU][TG_NX]) {
    tg_real m[TG_NXU][TG_ROW_FOR(TG_NXU)] TG_ALIGNED;
    tg_real law[TG_NU][TG_NXU];
    carry_back(slopes, cost_to_go, m);
    TG_UNROLL
    for (int i = 0; i < TG_NX; ++i) {
        TG_UNROLL
        for (int j = 0; j <= i; ++j) {
            m[i][j] += weights->q[i][j];
        }
    }
    TG_UNROLL
    for (int i = 0; i < TG_NU; ++i) {
        TG_UNROLL
        for (int j = 0; j <= i; ++j) {
            m[TG_NX + i][TG_NX + j] += weights->r[i][j];
        }
    }
    TG_UNROLL
    for (int v = TG_NXU - 1; v >= TG_NX; --v) {
        /* An input whose limits coincide has no room for feedback. */
        const bool usable = (data->lower[k][v] < data->upper[k][v]) && (m[v][v] > TG_ZERO);
        const tg_real inverse = usable ? (TG_ONE / m[v][v]) : TG_ZERO;
        TG_UNROLL
        for (int i = 0; i < v; ++i) {
            law[v - TG_NX][i] = inverse * m[v][i];
            tg_eliminate(m[i], law[v - TG_NX][i], m[v], i + 1);
        }
    }
    TG_UNROLL
    for (int j = 0; j < TG_NX; ++j) {
        TG_UNROLL
        for (int i = 0; i < TG_NU; ++i) {
            tg_real entry = -law[i][j];
            for (int l = 0; l < i; ++l) {
                entry -= law[i][TG_NX + l] * gain[l][j];
            }
            gain[i][j] = entry;
        }
        TG_UNROLL
        for (int i = 0; i <= j; ++i) {
            cost_to_go[i][j] = m[j][i];
            cost_to_go[j][i] = m[j][i];
        }
    }
}

void tg_lqr_gains(const tg_data *data, const tg_weights *weights, tg_plan *plan) {
    tg_real p[TG_NX][TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        tg_copy(p[i], weights->q_end[i], TG_NX);
    }
    for (int k = TG_N - 1; k >= plan->start; --k) {
        tg_real slopes[TG_SOME(TG_NNZ_SLOPES)];
        tg_model_slopes(plan->x[k], plan->u[k], tg_forecast(data, k), data->parameter[k], slopes);
        tg_lqr_step(data, k, weights, slopes, p, plan->gain[k]);
    }
}
