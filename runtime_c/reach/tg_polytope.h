/* A set that is a polytope in (x, u, v), and has no generators. It serves only to enclose over. */
#ifndef TG_POLYTOPE_H
#define TG_POLYTOPE_H

#include "tg_zonotope.h"

/* As tg_project, for such a set. */
void tg_project_polytope(const tg_set *set, const tg_real *const slope[], int rows,
                         tg_real spread[]);

#endif
