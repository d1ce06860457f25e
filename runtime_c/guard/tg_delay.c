/* The inputs that are on their way to the plant. They are the states from TG_NM on, and come from
 * what tg_act returned, never from the caller or a plan. */
#include "tg_guard.h"

void tg_forget_sent(tg_mission *mission) {
    for (int j = 0; j < (TG_PENDING + TG_NU); ++j) {
        mission->sent[j] = tg_first_previous[j % TG_NU];
    }
}

void tg_note_sent(tg_mission *mission, const tg_real u[TG_NU]) {
    for (int j = 0; j < TG_PENDING; ++j) {
        mission->sent[j] = mission->sent[j + TG_NU];
    }
    tg_copy(&mission->sent[TG_PENDING], u, TG_NU);
}

void tg_add_pending(const tg_mission *mission, int step, tg_real state[TG_NX]) {
    const int age = mission->step - step;
    for (int j = 0; j < TG_PENDING; ++j) {
        const int i = (age == 1) ? j : (TG_NU + j);
        state[TG_NM + j] = (age > 1) ? tg_first_previous[j % TG_NU] : mission->sent[i];
    }
}
