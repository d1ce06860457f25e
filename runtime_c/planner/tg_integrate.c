/* A step of several stages at a point, with its slopes. No rounding here can harm the certificate.
 */
#include "tg_integrate.h"

#include "../model/tg_patterns.h"

static inline void add_rates(const int *first, const tg_real *start, const tg_real *rates,
                             tg_real *x) {
    tg_real change[TG_NX] = {0};
    for (int n = first[0]; n < first[1]; ++n) {
        change[tg_couplings[n].row] += tg_couplings[n].weight * rates[tg_couplings[n].source];
    }
    for (int i = 0; i < TG_NX; ++i) {
        x[i] = start[i] + change[i];
    }
}

/* The pending inputs take their next values. */
static inline void move_up(tg_real x[TG_NX], const tg_real *u) {
    for (int i = TG_NM; i < TG_NX; ++i) {
        const int from = i + TG_NU;
        x[i] = (from < TG_NX) ? x[from] : u[from - TG_NX];
    }
}

void tg_take_substep(int m, tg_real x[TG_NX], const tg_real *u, const tg_real *d,
                     const tg_real *p) {
    tg_real rates[TG_STAGES * TG_NX];
    tg_real start[TG_NX];
    tg_copy(start, x, TG_NX);
    for (int s = 0; s < TG_STAGES; ++s) {
        tg_model_rate(x, u, d, p, &rates[s * TG_NX]);
        add_rates(&tg_stages_of(m)[s], start, rates, x);
    }
    if ((TG_PENDING > 0) && ((m + 1) == TG_SWITCH)) {
        move_up(x, u);
    }
}

void tg_begin_substep(const tg_real x[TG_NX], tg_substep *substep) {
    tg_copy(substep->x[0], x, TG_NX);
    for (int i = 0; i < TG_NX; ++i) {
        for (int j = 0; j < TG_ROW; ++j) {
            substep->derivative[0][i][j] = (i == j) ? TG_ONE : TG_ZERO;
        }
    }
}

void tg_linearise_substep(int m, const tg_real *u, const tg_real *d, const tg_real *p,
                          tg_substep *substep) {
    static const tg_real unit[2 * TG_ROW] = {[TG_ROW] = TG_ONE};
    const int *first = tg_stages_of(m);
    tg_real rates[TG_STAGES * TG_NX];
    tg_real changes[TG_STAGES * TG_NX][TG_ROW]; /* the derivatives of the rates */
    TG_CLEAR(changes);
    for (int s = 0; s < TG_STAGES; ++s) {
        const tg_real *slopes = substep->slopes[s];
        tg_model_rate_slopes(substep->x[s], u, d, p, &rates[s * TG_NX], substep->slopes[s]);
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_RATE_SLOPES; ++n) {
            const int j = tg_rate_slopes_column[n];
            tg_add_row(changes[(s * TG_NX) + tg_rate_slopes_row[n]], slopes[n],
                       (j < TG_NX) ? substep->derivative[s][j] : &unit[TG_ROW - j]);
        }
        add_rates(&first[s], substep->x[0], rates, substep->x[s + 1]);
        for (int i = 0; i < TG_NX; ++i) {
            tg_copy(substep->derivative[s + 1][i], substep->derivative[0][i], TG_ROW);
        }
        for (int n = first[s]; n < first[s + 1]; ++n) {
            const tg_coupling *coupling = &tg_couplings[n];
            tg_add_row(substep->derivative[s + 1][coupling->row], coupling->weight,
                       changes[coupling->source]);
        }
    }
    if ((TG_PENDING > 0) && ((m + 1) == TG_SWITCH)) {
        move_up(substep->x[TG_STAGES], u);
        for (int i = TG_NM; i < TG_NX; ++i) { /* Until now they had not changed. */
            tg_copy(substep->derivative[TG_STAGES][i], &unit[TG_ROW - (i + TG_NU)], TG_ROW);
        }
    }
}

void tg_model_next(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                   tg_real *next) {
    tg_copy(next, x, TG_NX);
    for (int m = 0; m < TG_SUBSTEPS; ++m) {
        tg_take_substep(m, next, u, d, p);
    }
}

void tg_model_slopes(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                     tg_real *slopes) {
    tg_substep substep;
    tg_begin_substep(x, &substep);
    tg_linearise_substep(0, u, d, p, &substep);
    for (int m = 1; m < TG_SUBSTEPS; ++m) {
        tg_copy(substep.x[0], substep.x[TG_STAGES], TG_NX);
        for (int i = 0; i < TG_NX; ++i) {
            tg_copy(substep.derivative[0][i], substep.derivative[TG_STAGES][i], TG_ROW);
        }
        tg_linearise_substep(m, u, d, p, &substep);
    }
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_SLOPES; ++n) {
        slopes[n] = substep.derivative[TG_STAGES][tg_slopes_row[n]][tg_slopes_column[n]];
    }
}
