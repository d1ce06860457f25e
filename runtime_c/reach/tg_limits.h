/* Where a limit applies, and whether one bound lies within another. */
#ifndef TG_LIMITS_H
#define TG_LIMITS_H

#include "tg_model.h"

#endif
