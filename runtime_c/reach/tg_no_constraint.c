/* A problem whose only limits are on its states and inputs. */
#include "tg_constraint.h"

TG_ONLY_IF(tg_no_constraint_fits, TG_NH == 0);

bool tg_enclose_constraints(const tg_set *set, const tg_parameters *parameters, bool last,
                            tg_certifier_work *work) {
    (void)set;
    (void)parameters;
    (void)last;
    (void)work;
    return true;
}
