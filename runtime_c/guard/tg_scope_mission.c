/* A mission's certificate is about all the steps that remain. */
#include "tg_scope.h"

TG_ONLY_IF(tg_scope_mission_fits, !TG_RECEDING);

void tg_note_certificate(tg_guard *guard, int last) {
    (void)guard;
    (void)last;
}

bool tg_is_beyond_certificate(const tg_guard *guard, int k) {
    (void)guard;
    (void)k;
    return false;
}
