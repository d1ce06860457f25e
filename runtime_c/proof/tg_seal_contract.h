/* tg_seal.c, with what the supervisor asks of its repair of a part. */
#ifndef TG_SEAL_CONTRACT_H
#define TG_SEAL_CONTRACT_H

#include "tg_anything.h"

#if TG_CHECKSUMS
/*@ requires \valid(mission) && 0 <= index < TG_PARTS;
    assigns \result, *mission \from \nothing;
    ensures 0 <= \result <= 1; */
static bool mend(tg_mission *mission, int index);

#include "guard/tg_seal.c"
#endif

#endif
