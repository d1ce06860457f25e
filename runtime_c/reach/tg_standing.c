#include "tg_standing.h"

#include "tg_constant.h"
#include "tg_limits.h"
#include "tg_range.h"

bool tg_has_covered_dynamics(const tg_data *data, int k) {
    const int s = tg_standing_row(data, k);
    bool covered = data->leeway[k].widening <= data->leeway[s].widening;
    for (int j = 0; j < TG_ND; ++j) {
        const tg_real shift = data->nominal[k][j] - data->nominal[s][j];
        const tg_real size = tg_abs(data->nominal[k][j]);
        covered = covered && tg_is_within(-shift, size, data->below[k][j], data->below[s][j]) &&
                  tg_is_within(shift, size, data->above[k][j], data->above[s][j]);
    }
    for (int j = 0; j < TG_NP; ++j) {
        const tg_real value = data->parameter[k][j];
        const int row = tg_has_range(j) ? TG_STANDING : s;
        covered = covered && (!tg_parameter_is_certified[j] ||
                              tg_is_within(tg_abs(value - data->parameter[row][j]), tg_abs(value),
                                           TG_ZERO, data->leeway[row].parameter[j]));
    }
    return covered ? tg_constants_agree(data, k, s) : false;
}

bool tg_is_covered(const tg_data *data, int k) {
    const int s = tg_standing_row(data, k);
    bool covered = tg_has_covered_dynamics(data, k);
    for (int j = 0; j < TG_NY; ++j) {
        covered = covered && (tg_is_soft(j) || ((data->lower[k][j] <= data->lower[s][j]) &&
                                                (data->upper[k][j] >= data->upper[s][j])));
    }
    return covered;
}
