/* The checksum and the repair of each part of an arbitrary state, which the guard's analysis
 * leaves out. */
#include "tg_checksum_contract.h"

TG_UNKNOWN(tg_guard, tg_any_mission, 1);

static tg_guard damaged;

int main(void) {
    TG_ANY_BYTES(damaged);
    (void)digest_at(tg_any_mission, TG_ANY_BETWEEN(0, TG_PARTS - 1));
    (void)correct_bit(&damaged, TG_ANY_BETWEEN(0, TG_PARTS - 1));
    return 0;
}
