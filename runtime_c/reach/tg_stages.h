/* The unknowns of a substep of several stages, in the order of a tg_affine's slopes: dz, a pool for
 * each source, the generators that are carried, each state's error, and each stage's remainders.
 * A step's only substep begins with neither generators nor errors, and has no room for them. */
#ifndef TG_STAGES_H
#define TG_STAGES_H

#include "tg_scheme.h"

#define TG_FIRST_POOL TG_WIDTH
#define TG_FIRST_CARRIED (TG_FIRST_POOL + TG_PADDED(TG_POOLS))
#if TG_SUBSTEPS > 1
#define TG_FIRST_BOX (TG_FIRST_CARRIED + TG_CARRIED)
#else
#define TG_FIRST_BOX TG_FIRST_CARRIED
#endif
#define TG_FIRST_REMAINDER (TG_FIRST_CARRIED + TG_INHERITED)

#if TG_POOLS > 0
/* tg_pool.c: at the `end` of that substep, move each source's remainders into its pool, and what
 * does not fit there into the errors. After a segment's last substep the pool is emptied into the
 * source's first remainder, whose `radius` becomes 1. The ends' sums must then be bounded anew. */
void tg_pool_remainders(int substep, tg_real radius[TG_SPAN], tg_affine end[TG_NX]);
#endif

#endif
