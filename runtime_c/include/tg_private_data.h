/* The limits, bounds and parameters that the guarantee is about. Nothing in this file is part of
 * the interface. */
#ifndef TG_PRIVATE_DATA_H
#define TG_PRIVATE_DATA_H

#include "tg_types.h"

/* What the dynamics of one step are certified for, beyond its stated values. A value that changes
 * while the step is under way adds its distance from the stated one. */
typedef struct {
    tg_real widening; /* multiplies both distances of each disturbance from its nominal value */
    tg_real below[TG_SOME(TG_ND)];
    tg_real above[TG_SOME(TG_ND)];
    tg_real parameter[TG_SOME(TG_NP)];
} tg_leeway;

#if TG_RANGES > 0
/* The values that a parameter may have. */
typedef struct {
    tg_real least;
    tg_real most;
} tg_range;
#endif

/* A receding controller's data have a row for each step of the window, which may begin at the step
 * that is under way, and three more. An orbit adds a standing row for each of its phases. */
#define TG_LAST_ROW (TG_N + TG_RECEDING)
#define TG_STANDING (TG_N + 2) /* covers every step that is still to enter the window */
#define TG_PHASE_ROWS (TG_HAS_CERTIFIER * TG_ORBIT)
#define TG_LAST_STANDING (TG_STANDING + TG_PHASE_ROWS)
#define TG_STEADY_ROW (TG_LAST_STANDING + 1) /* what the optimiser takes the loop's data to be */
#define TG_SPARE (TG_LAST_STANDING + 2)
#define TG_STEP_ROWS (TG_N + (5 * TG_RECEDING) + TG_PHASE_ROWS)
#define TG_STATE_ROWS ((TG_N + 1) + (4 * TG_RECEDING) + TG_PHASE_ROWS)

#if TG_LOOPS && TG_HAS_CERTIFIER
/* What bounds the work of the terminal test. Any choice is sound. */
typedef struct {
    int most_steps; /* of a sum of the loop's response */
} tg_loop_rules;
#endif

#if TG_CONTINUOUS && TG_HAS_CERTIFIER
/* How finely the differential equation is enclosed. Any choice is sound. */
typedef struct {
    int substeps;
    int order; /* of the series in each */
} tg_fineness;
#endif

#if (TG_SENSORS > 0) && TG_HAS_CERTIFIER
/* An estimate has the states, and then the learned constants. More generators make it narrower, and
 * each step slower. The last TG_NE of them are a box. */
#define TG_NE (TG_NX + TG_LEARNED)
#define TG_ESTIMATE_KEPT ((5 * TG_NE) + TG_NC + 16)
#define TG_ESTIMATE_COLUMNS (TG_ESTIMATE_KEPT + TG_NE)

/* The truth is centre + generator xi for some xi with |xi[c]| <= 1, and so within `radius` of the
 * centre. Each learned constant is within its own bounds too. */
typedef struct {
    int step; /* its index */
    int read; /* 1 if that step's readings have been taken in */
    tg_real centre[TG_NE];
    tg_real radius[TG_NE];
    tg_real generator[TG_NE][TG_ESTIMATE_COLUMNS];
    tg_bounded learned[TG_SOME(TG_LEARNED)];
} tg_state_estimate;
#endif

/* What the guarantee is about. */
typedef struct {
    tg_real lower[TG_STATE_ROWS][TG_NY]; /* infinite where there is no limit */
    tg_real upper[TG_STATE_ROWS][TG_NY];
    tg_real nominal[TG_STEP_ROWS]
                   [TG_SOME(TG_ND)]; /* d lies in [nominal - below, nominal + above] */
    tg_real below[TG_STEP_ROWS][TG_SOME(TG_ND)];
    tg_real above[TG_STEP_ROWS][TG_SOME(TG_ND)];
    tg_real parameter[TG_STATE_ROWS][TG_SOME(TG_NP)];
    tg_real sensor[TG_NX]; /* the bound on the error of a state that is given */
#if TG_SENSORS > 0
    tg_real reading_error[TG_SENSORS];
#endif
#if TG_HAS_CERTIFIER
    tg_leeway leeway[TG_STEP_ROWS];
#endif
#if TG_RANGES > 0
    tg_range range[TG_STATE_ROWS][TG_NP]; /* at the sample; see tg_range.h */
#endif
#if TG_CONTINUOUS && TG_HAS_CERTIFIER
    tg_fineness fineness;
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    tg_loop_rules rules;
#endif
#if TG_PHASE_ROWS > 0
    int phase; /* the steps before row 0, modulo TG_ORBIT */
#endif
#if (TG_SENSORS > 0) && TG_HAS_CERTIFIER
    tg_state_estimate estimate;
#endif
} tg_data;

/* u + gain (state - x). */
typedef struct {
    const tg_real *x;
    const tg_real *u;
    const tg_real (*gain)[TG_NX];
#if TG_SENSORS > 0
    const tg_observer *observer; /* what is flown and certified; see tg_observer.h */
#endif
} tg_law;

/* The columns of a row of the data: limits, disturbances and parameters. */
#define TG_SERIES ((2 * TG_NY) + (3 * TG_ND) + TG_NP)

#define TG_NXU (TG_NX + TG_NU)

/* The states from TG_NM on are pending inputs, oldest first. Once in a step each takes the value
 * that lies TG_NU further on in (x, u): at its end, or when the delay's fraction of it has passed.
 */
#define TG_PENDING (TG_NX - TG_NM)

/* z = (x, u, v, d), where v are the TG_NV previous inputs that constraints use and then, from
 * TG_OBSERVER on, the observer's state. The error set has generators for (x, u, v), and carries
 * (x, v) from step to step. */
#define TG_OBSERVER (TG_NXU + TG_NV)
#define TG_NG (TG_OBSERVER + TG_NOBS)
#define TG_NZ (TG_NG + TG_ND)

#endif
