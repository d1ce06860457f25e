/* A problem with constraints, whose tapes are generated. */
#include "tg_constraint.h"

bool tg_enclose_constraints(const tg_set *set, const tg_parameters *parameters, bool last,
                            tg_certifier_work *work) {
    TG_TALLY(work, (tg_real)TG_WORK_PATH);
    return tg_enclose(last ? &tg_function_end : &tg_function_path, set, parameters, work);
}
