/* The optimiser's settings and workspace. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_OPTIMISER_H
#define TG_PRIVATE_OPTIMISER_H

#include "tg_private_arith.h"

#if TG_HAS_CERTIFIER
typedef struct {
    tg_real q[TG_NX][TG_NX];
    tg_real r[TG_NU][TG_NU];
    tg_real q_end[TG_NX][TG_NX];
} tg_weights;
#endif

#if TG_HAS_OPTIMISER
/* A stage of the optimiser has the variables t = (x, w, u); w are the TG_NW previous inputs that
 * the cost or a constraint uses, and s = (x, w) is what passes from stage to stage. */
#define TG_NS (TG_NX + TG_NW)
#define TG_NT (TG_NS + TG_NU)

/* Its rows are the outputs, and then some constraints again at waypoints within the step. */
#define TG_NR (TG_NY + TG_WAYPOINTS)
#define TG_ROWS ((TG_N + 1) * TG_NR)

/* Chosen with the first plan. None of it bears on the guarantee. */
typedef struct {
    tg_real scale[TG_NY];           /* the size of each output */
    tg_real cost_scale;             /* the size of one stage's cost */
    tg_real tolerance;              /* on the cost, relative to cost_scale for each stage */
    tg_real margin;                 /* kept from each tightened limit, relative to scale */
    tg_real reserve;                /* and more, relative to the tightening, far ahead */
    int sensitivity;                /* 1 to recompute set_cost at each step */
    tg_real set_cost[TG_N][TG_NXU]; /* linear: what a change of (x, u) costs through the sets */
    tg_weights recovery; /* those of the problem's own cost, for gains that suit large errors */
} tg_tuning;

/* One stage of the quadratic program, in the step dt. Matrices hold only their nonzeros, and of
 * those only the first, which vary from stage to stage. */
#define TG_LAW_BEFORE(input) (((input) * ((2 * TG_NS) + (input) + 1)) / 2)
typedef struct {
    /* next ds = transition dt, and after that dh = rows dt */
    tg_real jacobians[TG_SOME(TG_VARYING_TRANSITION + TG_NNZ_ROWS)];
    tg_real gradient[TG_NT];
    tg_real hessian[TG_SOME(TG_VARYING_HESSIAN)]; /* lower triangle */
    tg_real law[TG_LAW_BEFORE(
        TG_NU)]; /* a row for each input: -du = row . (the variables before it, 1) */
} tg_stage;

/* One side of the limits, sign * dy <= room, in units of scale. Indexed by step * TG_NR + row. */
typedef struct {
    tg_real room[TG_ROWS];
    tg_real slack[TG_ROWS];
    tg_real multiplier[TG_ROWS];
} tg_side;

/* The rows of so many steps make whole vectors, and are worked on together. */
#define TG_RUN TG_LARGER(TG_LANES, 4)

#if TG_LOOPS
/* That the last state and input be steady: residual + slope dt = 0, each row in its own `unit`. */
typedef struct {
    tg_real slope[TG_NX][TG_NT];
    tg_real residual[TG_NX];
    tg_real unit[TG_NX];
    tg_real multiplier[TG_NX];
} tg_rest;
#endif

typedef struct {
    tg_side side[2];              /* upper, lower */
    tg_real give[TG_RUN * TG_NR]; /* 1 / the penalty on passing a limit; the same in each step */
    tg_real dy[TG_ROWS];          /* the step, in units of scale */
    tg_real y[TG_N + 1][TG_NR];   /* the present iterate */
    union { /* A quadratic program and a line search each write theirs before they read it. */
        tg_real shift[TG_ROWS];         /* the limits are kept by dy + shift */
        tg_real trial[TG_N + 1][TG_NR]; /* the line search's iterate */
    } turn;
    tg_real common[2][TG_SOME(TG_COMMON_HESSIAN)]; /* the rest of each Hessian, and of the last */
    tg_real damping; /* the trust region, as a weight on the step's length */
#if TG_LOOPS
    tg_rest rest;
#endif
#if TG_LEAN
    int pause; /* see tg_lean.c */
#endif
} tg_optimiser_work;

/* The work of the present call, and its limit. */
typedef struct {
    tg_real spent;
    tg_real most;
} tg_meter;
#endif

#endif
