/* The terminal test. A project holds one of tg_no_terminal_set.c and tg_terminal_set.c. */
#ifndef TG_TERMINAL_H
#define TG_TERMINAL_H

#include "tg_tube.h"

/* Certify what follows the plan's last input, and fill in its boxes at TG_N. */
void tg_test_terminal(tg_tube *tube, tg_plan *plan);

#endif
