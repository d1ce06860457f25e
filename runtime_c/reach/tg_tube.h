/* The tube: the sets of Algorithm 1, a step at a time. */
#ifndef TG_TUBE_H
#define TG_TUBE_H

#include "tg_model.h"
#include "tg_validity.h"

typedef struct {
    const tg_data *data;
    tg_certifier_work *work;
    tg_set set;
    tg_verdict verdict;
    int start;
    unsigned int clock; /* `start`, and the steps taken since */
} tg_tube;

/* Begin at `start`, which belongs to that `step`. */
void tg_begin_tube(tg_tube *tube, const tg_data *data, int step, const tg_start *start,
                   tg_certifier_work *work);

/* Box the outputs and test their limits. With `onward`, also move the set on by a step, and test
 * the path. False if the model cannot be enclosed; the verdict is then invalid. */
bool tg_extend_tube(tg_tube *tube, const tg_sample *sample, bool onward);

#endif
