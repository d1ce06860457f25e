/* The inputs that are on their way to the plant. They are the states from TG_NM on, and come from
 * what tg_act returned, never from the caller or a plan. */
#include "tg_guard.h"

void tg_forget_sent(tg_guard *guard) {
    for (int j = 0; j < (TG_PENDING + TG_NU); ++j) {
        guard->sent[j] = tg_first_previous[j % TG_NU];
    }
}

void tg_note_sent(tg_guard *guard, const tg_real u[TG_NU]) {
    for (int j = 0; j < TG_PENDING; ++j) {
        guard->sent[j] = guard->sent[j + TG_NU];
    }
    tg_copy(&guard->sent[TG_PENDING], u, TG_NU);
}

void tg_add_pending(const tg_guard *guard, int step, tg_real state[TG_NX]) {
    const int age = guard->step - step;
    for (int j = 0; j < TG_PENDING; ++j) {
        const int i = (age == 1) ? j : (TG_NU + j);
        state[TG_NM + j] = (age > 1) ? tg_first_previous[j % TG_NU] : guard->sent[i];
    }
}
