#include "tg_certifier.h"

#include "tg_ambiguity.h"
#include "tg_intersample.h"
#include "tg_terminal.h"

/* Algorithm 1, up to step `last`. */
static tg_verdict propagate(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                            bool sharp, tg_certifier_work *work) {
    tg_tube tube;
    tg_begin_tube(&tube, data, plan->start, start, work);
    tube.set.sharp = sharp;
    tg_path_boxes path = {0};
    bool defined = true;
    for (int k = plan->start; k <= last; ++k) {
        if (!defined) {
            tg_store_unbounded(plan->lower[k], plan->upper[k]);
            tg_forget_path(plan, k);
        } else if (k < TG_N) {
            const tg_law law = tg_law_at(plan, k);
            const tg_sample sample = {k, k, &law, plan->lower[k], plan->upper[k], &path};
            defined = tg_extend_tube(&tube, &sample, k < last);
            tg_test_ambiguity(&tube.verdict, data, &sample);
            if (!defined) {
                tg_forget_path(plan, k);
            } else if (k < last) {
                tg_store_path(plan, k, &path);
            } else {
                /* A preview leaves the path of its last step as it was. */
            }
        } else {
            tg_test_terminal(&tube, plan);
            tg_test_loop_ambiguity(&tube.verdict, data, plan);
        }
    }
    return tube.verdict;
}

tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start, bool sharp,
                         tg_certifier_work *work) {
    return propagate(data, plan, start, TG_N, sharp, work);
}

void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work) {
    (void)propagate(data, plan, start, last, false, work);
}
