/* Finding a table's cells, and its values at a point. */
#include "tg_lookup.h"

int tg_cell_of(const tg_axis *axis, tg_real x) {
    int low = -1;
    int high = axis->knots;
    while ((high - low) > 1) {
        const int middle = (low + high) / 2;
        if (axis->knot[middle] <= x) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

static inline tg_real sum_along(const tg_table *table, int cell, const tg_real *weight,
                                bool absolute) {
    const tg_real *data = &table->data[tg_within_grid(&table->axis[0], cell) * (table->order / 2)];
    tg_real total = TG_ZERO;
    for (int i = 0; i < table->order; ++i) {
        total += weight[i] * (absolute ? tg_abs(data[i]) : data[i]);
    }
    return total;
}

TG_NOINLINE tg_real sum_over(const tg_table *table, const int cell[TG_AXES],
                             const tg_real *const weight[TG_AXES], bool absolute) {
    int first = 0;
    int count[TG_AXES] = {1, 1, 1};
    for (int a = 0; a < table->axes; ++a) {
        const tg_axis *axis = &table->axis[a];
        first += tg_within_grid(axis, cell[a]) * (table->order / 2) * axis->stride;
        count[a] = table->order;
    }
    tg_real total = TG_ZERO;
    for (int i = 0; i < count[0]; ++i) {
        tg_real plane = TG_ZERO;
        for (int j = 0; j < count[1]; ++j) {
            const int row = first + (i * table->axis[0].stride) + (j * table->axis[1].stride);
            tg_real line = TG_ZERO;
            for (int l = 0; l < count[2]; ++l) {
                const tg_real datum = table->data[row + l];
                line += weight[2][l] * (absolute ? tg_abs(datum) : datum);
            }
            plane += weight[1][j] * line;
        }
        total += weight[0][i] * plane;
    }
    return total;
}

tg_real tg_cell_sum(const tg_table *table, const int cell[TG_AXES],
                    const tg_real *const weight[TG_AXES], bool absolute) {
    return (table->axes == 1) ? sum_along(table, cell[0], weight[0], absolute)
                              : sum_over(table, cell, weight, absolute);
}

/* Of each datum in the cell, for the derivative of that order. Outside the grid a table is flat. */
static inline void point_weights(const tg_table *table, int a, int cell, tg_real x, int order,
                                 tg_real weight[TG_MOST_ORDER]) {
    const tg_axis *axis = &table->axis[a];
    const int c = tg_within_grid(axis, cell);
    const tg_real width = axis->knot[c + 1] - axis->knot[c];
    const tg_real t = tg_clamp((x - axis->knot[c]) / width, TG_ZERO, TG_ONE);
    const tg_real inverse = (c == cell) ? (TG_ONE / width) : TG_ZERO;
    tg_real power[TG_MOST_ORDER] = {TG_ONE, t, t * t, t * t * t};
    for (int i = 0; i < order; ++i) {
        power[3] = TG_REAL(3.0) * inverse * power[2];
        power[2] = TG_TWO * inverse * power[1];
        power[1] = inverse * power[0];
        power[0] = TG_ZERO;
    }
    if (table->order == 2) {
        weight[0] = power[0] - power[1];
        weight[1] = power[1];
    } else {
        weight[2] = (TG_REAL(3.0) * power[2]) - (TG_TWO * power[3]);
        weight[0] = power[0] - weight[2];
        weight[1] = ((power[1] - (TG_TWO * power[2])) + power[3]) * width;
        weight[3] = (power[3] - power[2]) * width;
    }
}

static inline tg_real along_one_axis(const tg_table *table, tg_real a, int order) {
    tg_real weight[TG_MOST_ORDER];
    const int cell = tg_cell_of(&table->axis[0], a);
    point_weights(table, 0, cell, a, order, weight);
    return sum_along(table, cell, weight, false);
}

TG_NOINLINE tg_real along_all_axes(const tg_table *table, tg_real a, tg_real b, tg_real c,
                                   int orders) {
    const tg_real x[TG_AXES] = {a, b, c};
    tg_real weight[TG_AXES][TG_MOST_ORDER];
    const tg_real *const rows[TG_AXES] = {weight[0], weight[1], weight[2]};
    int cell[TG_AXES] = {0};
    int digits = orders;
    for (int i = 0; i < TG_AXES; ++i) {
        weight[i][0] = TG_ONE;
        if (i < table->axes) {
            cell[i] = tg_cell_of(&table->axis[i], x[i]);
            point_weights(table, i, cell[i], x[i], digits % 3, weight[i]);
        }
        digits /= 3;
    }
    return sum_over(table, cell, rows, false);
}

tg_real tg_table_at(const tg_table *table, tg_real a, tg_real b, tg_real c, int orders) {
    return (table->axes == 1) ? along_one_axis(table, a, orders % 3)
                              : along_all_axes(table, a, b, c, orders);
}
