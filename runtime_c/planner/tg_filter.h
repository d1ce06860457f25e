/* The filter's search, which tg_smooth.c shares. */
#ifndef TG_FILTER_H
#define TG_FILTER_H

#include "tg_search.h"

/* One call's search. Its task points into it, so it must not be copied. */
typedef struct {
    tg_task task;
    tg_proximal_terms proximal; /* the first term's target has the wish, within the input limits */
    tg_real near;    /* a first input within this of the wish is worth trying the wish again */
    tg_real nearest; /* the squared distance from the wish of the plan that was stored */
    int iterations;
    bool valid; /* whether the last candidate was */
} tg_request;

static inline tg_real *tg_wish_of(tg_request *request) {
    return &request->proximal.first.target[TG_NX];
}

/* A request that counts the first input alone. */
void tg_make_request(const tg_task *task, const tg_real wish[TG_NU], tg_request *request);

/* Certify the candidate, and store it unless one that is nearer to the wish has been. Returns
 * whether it is valid. */
bool tg_submit_if_nearer(const tg_context *context, tg_request *request);

/* Submit the wish, followed by the law of `guide`, which may be the candidate. If that is not
 * valid, seek the nearest plan that is. Returns the iterations used. */
int tg_serve_request(const tg_context *context, tg_request *request, const tg_plan *guide);

#endif
