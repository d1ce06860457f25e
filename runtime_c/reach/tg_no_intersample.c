/* A discrete model, which has nothing between its samples. */
#include "tg_intersample.h"

TG_ONLY_IF(tg_no_intersample_fits, !TG_CONTINUOUS);

void tg_test_path(tg_verdict *verdict, const tg_data *data, const tg_sample *sample,
                  const tg_path_boxes *enclosed) {
    (void)verdict;
    (void)data;
    (void)sample;
    (void)enclosed;
}

void tg_store_path(tg_plan *plan, int k, const tg_path_boxes *path) {
    (void)plan;
    (void)k;
    (void)path;
}
