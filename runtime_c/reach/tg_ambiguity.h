/* The sets assume that the law sees the turn of an angle that they are about. Without angles,
 * macros stand in for these tests. */
#ifndef TG_AMBIGUITY_H
#define TG_AMBIGUITY_H

#include "tg_validity.h"

#if TG_ANGLES > 0
/* Fails the verdict if the sample's law has a gain on an angle, whose box is so wide that a
 * measurement could be moved to the wrong turn. */
void tg_test_ambiguity(tg_verdict *verdict, const tg_data *data, const tg_sample *sample);
#else
#define tg_test_ambiguity(verdict, data, sample) ((void)0)
#endif

#if (TG_ANGLES > 0) && TG_LOOPS
/* The same for the plan's loop, once the last row has the boxes of all later steps. */
void tg_test_loop_ambiguity(tg_verdict *verdict, const tg_data *data, tg_plan *plan);
#else
#define tg_test_loop_ambiguity(verdict, data, plan) ((void)0)
#endif

#endif
