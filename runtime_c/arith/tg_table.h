/* The rule of affine arithmetic for a lookup table. */
#ifndef TG_TABLE_H
#define TG_TABLE_H

#include "tg_form.h"
#include "tg_lookup.h"

/* `operand` has the slot of each argument. The work is that of the cells that their ranges touch,
 * and a measure of it is returned. */
tg_real tg_form_table(tg_form *out, tg_real underflow, const tg_table *table,
                      const tg_term *operand, const tg_form *slot);

#endif
