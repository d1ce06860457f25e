/* First-order expansions of the smooth operations, with their remainders. */
#ifndef TG_TAYLOR_H
#define TG_TAYLOR_H

#include "tg_interval.h"

/* For all a and b in their ranges: op(a, b) is in value + slope[0] (a - p) + slope[1] (b - q). */
typedef struct {
    tg_interval value;
    tg_real slope[2];
} tg_line;

/* Expand a smooth operation of one operand about p, which lies in a. The square, the sine and the
 * cosine have rules of their own in tg_form.h, and none here. */
tg_line tg_taylor_unary(tg_op op, tg_interval a, tg_real p);

/* Expand TG_OP_ATAN2 or TG_OP_HYPOT about (p, q), which lies in the box (a, b). */
tg_line tg_taylor_binary(tg_op op, tg_interval a, tg_interval b, tg_real p, tg_real q);

#endif
