/* Disturbances that keep their value from step to step. Each has one of a set's first TG_NCONST
 * columns, whose unknown is its offset from its centre, as a share of its radius. A project holds
 * one of tg_constant.c and tg_no_constant.c. */
#ifndef TG_CONSTANT_H
#define TG_CONSTANT_H

#include "tg_zonotope.h"

/* Whether rows k and l of the data say the same of every constant. Other data, even narrower, let
 * one take a new value. */
bool tg_constants_agree(const tg_data *data, int k, int l);

/* In a new set, the constants' columns stand for no unknown yet. */
void tg_forget_constants(tg_set *set);

/* Note what row k of the data says of them, once its disturbances are in the set. */
void tg_note_constants(tg_set *set, const tg_data *data, int k);

/* Whether column c of `earlier` has the unknown that constant c has in the row which `present`
 * noted last. The two may be one set. */
bool tg_shares_unknown(const tg_set *earlier, const tg_set *present, int c);

/* `spread` bounds |slope . dz| by a sum that counts each constant's column and its disturbance
 * apart. Returns a bound in which those that share their unknown cancel. */
tg_real tg_cancel_constants(const tg_set *set, const tg_real *slope, tg_real spread);

/* The columns from `first` on are those of this step's disturbances. Add each constant's to its own
 * column, with the rounding in `box`; or, where it may have a new value, exchange the two. `hull`
 * is kept equal to the absolute sums of the states' rows. */
void tg_gather_constants(tg_set *set, int first, tg_real hull[TG_NX], tg_real box[TG_NX]);

/* In a differential equation, a constant that was set anew in this step may jump at any time in it.
 * So move its effect on each of the rate's TG_SOURCES terms into that term's error. */
void tg_release_constants(const tg_set *over, tg_form *source);

#endif
