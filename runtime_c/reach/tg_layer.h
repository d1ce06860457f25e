/* A dense layer: many weighted sums of the same forms, which are made together. */
#ifndef TG_LAYER_H
#define TG_LAYER_H

#include "tg_tape.h"

/* The first of a layer's instructions fills the slots of them all. The others follow it directly,
 * and no two of their results and operands share a slot. */
void tg_form_layer(const tg_instruction *first, const tg_set *set, tg_form *slot);

#endif
