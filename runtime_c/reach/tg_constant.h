/* Disturbances that keep their value from step to step. Each has one of a set's first TG_NCONST
 * columns, whose unknown is its offset from its centre, as a share of its radius. Only a project
 * that has such a disturbance holds tg_constant.c. */
#ifndef TG_CONSTANT_H
#define TG_CONSTANT_H

#include "tg_set.h"

#if TG_NCONST > 0
/* In a new set, the constants' columns stand for no unknown yet. */
void tg_forget_constants(tg_set *set);

/* Note what row k of the data says of them, once its disturbances are in the set. */
void tg_note_constants(tg_set *set, const tg_data *data, int k);

/* The columns from `first` on are those of this step's disturbances. Add each constant's to its own
 * column, with the rounding in `box`; or, where it may have a new value, exchange the two. */
void tg_gather_constants(tg_set *set, int first, tg_real box[TG_NX]);
#endif

#endif
