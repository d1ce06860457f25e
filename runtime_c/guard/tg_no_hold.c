/* A mission has no steps beyond its rows. */
#include "tg_hold.h"

TG_ONLY_IF(tg_no_hold_fits, !TG_RECEDING);

void tg_hold_for_ever(tg_guard *guard, const tg_steps *steps, int column, int apart,
                      const tg_real *const values[], int count) {
    (void)guard;
    (void)steps;
    (void)column;
    (void)apart;
    (void)values;
    (void)count;
}
