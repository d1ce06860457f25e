#include "tg_standing.h"

#include "tg_constant.h"
#include "tg_limits.h"

bool tg_is_covered(const tg_data *data, int k) {
    const int s = TG_STANDING;
    bool covered = data->leeway[k].widening <= data->leeway[s].widening;
    for (int j = 0; j < TG_NY; ++j) {
        covered = covered && (tg_is_soft(j) || ((data->lower[k][j] <= data->lower[s][j]) &&
                                                (data->upper[k][j] >= data->upper[s][j])));
    }
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real shift = data->nominal[k][j] - data->nominal[s][j];
        const tg_real size = tg_abs(data->nominal[k][j]);
        covered = covered && tg_is_within(-shift, size, data->below[k][j], data->below[s][j]) &&
                  tg_is_within(shift, size, data->above[k][j], data->above[s][j]);
    }
    for (int j = 0; j < TG_NP; ++j) {
        const tg_real value = data->parameter[k][j];
        covered = covered && (!tg_parameter_is_certified[j] ||
                              tg_is_within(tg_abs(value - data->parameter[s][j]), tg_abs(value),
                                           TG_ZERO, data->leeway[s].parameter[j]));
    }
    return covered ? tg_constants_agree(data, k, s) : false;
}
