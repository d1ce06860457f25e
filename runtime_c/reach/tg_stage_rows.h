/* The generators of a stage's argument, written out for the states that nonlinear operations use.
 * An operand then takes a pass over its own few states, where the frame would mix in all. */
#ifndef TG_STAGE_ROWS_H
#define TG_STAGE_ROWS_H

#include "tg_set.h"

/* Whether the stages of a step over this set have rows. A polytope has no generators. */
#if (TG_STAGE_ROWS > 0) && TG_LOOPS
#define tg_has_stage_rows(set) ((set)->generator != NULL)
#else
#define tg_has_stage_rows(set) (TG_STAGE_ROWS > 0)
#endif

#if TG_STAGE_ROWS > 0
/* Write them below the set's own, which must be the workspace's. Give each of those states a bound
 * on |slope . dz| of its `argument`; the other states keep the `spread` that they have. */
void tg_make_stage_rows(const tg_set *set, const tg_affine argument[TG_NX], tg_real spread[TG_NX]);

/* tg_set_spreads, for a set whose frame's rows have been written. */
void tg_project_stage(const tg_set *set, const tg_real *const slope[], const tg_real size[],
                      int rows, tg_real spread[]);
#endif

#endif
