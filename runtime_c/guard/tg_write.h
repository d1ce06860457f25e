/* The one way to change the data: read a row, change the copy, and write it. The head must have a
 * valid checksum at both calls. A parameter with a range has another, in tg_reading.h, and a
 * window's goal in tg_hold.h. */
#ifndef TG_WRITE_H
#define TG_WRITE_H

#include "tg_checksum.h"

/* Check the row's checksum, and copy it. */
void tg_read_row(tg_guard *guard, int k, tg_row *row);

/* Store the row and renew its checksum. If it asks more than it did, this voids the certificate.
 */
void tg_write_row(tg_guard *guard, int k, const tg_row *row);

#if TG_RESUMABLE
/* Whether a certificate for row k as it was `before` could fail for that row as it is `after`. */
bool tg_asks_more(const tg_row *before, const tg_row *after, int k);
#endif

#endif
