/* Without a loop, a certificate is about the window in which it was made. */
#include "tg_scope.h"

void tg_note_certificate(tg_mission *mission, int last) {
    mission->window.ahead = last;
    mission->plan.step = mission->window.clock;
}

bool tg_is_beyond_certificate(const tg_mission *mission, int k) {
    return k > mission->window.ahead;
}

void tg_forget_loop(tg_mission *mission) {
    (void)mission;
}
