/* Making a set, and adding columns to it. */
#include "tg_set.h"

#include "tg_constant.h"

/* The order reduction leaves room for the new columns, but no index rests on that. */
int tg_add_columns(tg_set *set, int extra, int most) {
    if (set->count > (TG_MOST_COLUMNS - most)) {
        set->overflowed = true;
        set->count = TG_NCONST;
    }
    const int first = set->count;
    set->count += extra;
    for (int c = TG_PADDED(first); c < TG_PADDED(set->count); c += TG_STRIDE) {
        TG_UNROLL
        for (int i = 0; i < TG_NG; ++i) {
            tg_store(&set->generator[i][c], tg_vector_zero());
        }
    }
    return first;
}

void tg_add_box(tg_set *set, const tg_real radius[TG_NX]) {
    const int first = tg_add_columns(set, TG_NX, TG_NX);
    for (int i = 0; i < TG_NX; ++i) {
        set->generator[i][first + i] = radius[i];
    }
}

void tg_set_box(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_real centre[TG_NX],
                const tg_real radius[TG_NX]) {
    set->generator = storage;
    set->frame = NULL;
    set->overflowed = false;
    set->sharp = false;
    set->effort = TG_COARSE_EFFORT;
    set->coarsening = TG_ZERO;
    set->count = 0;
    (void)tg_add_columns(set, TG_NCONST, TG_NCONST);
    tg_forget_constants(set);
    tg_add_box(set, radius);
    for (int i = 0; i < TG_NX; ++i) {
        set->centre[i] = centre[i];
        set->radius[i] = radius[i];
    }
    for (int j = 0; j < TG_NZ; ++j) {
        set->box[j] = TG_ZERO;
    }
    const tg_real none[TG_SOME(TG_NV)] = {0};
    tg_set_remember(set, none, none);
#if TG_SENSORS > 0
    set->room = TG_AFTER_ABSORBING;
    for (int j = TG_NX; j < TG_NZ; ++j) {
        set->centre[j] = TG_ZERO;
        set->radius[j] = TG_ZERO;
    }
#endif
#if TG_LEARNED > 0
    for (int c = 0; c < TG_LEARNED; ++c) {
        set->learned[c].lo = -TG_INF;
        set->learned[c].hi = TG_INF;
    }
#endif
}

void tg_set_remember(tg_set *set, const tg_real *centre, const tg_real *radius) {
    for (int i = 0; i < TG_NV; ++i) {
        set->centre[TG_NXU + i] = centre[i];
        set->box[TG_NXU + i] = radius[i];
        set->radius[TG_NXU + i] = radius[i];
    }
}

void tg_set_states(tg_set *set, tg_real storage[TG_NG][TG_COLUMNS], const tg_state_set *states) {
    tg_real radius[TG_NX];
    for (int j = 0; j < TG_NX; ++j) {
        radius[j] = tg_pad(states->radius[j] + (TG_ROUND * tg_abs(states->centre[j])), 2);
    }
    tg_set_box(set, storage, states->centre, radius);
}
