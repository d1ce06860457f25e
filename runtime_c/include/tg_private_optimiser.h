/* The optimiser's tuning and workspace. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_OPTIMISER_H
#define TG_PRIVATE_OPTIMISER_H

#include "tg_private_arith.h"

#if TG_HAS_CERTIFIER
typedef struct {
    tg_real q[TG_NX][TG_NX];
    tg_real r[TG_NU][TG_NU];
    tg_real q_end[TG_NX][TG_NX];
} tg_weights;

/* Every dense matrix has rows of this length, padded with zeros. */
#define TG_DENSE_ROW TG_PADDED(TG_NXU + TG_NW)

/* The rows of a symmetric matrix of `size` are this long, so that either way can sum into it. */
#if TG_DENSE
#define TG_ROW_FOR(size) TG_DENSE_ROW
#else
#define TG_ROW_FOR(size) (size)
#endif
#endif

#if TG_HAS_OPTIMISER
/* A stage of the optimiser has the variables t = (x, w, u); w are the TG_NW previous inputs that
 * the cost or a constraint uses, and s = (x, w) is what passes from stage to stage. */
#define TG_NS (TG_NX + TG_NW)
#define TG_NT (TG_NS + TG_NU)

/* Its rows are the outputs, and then some constraints again at waypoints within the step. */
#define TG_NR (TG_NY + TG_WAYPOINTS)
#define TG_ROWS ((TG_N + 1) * TG_NR)

/* What generation chose, along with the first plan. None of it bears on the guarantee. */
typedef struct {
    tg_real scale[TG_NY]; /* the size of each output */
    tg_real cost_scale;   /* the size of one stage's cost */
    tg_real tolerance;    /* on the cost, relative to cost_scale for each stage */
    tg_real margin;       /* the back-off from each tightened limit, relative to scale */
    tg_real reserve;      /* more back-off in the far steps, relative to the width of the box */
    int sensitivity;      /* 1 to recompute set_cost at each step */
    tg_real set_cost[TG_N][TG_NXU]; /* the gradient in (x, u) of what the tightening costs */
    tg_weights recovery; /* those of the problem's own cost, for gains that suit large errors */
    tg_real slope_share; /* cost_scale grows to this share of the cost's change over `scale` */
} tg_tuning;

/* How many elements of a stage's `law` belong to the inputs before this one. */
#define TG_LAW_BEFORE(input) (((input) * ((2 * TG_NS) + (input) + 1)) / 2)

/* One stage of the quadratic program, in the step dt. Matrices hold only their nonzeros, and of
 * those only the first, which vary from stage to stage. */
typedef struct {
    /* next ds = transition dt, and after that dh = rows dt */
    tg_real jacobians[TG_SOME(TG_VARYING_TRANSITION + TG_NNZ_ROWS)];
    tg_real gradient[TG_NT];
    tg_real hessian[TG_SOME(TG_VARYING_HESSIAN)]; /* lower triangle */
    /* A row for each input: -du = row . (the variables before it, 1). */
    tg_real law[TG_LAW_BEFORE(TG_NU)];
} tg_stage;

/* One side of the limits, sign * dy <= bound, in units of scale. Indexed by step * TG_NR + row. */
typedef struct {
    tg_real bound[TG_ROWS];
    tg_real slack[TG_ROWS];
    tg_real multiplier[TG_ROWS];
} tg_side;

/* The rows of so many steps make whole vectors, and are worked on together. Without vectors, four
 * steps share a loop's overhead. It sizes the workspace, and so is not in tg_settings.h. */
#define TG_QP_BATCH TG_LARGER(TG_LANES, 4)

#if TG_LOOPS
/* The constraint that the last state and input be a steady state, linearised:
 * residual + slope dt = 0, each row in its own `unit`. */
typedef struct {
    tg_real slope[TG_NX][TG_NT];
    tg_real residual[TG_NX];
    tg_real unit[TG_NX];
    tg_real multiplier[TG_NX];
    tg_real kept[TG_NX]; /* by how much the end of the stored law still moves in a step */
#if TG_ORBIT > 0
    tg_real advance[TG_NX]; /* by which the state is to change instead, along the orbit */
#endif
    tg_real unrest; /* the largest entry of the last residual that was kept */
    int released;   /* 1 if the constraint is only a penalty, for now */
} tg_steady_state;
#endif

typedef struct {
    tg_side side[2]; /* upper, lower */
    /* 1 / the penalty on passing each row's limit, repeated for each step of a batch. */
    tg_real inverse_penalty[TG_QP_BATCH * TG_NR];
    tg_real dy[TG_ROWS];        /* the step, in units of scale */
    tg_real y[TG_N + 1][TG_NR]; /* the present iterate */
    union { /* A quadratic program and a line search each write theirs before they read it. */
        tg_real shift[TG_ROWS];         /* the limits are kept by dy + shift */
        tg_real trial[TG_N + 1][TG_NR]; /* the line search's iterate */
    } scratch;
    /* The nonzeros of the Hessian that all steps share; and the same nonzeros at step TG_N. */
    tg_real common[2][TG_SOME(TG_COMMON_HESSIAN)];
    tg_real damping;    /* the trust region, as a weight on the step's length */
    tg_real cost_scale; /* the unit of that, and of the multipliers */
#if TG_LOOPS
    tg_steady_state steady;
#endif
} tg_optimiser_work;

/* The quadratic cost to go, dt' m dt / 2 + v . dt. Only the lower triangle of m is used. */
typedef struct {
    tg_real m[TG_NT][TG_ROW_FOR(TG_NT)];
    tg_real v[TG_ROW_FOR(TG_NT)];
} tg_quadratic;

/* How far all the slacks, and all the multipliers, go along a Newton step. */
typedef struct {
    tg_real primal;
    tg_real dual;
    tg_real gap; /* the sum of their products afterwards */
} tg_step_lengths;

/* The result of a line search. Costs are in units of cost_scale, with the penalty on the limits. */
typedef struct {
    int accepted;
    tg_real length;   /* the fraction of the step that was taken */
    tg_real saved;    /* how far the cost fell, without the penalty */
    tg_real gain;     /* and with it */
    tg_real expected; /* how far the quadratic model said that it would fall */
    tg_real excess;   /* the penalty before the step */
    tg_real left;     /* the penalty after it */
    tg_real foreseen; /* that after the whole step, by the linear model */
    tg_real noise;    /* the barrier and rounding can change the cost by this much */
    tg_real slope;    /* of the merit along the whole step, by the quadratic model */
    tg_real curve;
} tg_trial;

/* How limits are treated when they cannot all be kept. Those of the inputs stay hard. */
typedef struct {
    tg_real scale[TG_NY];    /* the size of each output, after the large disturbance */
    tg_real cost_scale;      /* the size of a stage's cost, after it */
    tg_real back_off[TG_NY]; /* the distance that is kept from each limit */
    /* Passing that by e, in units of scale, costs e^2 / (2 inverse_penalty). */
    tg_real inverse_penalty[TG_NY];
} tg_softening;

/* The work of the present call, and its limit. */
typedef struct {
    tg_real spent;
    tg_real most;
} tg_meter;
#endif

#endif
