/* Moving measured angles to the turn that a plan is about. Without angles, macros stand in. */
#ifndef TG_LOCATE_H
#define TG_LOCATE_H

#include "../reach/tg_angle.h"
#include "tg_view.h"

#if TG_ANGLES > 0
/* Renew guard->located, after a new measurement or a new stored plan. The caller renews the head's
 * checksum. */
void tg_locate(tg_guard *guard);
#else
#define tg_locate(guard) ((void)0)
#endif

#if (TG_ANGLES > 0) && TG_HAS_CERTIFIER
/* Move the origin of a plan that is being made from a proposal to the turn of the proposal's states
 * or, if it has none, to that of row k of the stored plan, whose loop it may then share. */
void tg_locate_origin(const tg_guard *guard, const tg_proposal *proposal, int k, tg_plan *plan);
#else
#define tg_locate_origin(guard, proposal, k, plan) ((void)0)
#endif

#endif
