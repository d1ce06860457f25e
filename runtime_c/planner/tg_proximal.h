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
    tg_proximal_term first; /* at the plan's start, and fading for `lookahead` more steps */
    tg_proximal_term later; /* at the steps after those, but for the last */
    tg_real lookahead;
} tg_proximal_terms;

/* Whether the first term applies so many steps after the start. */
static inline bool tg_counts_as_first(const tg_proximal_terms *terms, int ahead) {
    return (tg_real)ahead < (TG_ONE + terms->lookahead);
}

/* The factor on its weights there. It leaves zero with no
 * slope, so a limit that comes into view takes hold gradually. */
static inline tg_real tg_first_share(const tg_proximal_terms *terms, int ahead) {
    const tg_real left = tg_max(TG_ONE - ((tg_real)ahead / (TG_ONE + terms->lookahead)), TG_ZERO);
    return left * left;
}

#endif
