/* Order reduction within a step of the differential equation. Each channel keeps two generators in
 * a segment, however many substeps that has. Those of the substeps fan out between the earliest and
 * the latest, so each is nearly a sum of these two. */
#include "tg_ode.h"

/* The a >= 0 and b >= 0 for which a p + b q is nearest to g. They need no rigour. */
static void fit_ratios(const tg_real *weight, const tg_real *p, const tg_real *q, const tg_real *g,
                       tg_real ratio[2]) {
    tg_real pp = TG_ZERO;
    tg_real pq = TG_ZERO;
    tg_real qq = TG_ZERO;
    tg_real pg = TG_ZERO;
    tg_real qg = TG_ZERO;
    for (int i = 0; i < TG_NX; ++i) {
        const tg_real wp = weight[i] * p[i];
        const tg_real wq = weight[i] * q[i];
        pp += wp * wp;
        pq += wp * wq;
        qq += wq * wq;
        pg += wp * (weight[i] * g[i]);
        qg += wq * (weight[i] * g[i]);
    }
    const tg_real ridge = TG_ONE + tg_max(TG_CHANNEL_RIDGE * TG_EPS, TG_LEAST_CHANNEL_RIDGE);
    const tg_real along = pq / (ridge * pp);
    const tg_real b = (qg - (along * pg)) / ((ridge * qq) - (along * pq));
    const tg_real a = (pg / (ridge * pp)) - (along * b);
    const bool modest =
        ((a * a * pp) + (b * b * qq)) <= (TG_CHANNEL_GROWTH * ((a * pg) + (b * qg)));
    if (b <= TG_ZERO) {
        ratio[0] = pg / pp;
        ratio[1] = TG_ZERO;
    } else if ((a > TG_ZERO) && modest) {
        ratio[0] = a;
        ratio[1] = b;
    } else {
        ratio[0] = TG_ZERO;
        ratio[1] = qg / qq;
    }
    for (int l = 0; l < 2; ++l) {
        ratio[l] = tg_finite(ratio[l]) ? tg_max(ratio[l], TG_ZERO) : TG_ZERO;
    }
}

/* For any a and b that are not negative, g = a p + b q + rest is enclosed by lengthening p and q,
 * and boxing the rest. Six roundings of the new generators cover their own, and the products in the
 * rest. */
static void merge_channel(const tg_solution *solution, int c, int early, const tg_real *weight,
                          tg_affine *start) {
    const tg_real *q = solution->late[c];
    tg_real p[TG_NX];
    tg_real old[TG_NX];
    const tg_real *const middle[2] = {old, solution->early[c]};
    tg_real length[2] = {TG_ONE, TG_ONE};
    for (int i = 0; i < TG_NX; ++i) {
        p[i] = start[i].slope[early];
        old[i] = start[i].slope[early + 1];
    }
    for (int l = 0; l < 2; ++l) {
        tg_real ratio[2];
        fit_ratios(weight, p, q, middle[l], ratio);
        length[0] += ratio[0];
        length[1] += ratio[1];
        for (int i = 0; i < TG_NX; ++i) {
            const tg_real rest = middle[l][i] - ((ratio[0] * p[i]) + (ratio[1] * q[i]));
            start[i].error += tg_abs(rest);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_real *slope = &start[i].slope[early];
        slope[0] = length[0] * p[i];
        slope[1] = length[1] * q[i];
        start[i].error += TG_REAL(6.0) * TG_ROUND * (tg_abs(slope[0]) + tg_abs(slope[1]));
    }
}

void tg_end_substep(const tg_set *set, const tg_solution *solution, int segment, bool first,
                    tg_affine *start) {
    tg_real weight[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        start[i] = solution->end[i];
        weight[i] = TG_ONE / (start[i].size + tg_negligible[i]);
    }
    for (int c = 0; c < TG_CHANNELS; ++c) {
        for (int i = 0; first && (i < TG_NX); ++i) {
            start[i].slope[tg_pair_of(c, segment)] = solution->early[c][i];
            start[i].slope[tg_pair_of(c, segment) + 1] = solution->late[c][i];
        }
        if (!first) {
            merge_channel(solution, c, tg_pair_of(c, segment), weight, start);
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_real *errors = &start[i].slope[TG_FIRST_ERROR];
        tg_real error = start[i].error;
        for (int j = 0; j < TG_NX; ++j) {
            error += tg_abs(errors[j]);
            errors[j] = TG_ZERO;
        }
        errors[i] = tg_pad(error, (3 * TG_CHANNELS) + TG_NX + 4);
        start[i].error = TG_ZERO;
        tg_bound_sums(&start[i], set, TG_ZERO);
    }
}
