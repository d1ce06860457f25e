/* Checksums on the guard's state. Each of its parts has one: the head, the plan's loop,
 * and each row of the plan and of the data. Whoever writes to a part has checked it first,
 * and protects it, by renewing its checksum, before calling or returning to another file. Only a
 * project with checksums holds tg_checksum.c. */
#ifndef TG_CHECKSUM_H
#define TG_CHECKSUM_H

#include "tg_clock.h"

#define TG_READY 0x74756265U

/* The row that the present step can have. */
#define TG_LAST_STEP (TG_RECEDING ? 2 : TG_N)

/* Whether tg_init has run, and every count that is used as an index is in range. */
static inline bool tg_is_ready(const tg_guard *guard) {
    return (guard->ready == TG_READY) && (guard->step >= 0) && (guard->step <= TG_LAST_STEP) &&
           (guard->plan.start >= 0) && (guard->plan.start <= guard->step) &&
           (guard->measured_step <= guard->step);
}

#if TG_CHECKSUMS
/* The parts from `first` to `last`; see TG_PARTS. */
void tg_protect_parts(tg_guard *guard, int first, int last);

/* False if one of them had changed. A single flipped bit in a part is put right, and raises the
 * alarm. Any other change clears the whole state, which is then not ready. */
bool tg_check_parts(tg_guard *guard, int first, int last);

/* Whether the head matches its checksum. It corrects nothing. */
bool tg_head_is_intact(const tg_guard *guard);

/* For a part that has been copied to another. */
static inline void tg_copy_checksum(tg_guard *guard, int to, int from) {
    const tg_checksum seal = guard->checksum[from];
    guard->checksum[to] = seal;
}
#else
#define tg_protect_parts(guard, first, last) ((void)(guard))
#define tg_check_parts(guard, first, last) ((void)(guard), true)
#define tg_head_is_intact(guard) true
#define tg_copy_checksum(guard, to, from) ((void)0)
#endif

#define tg_protect_head(guard) tg_protect_parts((guard), TG_HEAD, TG_HEAD)
#define tg_check_head(guard) tg_check_parts((guard), TG_HEAD, TG_HEAD)

/* From row k to the last. */
#define tg_protect_plan(guard, k) tg_protect_parts((guard), TG_PLAN_ROW + (k), TG_DATA_ROW - 1)
#define tg_check_plan(guard, k) tg_check_parts((guard), TG_PLAN_ROW + (k), TG_DATA_ROW - 1)
#define tg_protect_data(guard, k) tg_protect_parts((guard), TG_DATA_ROW + (k), TG_LAST_DATA)
#define tg_check_data(guard, k) tg_check_parts((guard), TG_DATA_ROW + (k), TG_LAST_DATA)

#define tg_check_part(guard, part) tg_check_parts((guard), (part), (part))
#define tg_protect_part(guard, part) tg_protect_parts((guard), (part), (part))

/* The stored plan is no longer known to be valid for the data. */
static inline void tg_void_certificate(tg_guard *guard) {
    (void)tg_check_head(guard);
    guard->certified = 0;
    tg_protect_head(guard);
}

#endif
