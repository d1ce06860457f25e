/* What the supervisor's files share. */
#ifndef TG_SUPERVISOR_H
#define TG_SUPERVISOR_H

#include "../common/tg_model.h"
#include "../include/tg_api.h"

#define TG_READY 0x74756265U

/* TG_OK if the controller can be used. */
tg_error tg_check_ready(const tg_controller *controller);

/* Whether the measurement is finite and consistent with the stored plan's box at this step. */
bool tg_is_expected(const tg_mission *mission, const tg_real x[TG_NX]);

#if TG_HAS_CERTIFIER
/* Certify the candidate as it stands, and store it if it is valid and `wanted`. This is the only
 * way by which a plan is replaced. */
tg_verdict tg_adopt_if_valid(tg_controller *controller, bool wanted);

/* Certify the stored plan again, with its own gains, under the present data. */
void tg_recertify(tg_controller *controller);
#endif

#if TG_HAS_OPTIMISER
void tg_start_optimiser(tg_controller *controller);
#endif

#endif
