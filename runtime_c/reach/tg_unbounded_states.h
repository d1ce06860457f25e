/* Under a terminal law, a state that need not return may grow without bound. A project holds one of
 * tg_unbounded_states.c and tg_no_unbounded_states.c. */
#ifndef TG_UNBOUNDED_STATES_H
#define TG_UNBOUNDED_STATES_H

#include "../arith/tg_real.h"

/* Such a state would at last spoil the enclosure of the others, although none that returns depends
 * on it. Once one is vast in `from` or not finite in `to`, give them all their initial values in
 * `from`, and clear their `tested`. An angle keeps its value, since the others may depend on it. */
void tg_omit_unbounded_states(tg_real from[TG_NX], const tg_real to[TG_NX], bool tested[TG_NX]);

#endif
