/* tg_checksum.c, with what the guard asks of its repair of a part. */
#ifndef TG_CHECKSUM_CONTRACT_H
#define TG_CHECKSUM_CONTRACT_H

#include "tg_anything.h"

#if TG_CHECKSUMS
/*@ requires \valid(guard) && 0 <= index < TG_PARTS;
    assigns \result, *guard \from \nothing;
    ensures 0 <= \result <= 1; */
static bool correct_bit(tg_guard *guard, int index);

#include "guard/tg_checksum.c"
#endif

#endif
