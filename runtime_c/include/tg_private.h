/* The controller's memory. It is visible only so that the caller can own it: nothing in this file
 * is part of the interface. */
#ifndef TG_PRIVATE_H
#define TG_PRIVATE_H

#include "tg_types.h"

#include <stdint.h>

/* What the dynamics of one step are certified for, beyond its stated values. A value that changes
 * while the step is under way adds its distance from the stated one. */
typedef struct {
    tg_real widening; /* multiplies both distances of each disturbance from its nominal value */
    tg_real below[TG_SOME(TG_ND)];
    tg_real above[TG_SOME(TG_ND)];
    tg_real parameter[TG_SOME(TG_NP)];
} tg_leeway;

/* A receding controller's data have a row for each step of the window, which may begin at the step
 * that is under way, and three more. */
#define TG_LAST_ROW (TG_N + TG_RECEDING)
#define TG_STANDING (TG_N + 2) /* covers every step that is still to enter the window */
#define TG_RESTING (TG_N + 3)  /* what the optimiser takes the loop's data to be */
#define TG_SPARE (TG_N + 4)
#define TG_STEP_ROWS (TG_N + (5 * TG_RECEDING))
#define TG_STATE_ROWS ((TG_N + 1) + (4 * TG_RECEDING))

#if TG_LOOPS && TG_HAS_CERTIFIER
/* How a loop's set is fitted about the one that its law settles in. */
typedef struct {
    tg_real growth;       /* by which factor it is larger */
    tg_real roundness;    /* the share of each radius that is added in every direction, */
    tg_real floor[TG_NC]; /* and a distance besides */
    int most_steps;       /* to settle, to lead into the set, and to come back into it */
} tg_loop_rules;
#endif

#if TG_CONTINUOUS && TG_HAS_CERTIFIER
/* How finely the differential equation is enclosed. Any choice is sound. */
typedef struct {
    int substeps;
    int order; /* of the series in each */
} tg_fineness;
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
    tg_real sensor[TG_NX]; /* the bound on the measurement error */
#if TG_HAS_CERTIFIER
    tg_leeway leeway[TG_STEP_ROWS];
#endif
#if TG_CONTINUOUS && TG_HAS_CERTIFIER
    tg_fineness fineness;
#endif
#if TG_LOOPS && TG_HAS_CERTIFIER
    tg_loop_rules rules;
    tg_loop proven; /* a loop that is valid for the standing row, unless its `steps` is 0 */
#endif
} tg_data;

#define TG_NXU (TG_NX + TG_NU)

/* The states from TG_NM on are pending inputs, oldest first. Once in a step each takes the value
 * that lies TG_NU further on in (x, u): at its end, or when the delay's fraction of it has passed.
 */
#define TG_PENDING (TG_NX - TG_NM)

/* z = (x, u, v, d), where v are the TG_NV previous inputs that constraints use. The error set has
 * generators for (x, u, v), and carries (x, v) from step to step. */
#define TG_NG (TG_NXU + TG_NV)
#define TG_NZ (TG_NG + TG_ND)

#if TG_HAS_CERTIFIER
typedef struct {
    tg_real q[TG_NX][TG_NX];
    tg_real r[TG_NU][TG_NU];
    tg_real q_end[TG_NX][TG_NX];
} tg_weights;

typedef struct {
    tg_real lo;
    tg_real hi;
} tg_interval;

/* Rows are padded with zeros to whole vectors of TG_LANES numbers. */
#define TG_PADDED(count) ((((count) + TG_LANES - 1) / TG_LANES) * TG_LANES)
#define TG_LARGER(a, b) (((a) > (b)) ? (a) : (b))
#define TG_WIDTH TG_PADDED(TG_NZ)

/* A quantity q that depends on z. For every z = centre + dz in the set:
 *     |q - centre - slope . dz| <= error,   |slope . dz| <= spread,   q is in range,
 * and the sum of |slope[j]| radius[j] is at most size. */
typedef struct {
    tg_real slope[TG_WIDTH];
    tg_real centre;
    tg_real error;
    tg_real spread;
    tg_real size;
    tg_interval range;
#if TG_LANES > 2
    tg_real padding[TG_PADDED(7) - 6];
#endif
} tg_form;

