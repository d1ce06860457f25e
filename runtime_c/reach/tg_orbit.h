/* The terminal test along an orbit. All phases share one linear model and one polytope, and the
 * model's origin moves from step to step as the law's point does. Without an orbit, macros stand in
 * for these functions. */
#ifndef TG_ORBIT_H
#define TG_ORBIT_H

#include "tg_tube.h"

#if TG_ORBIT > 0
/* Give the model the origins of row k and of the next. At the tube's own row, the origin is the
 * centre of its set. */
void tg_move_origin(const tg_tube *tube, const tg_loop *loop, int k, tg_linear_model *model);

/* The largest magnitude of each element of the origin, over all phases. */
void tg_size_origins(const tg_tube *tube, const tg_loop *loop, tg_real size[TG_NG]);

/* How far origin[j] + shift[j], as it is computed at any phase, can be from its exact value. */
static inline tg_real tg_centre_error(const tg_real size[TG_NG], const tg_real shift[TG_NG],
                                      int j) {
    return tg_pad(TG_ROUND * (size[j] + tg_abs(shift[j])), 2);
}

/* Add that error to a bound on each face. */
void tg_allow_for_centres(const tg_polytope *polytope, const tg_real size[TG_NG],
                          const tg_real shift[TG_NG], tg_real bound[TG_FACES]);

/* Give each disturbance of a set the widest radius of any phase. It serves only to fit a model. */
void tg_take_widest_bounds(const tg_data *data, tg_set *set);
#else
#define tg_size_origins(tube, loop, size) ((void)0)
#define tg_centre_error(size, shift, j) TG_ZERO
#define tg_allow_for_centres(polytope, size, shift, bound) ((void)0)
#endif

#endif
