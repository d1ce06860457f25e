/* Which rows of the data a certificate is about. A build with the certifier holds one of
 * tg_scope_mission.c, tg_scope_window.c and tg_scope_loop.c. */
#ifndef TG_SCOPE_H
#define TG_SCOPE_H

#include "tg_checksum.h"

/* Note that the stored plan has just been certified, up to row `last`. The caller renews the head's
 * checksum. */
void tg_note_certificate(tg_guard *guard, int last);

/* Whether the certificate holds although row k asks more than it did. */
bool tg_is_beyond_certificate(const tg_guard *guard, int k);

#endif
