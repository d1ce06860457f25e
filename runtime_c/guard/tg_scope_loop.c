/* With a loop, a certificate is about its window, and after that about every row that the standing
 * row covers. It also takes the next two rows' own data, if they are not covered. */
#include "../reach/tg_terminal_set.h"
#include "tg_scope.h"

void tg_note_certificate(tg_mission *mission, int last) {
    mission->window.ahead = last;
    mission->plan.step = mission->window.clock;
    for (int i = 0; i < 2; ++i) {
        mission->window.own[i] = tg_is_covered(&mission->data, TG_N + i) ? -1 : (TG_N + i);
    }
    mission->data.proven = mission->plan.loop;
    tg_seal_part(mission, TG_LAST_DATA);
}

/* A row whose own data were taken may have been loosened since, and look covered. */
bool tg_is_beyond_certificate(const tg_mission *mission, int k) {
    const tg_window *window = &mission->window;
    return (k >= window->ahead) && (k != TG_STANDING) && (k != window->own[0]) &&
           (k != window->own[1]) && tg_is_covered(&mission->data, k);
}

void tg_forget_loop(tg_mission *mission) {
    mission->data.proven.steps = 0;
    tg_seal_part(mission, TG_LAST_DATA);
}
