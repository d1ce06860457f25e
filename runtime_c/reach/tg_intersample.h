/* The limits between two samples, which only a differential equation keeps. A project holds one of
 * tg_intersample.c and tg_no_intersample.c. */
#ifndef TG_INTERSAMPLE_H
#define TG_INTERSAMPLE_H

#include "tg_validity.h"

/* Complete a step's path with the inputs' boxes at its sample, test it, and give it to the sample.
 */
void tg_test_path(tg_verdict *verdict, const tg_data *data, const tg_sample *sample,
                  const tg_path_boxes *enclosed);

/* Store the boxes from sample k to the next, where k is below TG_N. */
void tg_store_path(tg_plan *plan, int k, const tg_path_boxes *path);

#endif
