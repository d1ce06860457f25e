/* Proximal terms, which draw a plan toward a target, beside the problem's cost or in its place. */
#ifndef TG_PROXIMAL_H
#define TG_PROXIMAL_H

#include "tg_nominal.h"

/* A proximal term: each of (x, u) costs weight e^2 / 2 at the distance e from its target, in
 * units of scale. */
typedef struct {
    tg_real weight[TG_NXU];
    tg_real target[TG_NXU];
} tg_proximal_term;

typedef struct {
    tg_proximal_term first; /* at the plan's start */
    tg_proximal_term later; /* at the steps after it */
    tg_proximal_term last;  /* at step TG_N */
} tg_proximal_terms;

#endif
