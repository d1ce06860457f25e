/* The response of a linear loop. With dz = z - origin, the loop is
 *
 *     du  = gain (dx + the sensors' errors) + r
 *     de' = drift + slope dz + source eta + r,
 *
 * where e is (x, v) and every |eta[c]| <= 1. A constant disturbance keeps its eta. Each |r[j]| is
 * at most the model's error[j] plus some excess[j]. The loop starts in a set whose centre is the
 * origin. */
#ifndef TG_RESPONSE_H
#define TG_RESPONSE_H

#include "tg_tube.h"

/* Begin to sum the response along each face of the polytope `set`, from the set `start`. Until the
 * sums end, the columns of the constants that keep their unknown are taken out of `start`. */
void tg_begin_response(const tg_set *start, const tg_set *set, tg_loop_work *work);

/* Add a step to the sums. Returns false once they have ended: when what is still to come is below
 * the share `tolerance` of them, or after `most` steps. */
bool tg_continue_response(const tg_set *start, const tg_set *set, const tg_real sensor[TG_NX],
                          tg_real tolerance, int most, tg_loop_work *work);

/* Add to `excess` what the rounding of those sums amounts to, while each |dz[j]| <= reach[j]. */
void tg_add_rounding(const tg_set *start, const tg_real sensor[TG_NX], const tg_real reach[TG_NG],
                     const tg_loop_work *work, tg_real excess[TG_NG]);

/* A bound on |normal . (dz - shift)| for each face and at any step, if at all earlier steps each
 * |dz[j]| <= reach[j] and r kept within that excess. */
void tg_bound_response(const tg_loop_work *work, const tg_real shift[TG_NG],
                       const tg_real reach[TG_NG], const tg_real excess[TG_NG],
                       tg_real bound[TG_FACES]);

#endif
