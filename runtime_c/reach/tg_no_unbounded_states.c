/* Without a terminal law, every state has a finite box, and all are tested. */
#include "tg_unbounded_states.h"

TG_ONLY_IF(tg_no_unbounded_states_fits, !TG_LOOPS);

void tg_omit_unbounded_states(tg_real from[TG_NX], const tg_real to[TG_NX], bool tested[TG_NX]) {
    (void)from;
    (void)to;
    (void)tested;
}
