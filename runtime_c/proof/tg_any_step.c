/* One step of a tube, with all arguments that tg_step_contract.h allows. */
#include "tg_anything.h"
#include "tg_step_contract.h"

TG_UNKNOWN(tg_data, tg_any_data, 1);

static tg_certifier_work work;

int main(void) {
    const tg_law law = tg_law_at(tg_any_plan, 0);
    tg_real lower[TG_NY];
    tg_real upper[TG_NY];
    tg_path_boxes path;
    tg_tube tube;
    /*@ widen_hints global: "all", TG_MOST_COLUMNS; */
    TG_ANY_BYTES(work);
    TG_ANY_BYTES(lower);
    TG_ANY_BYTES(upper);
    const tg_start start = {
        {tg_any_state, tg_any_state}, tg_any_input, TG_ANY_ESTIMATE(tg_any_data)};
    tg_begin_tube(&tube, tg_any_data, TG_ANY_BETWEEN(0, TG_N), &start, &work);
    tg_any_steps(&tube);
    const int step = TG_ANY_BETWEEN(0, TG_N);
    if (TG_LOOPS || TG_ANY_INT) {
        const tg_sample sample = {step,  TG_ANY_BETWEEN(0, TG_LAST_LAW), &law, lower,
                                  upper, TG_ANY_INT ? &path : NULL};
        (void)tg_extend_tube(&tube, &sample, TG_ANY_BETWEEN(0, 1) != 0);
    } else {
        const tg_sample sample = {step, TG_N, NULL, lower, upper, NULL};
        (void)tg_extend_tube(&tube, &sample, false);
    }
    return 0;
}
