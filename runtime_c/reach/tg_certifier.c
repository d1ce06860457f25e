#include "tg_certifier.h"

#include "tg_ambiguity.h"
#include "tg_cases.h"
#include "tg_intersample.h"
#include "tg_tally.h"
#include "tg_terminal.h"

/* Algorithm 1 for case n, up to step `last`. */
static tg_verdict propagate_case(const tg_data *data, tg_plan *plan, const tg_start *start,
                                 int last, bool sharp, int n, tg_certifier_work *work) {
    tg_tube tube;
    tg_begin_tube(&tube, data, plan->start, start, work);
    tg_take_case(work, n, &tube.set);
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

static tg_verdict propagate(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                            bool sharp, tg_certifier_work *work) {
    const int cases = tg_begin_cases(data, work);
    tg_verdict verdict;
    int n = 0;
    TG_RESET_TALLY(work);
    do {
        verdict = propagate_case(data, plan, start, last, sharp, n, work);
        tg_join_boxes(work, n, last, plan);
        tg_join_verdict(work, n, &verdict);
        ++n;
    } while (n < cases);
    return verdict;
}

tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start, bool sharp,
                         tg_certifier_work *work) {
    return propagate(data, plan, start, TG_N, sharp, work);
}

void tg_preview_sets(const tg_data *data, tg_plan *plan, const tg_start *start, int last,
                     tg_certifier_work *work) {
    (void)propagate(data, plan, start, last, false, work);
}
