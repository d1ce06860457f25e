/* What the planner can ask of the guard while it plans across calls. Each is sound whatever the
 * candidate holds, and in any order. */
#ifndef TG_AHEAD_H
#define TG_AHEAD_H

#include "../include/tg_private_resume.h"
#include "tg_submit.h"

/* A copy of the guard's state, as it is expected at a later step. */
const tg_guard *tg_ahead(const tg_adopter *adopter);

/* Make that copy anew, for the step of the latest measurement. */
void tg_look_ahead(tg_adopter *adopter);

/* Move it on by a step. A window's new rows come from the profiles. */
void tg_look_further(tg_adopter *adopter);

#if TG_LOOPS
/* Expect of its rows from `known` on only what the standing row covers. */
void tg_expect_standing(tg_adopter *adopter, int known);
#endif

/* Begin to certify the candidate for those data. It takes the place of the copy's plan, and is
 * stored at that step if it is valid. The planner is not called again until there is an outcome. */
void tg_submit_ahead(tg_adopter *adopter, const tg_switch *terms);

tg_outcome tg_latest_outcome(const tg_adopter *adopter);

#endif
