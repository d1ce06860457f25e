/* Intervals and affine forms. Nothing in this file is part of the interface. */
#ifndef TG_PRIVATE_ARITH_H
#define TG_PRIVATE_ARITH_H

#include "tg_private_data.h"

#if TG_HAS_CERTIFIER
typedef struct {
    tg_real lo;
    tg_real hi;
} tg_interval;

/* Rows are padded with zeros to whole vectors of TG_LANES numbers. */
#define TG_PADDED(count) ((((count) + TG_LANES - 1) / TG_LANES) * TG_LANES)
#define TG_LARGER(a, b) (((a) > (b)) ? (a) : (b))
#define TG_WIDTH TG_PADDED(TG_NZ)

/* A quantity q that depends on z. For every z = centre + dz in the set:
 *     |q - centre - slope . dz| <= error,   |slope . dz| <= spread,   q is in range,
 * and the sum of |slope[j]| radius[j] is at most size. */
typedef struct {
    tg_real slope[TG_WIDTH];
    tg_real centre;
    tg_real error;
    tg_real spread;
    tg_real size;
    tg_interval range;
#if TG_LANES > 2
    tg_real padding[TG_PADDED(7) - 6];
#endif
} tg_form;
#endif

#endif
