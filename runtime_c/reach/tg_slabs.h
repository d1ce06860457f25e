/* The slabs of a loop's polytope. Any normals are sound. */
#ifndef TG_SLABS_H
#define TG_SLABS_H

#include "tg_tape.h"

/* Give the workspace's polytope the normals of its slabs, from its linear model and from the
 * constraints over `set`. It overwrites the workspace's forms. */
void tg_choose_slabs(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work);

#endif
