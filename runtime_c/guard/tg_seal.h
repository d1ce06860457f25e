/* Checksums on the mission. Each of its parts has one: the head, the loop that is known to be
 * valid, and each row of the plan and of the data. Whoever writes to a part has checked it first,
 * and seals it before calling or returning to another file. Only a project with checksums holds
 * tg_seal.c. */
#ifndef TG_SEAL_H
#define TG_SEAL_H

#include "tg_clock.h"

#define TG_READY 0x74756265U

/* The row that the present step can have. */
#define TG_LAST_STEP (TG_RECEDING ? 2 : TG_N)

/* Whether tg_init has run, and every count that is used as an index is in range. */
static inline bool tg_is_ready(const tg_mission *mission) {
    return (mission->ready == TG_READY) && (mission->step >= 0) &&
           (mission->step <= TG_LAST_STEP) && (mission->plan.start >= 0) &&
           (mission->plan.start <= mission->step) && (mission->seen_step <= mission->step);
}

#if TG_CHECKSUMS
/* The parts from `first` to `last`; see TG_PARTS. */
void tg_seal_parts(tg_mission *mission, int first, int last);

/* False if one of them had changed. A single flipped bit in a part is put right, and raises the
 * alarm. Any other change wipes the mission, which is then not ready. */
bool tg_check_parts(tg_mission *mission, int first, int last);

/* Whether the head is as it was sealed. It mends nothing. */
bool tg_head_is_intact(const tg_mission *mission);

/* For a part that has been copied to another. */
static inline void tg_copy_seal(tg_mission *mission, int to, int from) {
    const tg_seal seal = mission->seal[from];
    mission->seal[to] = seal;
}
#else
#define tg_seal_parts(mission, first, last) ((void)(mission))
#define tg_check_parts(mission, first, last) ((void)(mission), true)
#define tg_head_is_intact(mission) true
#define tg_copy_seal(mission, to, from) ((void)0)
#endif

#define tg_seal_head(mission) tg_seal_parts((mission), TG_HEAD, TG_HEAD)
#define tg_check_head(mission) tg_check_parts((mission), TG_HEAD, TG_HEAD)

/* From row k to the last. The data end with the loop that is known to be valid for them. */
#define tg_seal_plan(mission, k) tg_seal_parts((mission), TG_PLAN_ROW + (k), TG_DATA_ROW - 1)
#define tg_check_plan(mission, k) tg_check_parts((mission), TG_PLAN_ROW + (k), TG_DATA_ROW - 1)
#define tg_seal_data(mission, k) tg_seal_parts((mission), TG_DATA_ROW + (k), TG_LAST_DATA)
#define tg_check_data(mission, k) tg_check_parts((mission), TG_DATA_ROW + (k), TG_LAST_DATA)

#define tg_check_part(mission, part) tg_check_parts((mission), (part), (part))
#define tg_seal_part(mission, part) tg_seal_parts((mission), (part), (part))

/* The stored plan is no longer known to be valid for the data. */
static inline void tg_void_certificate(tg_mission *mission) {
    (void)tg_check_head(mission);
    mission->certified = 0;
    tg_seal_head(mission);
}

#endif
