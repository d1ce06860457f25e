/* A dense layer: many weighted sums of the same forms, which are made together. */
#ifndef TG_LAYER_H
#define TG_LAYER_H

#include "tg_tape.h"

/* The first of a layer's instructions fills the slots of them all. The others follow it directly,
 * and no two of their results and operands share a slot. */
void tg_form_layer(const tg_instruction *first, tg_real underflow, tg_form *slot);

/* The range of an instruction of a layer, by interval arithmetic. */
tg_interval tg_layer_range(const tg_instruction *step, const tg_form *slot);

#endif
