#include "tg_unbounded_states.h"

#include "tg_angle.h"
#include "tg_tuning.h"

void tg_omit_unbounded_states(tg_real from[TG_NX], const tg_real to[TG_NX], bool tested[TG_NX]) {
    tg_real largest = TG_ZERO;
    for (int j = 0; j < TG_NX; ++j) {
        const tg_real size = tg_finite(to[j]) ? tg_abs(from[j]) : TG_INF;
        largest = tg_returns[j] ? largest : tg_max(size, largest);
    }
    const bool vast = largest > TG_LARGEST_STATE;
    for (int j = 0; vast && (j < TG_NX); ++j) {
        from[j] = (tg_returns[j] || tg_is_angle(j)) ? from[j] : tg_first_plan.origin[j];
        tested[j] = tg_returns[j];
    }
}
