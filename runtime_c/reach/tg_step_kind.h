/* One step of the dynamics over a set. Each kind of step is a file that defines tg_enclose_step,
 * and a project holds one of them:
 *
 *     tg_step_whole.c    the tape is the whole step
 *     tg_step_stages.c   the tape is the rate, and the step is a Runge-Kutta scheme
 *     tg_step_ode.c      the tape is the rate, and the step is the differential equation's
 *
 * A kind may use the workspace's forms, and a member that it adds for itself. It may assume nothing
 * of what they hold, and must leave the set and its generators as they are. */
#ifndef TG_STEP_KIND_H
#define TG_STEP_KIND_H

#include "tg_boxes.h"
#include "tg_tightening.h"

typedef struct {
    const tg_set *set; /* of (x, u, v, d) at the start of the step */
    tg_parameters parameters;
    const tg_real *lower; /* the TG_NY limits that hold during the step */
    const tg_real *upper;
    bool opening;    /* the step is a plan's first, whose start may lie outside its limits */
    bool early;      /* it is among the first, where a plan has little time to back off */
    bool forms_only; /* the forms must hold alone: return no new generator, and omit the path */
} tg_step_task;

/* The box of each output from one sample to the next. Only a differential equation has any. */
typedef struct {
    tg_real lower[TG_SOME(TG_PATH_OUTPUTS)];
    tg_real upper[TG_SOME(TG_PATH_OUTPUTS)];
} tg_path_boxes;

typedef struct {
    bool defined;       /* if false, the rest can be read but encloses nothing */
    tg_effort effort;   /* what the next step should begin with */
    tg_image image;     /* it points into the workspace, and holds until that is used again */
    tg_path_boxes path; /* of the states and the constraints; the caller knows the inputs' */
} tg_step_result;

/* The result is undefined if any operation is undefined anywhere in the set. */
tg_step_result tg_enclose_step(const tg_step_task *task, tg_certifier_work *work);

#endif
