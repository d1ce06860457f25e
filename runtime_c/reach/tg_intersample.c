#include "tg_intersample.h"

/* Between the samples no state is data, so every limit applies in a plan's first step too. */
#define TG_NO_START (-1)

void tg_test_path(tg_verdict *verdict, const tg_data *data, const tg_sample *sample,
                  const tg_path_boxes *enclosed) {
    tg_path_boxes path;
    path = *enclosed;
    const tg_sample whole = {sample->step, sample->row, sample->law, path.lower, path.upper, NULL};
    tg_copy(&path.lower[TG_NX], &sample->lower[TG_NX], TG_NU);
    tg_copy(&path.upper[TG_NX], &sample->upper[TG_NX], TG_NU);
    tg_test_limits(verdict, data, &whole, TG_NO_START);
    if (sample->path != NULL) {
        *sample->path = path;
    }
}

void tg_store_path(tg_plan *plan, int k, const tg_path_boxes *path) {
    tg_copy(plan->path_lower[k], path->lower, TG_NY);
    tg_copy(plan->path_upper[k], path->upper, TG_NY);
}
