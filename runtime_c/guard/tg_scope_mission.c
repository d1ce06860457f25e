/* A mission's certificate is about all the steps that remain. */
#include "tg_scope.h"

void tg_note_certificate(tg_mission *mission, int last) {
    (void)mission;
    (void)last;
}

bool tg_is_beyond_certificate(const tg_mission *mission, int k) {
    (void)mission;
    (void)k;
    return false;
}

void tg_forget_loop(tg_mission *mission) {
    (void)mission;
}
