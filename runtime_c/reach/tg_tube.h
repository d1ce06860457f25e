/* The tube: the sets of Algorithm 1, a step at a time. */
#ifndef TG_TUBE_H
#define TG_TUBE_H

#include "tg_model.h"
#include "tg_validity.h"

/* Only the terminal test along an orbit needs to know which row a tube has reached. */
#if TG_ORBIT > 0
#define tg_set_tube_row(tube, k) ((tube)->row = (k))
#else
#define tg_set_tube_row(tube, k) ((void)0)
#endif

/* Begin at `start`, which belongs to that `step`. */
void tg_begin_tube(tg_tube *tube, const tg_data *data, int step, const tg_start *start,
                   tg_certifier_work *work);

/* Box the outputs and test their limits. With `onward`, also move the set on by a step, and test
 * the path. False if the model cannot be enclosed; the verdict is then invalid. */
bool tg_extend_tube(tg_tube *tube, const tg_sample *sample, bool onward);

#if TG_LOOPS
/* Store the box of each output over a set that has its inputs. False if one is undefined. */
bool tg_box_outputs(const tg_data *data, const tg_set *set, const tg_sample *sample,
                    tg_certifier_work *work, tg_verdict *verdict);
#define TG_TUBE_LINKAGE
#else
#define TG_TUBE_LINKAGE static
#endif

#endif
