/* Without a loop, a certificate is about the window in which it was made. */
#include "tg_scope.h"

TG_ONLY_IF(tg_scope_window_fits, !TG_LOOPS);

void tg_note_certificate(tg_guard *guard, int last) {
    guard->window.ahead = last;
    guard->plan.step = guard->window.clock;
}

bool tg_is_beyond_certificate(const tg_guard *guard, int k) {
    return k > guard->window.ahead;
}
