/* With a loop, a certificate is about its window, and after that about every row that the standing
 * row covers. It also takes the next two rows' own data, if they are not covered. */
#include "../reach/tg_standing.h"
#include "tg_scope.h"

void tg_note_certificate(tg_guard *guard, int last) {
    guard->window.ahead = last;
    guard->plan.step = guard->window.clock;
    for (int i = 0; i < 2; ++i) {
        guard->window.own[i] = tg_is_covered(&guard->data, TG_N + i) ? -1 : (TG_N + i);
    }
}

/* A row whose own data were taken may have been loosened since, and look covered. */
bool tg_is_beyond_certificate(const tg_guard *guard, int k) {
    const tg_window *window = &guard->window;
    return (k >= window->ahead) && (k < TG_STANDING) && (k != window->own[0]) &&
           (k != window->own[1]) && tg_is_covered(&guard->data, k);
}
