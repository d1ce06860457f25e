/* What the parts of a search across calls count for, at one step of the horizon. tg_work.h has the
 * unit. */
#ifndef TG_STAGE_SETTINGS_H
#define TG_STAGE_SETTINGS_H

#include "tg_most_work.h"

/* A pass that takes more than about a twentieth of a usual step is done in so many parts. */
#define TG_PASS_PARTS 8
#define TG_PART_STEPS ((TG_N + TG_PASS_PARTS) / TG_PASS_PARTS)

/* Choosing and entering a stage. */
#define TG_WORK_DISPATCH TG_REAL(650.0)

/* Copying, comparing and summing a row of the data, or of a plan. */
#define TG_WORDS_OF(type, rows) ((tg_real)sizeof(type) / (tg_real)(4 * (rows)))
#define TG_DATA_WORDS TG_WORDS_OF(tg_data, TG_STATE_ROWS)
#define TG_PLAN_WORDS TG_WORDS_OF(tg_plan, TG_N + 1)
#define TG_WORK_COPY_PLAN (TG_TWO * TG_PLAN_WORDS)
#define TG_WORK_COPY_GUARD (TG_TWO * (TG_DATA_WORDS + TG_PLAN_WORDS))
#define TG_WORK_COMPARE (TG_REAL(100.0) + (tg_real)(18 * TG_SERIES))
#define TG_WORK_CHECKSUM(words) ((tg_real)TG_CHECKSUMS * (TG_REAL(70.0) + (TG_REAL(5.0) * (words))))

#define TG_WORK_OUTPUTS ((tg_real)(((TG_NH > 0) ? TG_WORK_COST : 0) + (3 * TG_NY) + 20))
#define TG_WORK_EVALUATE ((tg_real)(TG_WORK_COST + (4 * TG_NY) + 30))
#define TG_WORK_FLY ((tg_real)(TG_WORK_NEXT + (4 * TG_NU * TG_NT) + (30 * TG_NU) + 30))
#define TG_WORK_MOVE (TG_WORK_OUTPUTS + (tg_real)(20 * TG_NY))
#define TG_WORK_SCAN ((tg_real)(40 * TG_NR))
#define TG_WORK_PREDICT (TG_WORK_FLY + TG_WORK_EVALUATE + (TG_REAL(1.6) * TG_WORK_SCAN))
#define TG_WORK_LEARN (TG_WORK_EVALUATE + (TG_REAL(2.5) * TG_WORK_SCAN))
#define TG_WORK_BOUNDS ((tg_real)((TG_CONTINUOUS ? 200 : 100) * TG_NR))
#define TG_WORK_EXPANSION ((tg_real)(TG_WORK_EXPAND + (4 * TG_NNZ_TRANSITION) + (35 * TG_NR) + 40))
#define TG_WORK_PAIRS ((tg_real)(52 * TG_NR))
#define TG_WORK_BACK (TG_WORK_SWEEP - TG_WORK_FORWARD)
#define TG_WORK_FORWARD ((tg_real)((2 * TG_NNZ_TRANSITION) + (90 * TG_NR)))
#define TG_WORK_TOGETHER ((tg_real)(68 * TG_NR))
#define TG_WORK_LQR (TG_WORK_GAIN + (tg_real)TG_WORK_SLOPES)
#define TG_WORK_BEGIN_SEARCH (TG_REAL(1.5) * TG_WORK_SCAN)

/* A round's passes besides its iterations, and the dispatch of all its stages. */
#define TG_WORK_PREPARE                                                                            \
    (TG_WORK_COPY_GUARD + (TG_REAL(3.0) * TG_WORK_COPY_PLAN) + TG_WORK_PREDICT + TG_WORK_OUTPUTS + \
     TG_WORK_FLY + TG_WORK_MOVE + TG_WORK_EVALUATE + TG_WORK_LQR + TG_WORK_KALMAN)
/* The filter's request, which each part of an iteration makes anew. */
#define TG_WORK_REQUEST ((tg_real)(200 + (30 * TG_NXU)))
#define TG_WORK_ROUND (TG_REAL(20.0) * TG_WORK_DISPATCH)

/* Beginning a tube. */
#define TG_WORK_OPEN                                                                               \
    ((tg_real)(20 * TG_NG * TG_NX) + TG_WORK_CHECKSUM(TG_REAL(3.0) * TG_PLAN_WORDS))

#if TG_LOOPS
/* The terminal test, besides its enclosures and passes: its beginning, the start of a round, the
 * end of one, and its limits. */
#define TG_WORK_BEGIN_TEST ((tg_real)(1000 + (25 * TG_FACES * TG_NG)))
#define TG_WORK_FIT ((tg_real)(1000 + (100 * TG_NG * TG_NZ)))
#define TG_WORK_JUDGE ((tg_real)(2000 + (170 * TG_FACES * TG_NG)))
#define TG_WORK_LIMITS ((tg_real)(100 * TG_NY))
#else
#define TG_WORK_BEGIN_TEST TG_ZERO
#endif

/* Predicting a step, and sliding the copy of a window. */
static inline tg_real tg_looking_work(void) {
    const tg_real sliding = ((tg_real)TG_STATE_ROWS * TG_WORK_COPY_GUARD) +
                            (TG_REAL(3.0) * TG_WORK_CHECKSUM(TG_DATA_WORDS + TG_PLAN_WORDS)) +
                            TG_WORK_COMPARE;
    return TG_WORK_DISPATCH + TG_WORK_FLY + ((tg_real)TG_RECEDING * TG_REAL(1.2) * sliding);
}

#endif
