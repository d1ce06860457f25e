/* All that the planner can ask of the guard. It cannot see inside a tg_adopter, so these are its
 * only ways to change the guard's state. Each is sound whatever the candidate holds. */
#ifndef TG_SUBMIT_H
#define TG_SUBMIT_H

#include "tg_view.h"

typedef struct tg_adopter_s tg_adopter;

/* Certify the candidate's trajectory, gains and terminal law from the latest measurement, and store
 * it if it is valid and `wanted`. The guard fills in its start, its origin and the input of a step
 * that is under way. */
tg_verdict tg_submit(tg_adopter *adopter, bool wanted);

/* Store the candidate without a certificate. This does nothing while the guarantee holds. */
void tg_submit_best_effort(tg_adopter *adopter);

/* Certify the stored plan again under the present data. This may overwrite the candidate. */
void tg_resubmit(tg_adopter *adopter);

#endif
