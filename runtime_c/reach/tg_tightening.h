/* Where the ways of tightening differ. A project holds one of tg_tight.c and tg_paper.c. */
#ifndef TG_TIGHTENING_H
#define TG_TIGHTENING_H

#include "tg_tape.h"

/* Close the loop at step k. Returns the set over which that step's functions are enclosed: `set`
 * itself, or a larger one in `spare`. */
const tg_set *tg_close_loop(tg_set *set, tg_set *spare, const tg_data *data, const tg_law *law,
                            int k, tg_certifier_work *work);

/* Enclose each result over the set, in work->result. False if any is undefined anywhere in it. */
bool tg_enclose(const tg_function *function, const tg_set *set, const tg_parameters *parameters,
                tg_certifier_work *work);

/* The same for the next state, and tg_set_advance with what that leaves in `work`. A project holds
 * one of tg_whole_step.c, tg_stages.c and tg_flow.c. */
bool tg_enclose_step(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work);
void tg_follow_step(tg_set *set, tg_real *score, tg_certifier_work *work);

#if TG_COARSE_STEP
/* As tg_enclose_step, but also false unless the remainders are slight, and those of the last step
 * were. */
bool tg_enclose_coarsely(const tg_set *set, const tg_parameters *parameters,
                         tg_certifier_work *work);

/* Whether to try a bare step next, while `work` holds the result of this one. */
bool tg_may_go_bare(const tg_set *set, bool thinning, const tg_certifier_work *work);
#else
#define tg_enclose_coarsely(set, parameters, work) false
#define tg_may_go_bare(set, thinning, work) false
#endif

/* Replace the set by its image under work->result. `clock` times the thinning: a mission's plans
 * all thin at the same steps, so that a plan's sets seldom grow when it is certified a step later.
 */
void tg_advance(tg_set *set, unsigned int clock, tg_certifier_work *work);

#endif
