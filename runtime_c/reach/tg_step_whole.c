/* A step whose tape is the whole of it. Its remainders stay in the errors of its forms. */
#include "tg_step_kind.h"

TG_ONLY_IF(tg_step_whole_fits, !TG_CONTINUOUS && (TG_PAPER || (TG_STAGES == 0)));

tg_step_result tg_enclose_step(const tg_step_task *task, tg_certifier_work *work) {
    tg_step_result result = {0};
    result.defined = tg_enclose(&tg_function_dynamics, task->set, &task->parameters, work);
    TG_TALLY(work, (tg_real)TG_WORK_DYNAMICS);
    result.image.state = work->result;
    return result;
}
