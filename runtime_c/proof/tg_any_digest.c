/* The checksum and the repair of each part of an arbitrary mission, which the supervisor's analysis
 * leaves out. */
#include "tg_seal_contract.h"

TG_UNKNOWN(tg_mission, tg_any_mission, 1);

static tg_mission damaged;

int main(void) {
    TG_ANY_BYTES(damaged);
    (void)digest_at(tg_any_mission, TG_ANY_BETWEEN(0, TG_PARTS - 1));
    (void)mend(&damaged, TG_ANY_BETWEEN(0, TG_PARTS - 1));
    return 0;
}
