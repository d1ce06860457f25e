/* The standing row of the data, which covers every step that has not yet entered the window. */
#ifndef TG_STANDING_H
#define TG_STANDING_H

#include "../arith/tg_real.h"

/* Whether what is proved for the standing row holds for row k too. */
bool tg_is_covered(const tg_data *data, int k);

#endif
