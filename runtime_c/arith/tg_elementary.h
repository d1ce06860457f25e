/* The controller's own elementary functions. Each is proved to be within TG_LIBM_ERROR |value| +
 * TG_TINY of the true value; those of an angle only up to TG_LARGEST_ANGLE, beyond which they are
 * about as uncertain as the angle's last digit. Overflow gives infinity. docs/proofs.md has the
 * proofs, which read the thresholds and the expressions from the C, by the names of their functions
 * and variables. No real is cast to an integer, so no argument is out of range.
 *
 * A controller carries the file tg_<part>.c only if its macro TG_OWN_<PART> is 1. */
#ifndef TG_ELEMENTARY_H
#define TG_ELEMENTARY_H

#include "tg_real.h"

typedef struct {
    tg_real sine;
    tg_real cosine;
} tg_phasor;

tg_real tg_sin(tg_real a);
tg_real tg_cos(tg_real a);

/* The same two values, for the price of one reduction. */
tg_phasor tg_sincos(tg_real a);

tg_real tg_tan(tg_real a);
tg_real tg_exp(tg_real a);
tg_real tg_log(tg_real a);
tg_real tg_tanh(tg_real a);
tg_real tg_atan(tg_real a);

#endif
