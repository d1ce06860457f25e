/* The Jacobian and the Hessian of a step of several stages, by a sweep back through its substeps.
 */
#include "tg_integrate.h"

#include "../model/tg_patterns.h"

/* Derivatives of the step's end in the (x, u) at which a substep starts: its Jacobian, and the
 * gradient in x and the Hessian of costate . end. */
typedef struct {
    tg_real jacobian[TG_NX][TG_ROW];
    tg_real hessian[TG_NXU][TG_ROW];
    tg_real gradient[TG_NX];
} tg_adjoint_state;

/* Replace `row` by row D, where D is `derivative` with rows of the identity for the inputs below
 * it. */
static void chain(tg_real row[TG_ROW], tg_real derivative[TG_NX][TG_ROW]) {
    tg_real states[TG_NX];
    for (int i = 0; i < TG_NX; ++i) {
        states[i] = row[i];
        row[i] = TG_ZERO;
    }
    for (int i = 0; i < TG_NX; ++i) {
        tg_add_row(row, states[i], derivative[i]);
    }
}

static void pull_back(tg_adjoint_state *adjoint, tg_real derivative[TG_NX][TG_ROW]) {
    for (int i = 0; i < TG_NX; ++i) {
        chain(adjoint->jacobian[i], derivative);
    }
    for (int pass = 0; pass < 2; ++pass) { /* D' H D is (H D)' D */
        for (int i = 0; i < TG_NXU; ++i) {
            chain(adjoint->hessian[i], derivative);
        }
        for (int i = 0; i < TG_NXU; ++i) {
            for (int j = 0; j < i; ++j) {
                const tg_real entry = adjoint->hessian[i][j];
                adjoint->hessian[i][j] = adjoint->hessian[j][i];
                adjoint->hessian[j][i] = entry;
            }
        }
    }
}

/* Add D' C D, for the rate's Hessian C at a stage whose argument has that derivative. */
static void add_curvature(const tg_real *curvature, tg_real derivative[TG_NX][TG_ROW],
                          tg_real hessian[TG_NXU][TG_ROW]) {
    static const tg_real unit[2 * TG_ROW] = {[TG_ROW] = TG_ONE};
    tg_real product[TG_NXU][TG_ROW] = {0};
    bool curved[TG_NXU] = {0};
    TG_UNROLL
    for (int n = 0; n < TG_NNZ_CURVATURE; ++n) {
        const int i = tg_curvature_row[n];
        const int j = tg_curvature_column[n];
        tg_add_row(product[i], curvature[n], (j < TG_NX) ? derivative[j] : &unit[TG_ROW - j]);
        if (i != j) {
            tg_add_row(product[j], curvature[n], (i < TG_NX) ? derivative[i] : &unit[TG_ROW - i]);
        }
        curved[i] = true;
        curved[j] = true;
    }
    for (int l = 0; l < TG_NXU; ++l) {
        if (l >= TG_NX) {
            tg_add_row(hessian[l], TG_ONE, product[l]);
        }
        for (int i = 0; (l < TG_NX) && curved[l] && (i < TG_NXU); ++i) {
            tg_add_row(hessian[i], derivative[l][i], product[l]);
        }
    }
}

static void sweep_stages(int m, const tg_real *u, const tg_real *d, const tg_real *p,
                         tg_substep *substep, tg_adjoint_state *adjoint) {
    tg_real weight[TG_STAGES * TG_NX] = {0}; /* the gradient in each stage's rate */
    tg_real later[TG_NX];                    /* the gradient in the next stage's argument */
    const int *first = tg_stages_of(m);
    tg_copy(later, adjoint->gradient, TG_NX);
    for (int s = TG_STAGES - 1; s >= 0; --s) {
        const tg_real *own = &weight[s * TG_NX];
        tg_real curvature[TG_SOME(TG_NNZ_CURVATURE)];
        for (int n = first[s]; n < first[s + 1]; ++n) {
            weight[tg_couplings[n].source] += tg_couplings[n].weight * later[tg_couplings[n].row];
        }
        tg_model_expand_rate(substep->x[s], u, d, p, own, curvature);
        add_curvature(curvature, substep->derivative[s], adjoint->hessian);
        tg_real slope[TG_NXU] = {0};
        TG_UNROLL
        for (int n = 0; n < TG_NNZ_RATE_SLOPES; ++n) {
            slope[tg_rate_slopes_column[n]] += own[tg_rate_slopes_row[n]] * substep->slopes[s][n];
        }
        for (int i = 0; i < TG_NX; ++i) {
            later[i] = slope[i];
            adjoint->gradient[i] += slope[i];
        }
    }
}

static void expand_step(const tg_real *x, const tg_real *u, const tg_real *d, const tg_real *p,
                        tg_adjoint_state *adjoint) {
    tg_real start[TG_SUBSTEPS][TG_NX];
    tg_substep substep;
    tg_copy(start[0], x, TG_NX);
    for (int m = 1; m < TG_SUBSTEPS; ++m) {
        tg_copy(start[m], start[m - 1], TG_NX);
        tg_take_substep(m - 1, start[m], u, d, p);
    }
    for (int m = TG_SUBSTEPS - 1; m >= 0; --m) {
        tg_begin_substep(start[m], &substep);
        tg_linearise_substep(m, u, d, p, &substep);
        if (m < (TG_SUBSTEPS - 1)) {
            pull_back(adjoint, substep.derivative[TG_STAGES]);
        } else {
            for (int i = 0; i < TG_NX; ++i) {
                tg_copy(adjoint->jacobian[i], substep.derivative[TG_STAGES][i], TG_ROW);
            }
        }
        sweep_stages(m, u, d, p, &substep, adjoint);
    }
}

/* Where an element of t = (x, w, u) lies in (x, u), or -1. */
static inline int place_in_xu(int variable) {
    const int input = (variable < TG_NS) ? -1 : (variable - TG_NW);
    return (variable < TG_NX) ? variable : input;
}

void tg_model_expand_stage(const tg_real *x, const tg_real *u, const tg_real *previous,
                           const tg_real *d, const tg_real *p, const tg_real *costate,
                           const tg_real *multiplier, tg_real *transition, tg_real *rows,
                           tg_real *gradient, tg_real *hessian, tg_real *common) {
    tg_adjoint_state adjoint = {0};
    tg_copy(adjoint.gradient, costate, TG_NX);
    expand_step(x, u, d, p, &adjoint);
    tg_model_expand_cost(x, u, previous, d, p, multiplier, rows, gradient, hessian, common);
    TG_UNROLL
    for (int n = 0; n < TG_VARYING_TRANSITION; ++n) {
        transition[n] =
            adjoint.jacobian[tg_transition_row[n]][place_in_xu(tg_transition_column[n])];
    }
    TG_UNROLL
    for (int n = 0; n < TG_VARYING_HESSIAN; ++n) {
        const int i = place_in_xu(tg_hessian_row[n]);
        const int j = place_in_xu(tg_hessian_column[n]);
        if ((i >= 0) && (j >= 0)) {
            hessian[n] += adjoint.hessian[i][j];
        }
    }
}
