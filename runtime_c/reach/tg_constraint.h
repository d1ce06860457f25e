/* The constraints over a set. A project holds one of tg_constraint.c and tg_no_constraint.c. */
#ifndef TG_CONSTRAINT_H
#define TG_CONSTRAINT_H

#include "tg_tightening.h"

/* As tg_enclose, for the TG_NH constraints. The `last` state of a mission has no input. */
bool tg_enclose_constraints(const tg_set *set, const tg_parameters *parameters, bool last,
                            tg_certifier_work *work);

#endif
