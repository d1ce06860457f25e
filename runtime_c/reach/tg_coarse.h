/* The shortcut of tg_step_stages.c. With a coarseness of 0, a project has neither it nor its tape.
 */
#ifndef TG_COARSE_H
#define TG_COARSE_H

#include "tg_step_kind.h"

#if TG_COARSE_STEP
/* Enclose the next states by forms alone, in work->result. False if an operation is undefined, or a
 * remainder exceeds its tolerance. */
bool tg_enclose_coarsely(const tg_step_task *task, tg_certifier_work *work);
#else
#define tg_enclose_coarsely(task, work) false
#endif

#endif