/* Within a step of several stages, a quantity is centre + slope . (dz, e) to within `error`. The
 * unknowns e are the error that the substep began with, as generators and a box, and each stage's
 * remainders. The sum of |slope| times their radii is at most `size`, and `loose` from e alone. */
#define TG_REMAINDERS (TG_CONTINUOUS ? 0 : (TG_STAGES * TG_SOURCES))
#define TG_SPAN (TG_WIDTH + TG_PADDED(TG_CARRIED + TG_NX + TG_REMAINDERS))
typedef struct {
    tg_real slope[TG_SPAN];
    tg_real centre;
    tg_real error;
    tg_real size;
    tg_real loose;
#if TG_LANES > 4
    tg_real padding[TG_LANES - 4];
#endif
} tg_affine;

#if TG_CONTINUOUS
/* Over a substep, in which time runs from 0 to 1, the rate of the states is
 *     offset + slope . (z - about) + the sum of push[c] w[c] + slip e,
 * for some w and e that may vary in any way between -1 and 1. */
typedef struct {
    tg_real slope[TG_NX][TG_WIDTH];
    tg_real offset[TG_NX];
    tg_real about[TG_NX]; /* the rest of z is taken about the set's centre */
    tg_real push[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real slip[TG_NX];
} tg_field;

/* Its solution. The end's `loose` holds its error, and the generators `early` and `late`. */
typedef struct {
    tg_affine end[TG_NX];
    tg_real early[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real late[TG_SOME(TG_CHANNELS)][TG_NX];
    tg_real radius[TG_NX];    /* of the end */
    tg_real drift[TG_NX];     /* what the series and the kernels miss */
    tg_interval onset[TG_NX]; /* the rate at the start */
    tg_interval bow[TG_NX];
} tg_arc;

typedef struct {
    tg_affine term[2][TG_NX];
    tg_affine frame[TG_NX];
    tg_arc arc;
    tg_field field;
} tg_flow_work;
#endif

/* Generators are thinned to TG_KEPT every TG_PERIOD steps. Each constant has one besides. */
#define TG_PERIOD 4
#define TG_MOST_COLUMNS                                                                            \
    (TG_NCONST + TG_KEPT + ((TG_PERIOD + 1) * (TG_NX + TG_ND + TG_NOISY + TG_CARRIED)))

/* An odd number of vectors, so that the rows do not compete for the same cache sets. */
#define TG_COLUMNS ((((TG_MOST_COLUMNS / (2 * TG_LANES)) * 2) + 3) * TG_LANES)

typedef struct {
    tg_real generator[TG_NG][TG_COLUMNS];
    tg_real score[TG_COLUMNS];
#if TG_PAPER
    tg_real boxed[TG_NG][TG_COLUMNS];
    tg_interval interval[TG_SOME(TG_INTERVALS)];
#elif TG_CONTINUOUS
    tg_affine start[TG_NX];
#elif TG_STAGES > 0
    tg_affine start[TG_NX];
    tg_affine argument[TG_NX];
    tg_affine rate[TG_STAGES * TG_SOURCES];
#endif
    tg_form form[TG_FORMS];
    tg_form result[TG_LARGER(TG_NH, TG_LARGER(TG_NX, TG_SOURCES))];
#if TG_CONTINUOUS
    tg_flow_work flow;
#endif
#if TG_LOOPS
    unsigned int loop_steps; /* of the sets, and of the gain's recursion; for the meter alone */
    unsigned int gain_steps;
#endif
#if TG_COARSE_STEP
    int bare; /* 1 if the last step was */
#endif
    int carried; /* how many generators the last step's remainders have, in `start` */
} tg_certifier_work;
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

#if TG_HAS_CERTIFIER
/* What the monitor remembers. */
typedef struct {
    int pending;           /* the step of a measurement that is still to be judged, or 0 */
    tg_real before[TG_NX]; /* the measurement before that one */
    tg_real widening;      /* the factor in force */
    tg_real most_widening;
} tg_watch;

/* The latest values that were given for the disturbances of a step that was under way. */
typedef struct {
    int step; /* or -1 */
    tg_real nominal[TG_SOME(TG_ND)];
    tg_real below[TG_SOME(TG_ND)];
    tg_real above[TG_SOME(TG_ND)];
} tg_late_values;
#endif

#if TG_RECEDING
/* The columns of the data, in their order. */
#define TG_SERIES ((2 * TG_NY) + (3 * TG_ND) + TG_NP)

typedef struct {
    int clock; /* the step index of row 0 */
    int ahead; /* the stored plan's rows from this one on came after its certificate */
#if TG_LOOPS && TG_HAS_CERTIFIER
    int own[2]; /* those of them that were certified for their own data, or -1 */
#endif
    int place[TG_SERIES];    /* the value of its profile that enters next, or a negative number */
    tg_real held[TG_SERIES]; /* and then, what does instead */
} tg_window;
#endif

#if TG_CHECKSUMS
/* The parts that have a checksum each, in this order: the head, which is all that has no rows; the
 * plan's rows, and its loop; the data's rows up to the standing one, and the loop that is proven.
 */
#define TG_HEAD 0
#define TG_PLAN_ROW 1
#define TG_PLAN_LOOP (TG_PLAN_ROW + TG_N + 1)
#define TG_DATA_ROW (TG_PLAN_LOOP + TG_LOOPS)
#define TG_LAST_DATA (TG_DATA_ROW + TG_N + (2 * TG_RECEDING) + (TG_LOOPS * TG_HAS_CERTIFIER))
#define TG_PARTS (TG_LAST_DATA + 1)

typedef struct {
    uint32_t low; /* of a weighted sum of the part's words */
    uint32_t high;
    uint32_t parity; /* of those words and these two */
} tg_seal;
#endif

/* Where the mission stands. In a receding controller its steps are rows of the window. */
typedef struct {
    unsigned int ready;
    int step;        /* the step that the next measurement belongs to */
    int certified;   /* the stored plan is valid for the present data */
    int on_track;    /* the stored plan's law has been applied since its start, and all went well */
    int strayed;     /* an assumption has failed since a plan was last certified */
    int best_effort; /* the stored plan has never been certified */
    int in_frame;    /* tg_act has begun step - 1, and tg_improve has not yet followed */
    int alarm_step;  /* the latest step that was counted in the alarm, or -1 */
    int seen_step;   /* the step of `seen`, or -1 */
    int upsets;      /* the flipped bits that have been put right */
    tg_real seen[TG_NX];    /* the latest known state */
    tg_real applied[TG_NU]; /* the input of step - 1 */
    tg_real earlier[TG_NU]; /* the input of step - 2 */
#if TG_PENDING > 0
    tg_real sent[TG_PENDING + TG_NU]; /* the inputs up to step - 1, oldest first */
#endif
    tg_alarm alarm;
#if TG_HAS_CERTIFIER
    tg_real before_plan[TG_NU]; /* the input before the stored plan's start */
    int sharp;                  /* that plan was certified by the sharp enclosure */
    tg_watch watch;
    tg_late_values late;
#endif
#if TG_RECEDING
    tg_window window;
#endif
    tg_data data;
    tg_plan plan;
#if TG_CHECKSUMS
    tg_seal seal[TG_PARTS + TG_RECEDING]; /* the last is for the spare row */
#endif
} tg_mission;

typedef struct {
#if TG_HAS_CERTIFIER
    /* A certification and an iteration each write what they read of this, and never overlap. It
     * comes first, so that its vectors are aligned if the controller is. */
    union {
        tg_certifier_work certifier;
#if TG_HAS_OPTIMISER
        tg_stage stage[TG_N + 1];
#endif
    } shared;
    tg_weights weights;
    tg_plan candidate;
#endif
    tg_mission mission;
#if TG_HAS_OPTIMISER
    int unfinished;  /* for how many calls the candidate has held work that was cut short */
    int untried;     /* no certified plan has been sought since tg_init */
    int gain_life;   /* how many more plans may keep the stored one's gains */
    tg_real caution; /* the added damping, after a step whose sets did not bear it out */
    tg_meter meter;
    tg_tuning tuning;
    tg_optimiser_work optimiser; /* may hold anything between calls */
#if TG_RECEDING
    int planned_at;  /* the window's clock when the optimiser last ran */
    tg_real urgency; /* a factor on the price of a broken limit, which grows while one stays so */
    tg_real grip;    /* how firmly the end of the window is drawn to the stored loop */
    int pressed;     /* the limit that held back the loop when it was last placed */
    int refits;      /* how many loops must get new sets; see tg_place.c */
    int taken_along; /* 1 if the latest loop could keep its set */
#endif
#endif
} tg_controller;

#endif
