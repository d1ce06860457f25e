/* The parameters of a row, in a project in which some have a range. */
#include "tg_range.h"

#include "tg_parameters.h"

/* A leeway is about the stated value, which need not be the range's middle. The padding also holds
 * every real number that rounds into the range. */
tg_parameters tg_parameters_at(const tg_data *data, int k, bool with_leeway) {
    tg_parameters parameters;
    for (int j = 0; j < TG_NP; ++j) {
        /* One standing row has the range for all phases of an orbit. */
        const int row = tg_has_range(j) ? tg_within(k, 0, TG_STANDING) : k;
        const tg_real stated = data->parameter[row][j];
        const tg_real leeway = with_leeway ? data->leeway[row].parameter[j] : TG_ZERO;
        parameters.value[j] = stated;
        parameters.radius[j] = leeway;
        if (tg_has_range(j)) {
            const tg_range at_sample = data->range[row][j];
            const tg_range range = with_leeway ? tg_range_after(j, at_sample) : at_sample;
            const tg_real middle = (TG_HALF * range.least) + (TG_HALF * range.most);
            const tg_real half = tg_max(middle - range.least, range.most - middle);
            parameters.value[j] = middle;
            parameters.radius[j] = tg_pad(tg_max(tg_abs(stated - middle) + leeway, half), 3);
        }
    }
#if TG_CONTINUOUS
    parameters.fineness = data->fineness;
#endif
    return parameters;
}
