/* The shortcut of tg_step_stages.c. With a coarseness of 0, a project has neither it nor its tape.
 */
#ifndef TG_COARSE_H
#define TG_COARSE_H

#include "tg_step_kind.h"

#if TG_COARSE_STEP
/* Enclose the next states by forms alone, in work->result, and return how. TG_FINE_EFFORT says that
 * it has not: an operation is undefined, or a remainder exceeds its tolerance. */
tg_effort tg_enclose_coarsely(const tg_step_task *task, tg_certifier_work *work);
#else
#define tg_enclose_coarsely(task, work) TG_FINE_EFFORT
#endif

#endif
