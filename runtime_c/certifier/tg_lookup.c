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

tg_real tg_cell_sum(const tg_table *table, const int cell[TG_AXES],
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

static void point_weights(const tg_table *table, int a, int cell, tg_real x, int order,
                          tg_real weight[TG_MOST_ORDER]) {
    /* The coefficients of 1, t, t^2 and t^3 in the weight of each datum. */
    static const signed char basis[2][TG_MOST_ORDER][TG_MOST_ORDER] = {
        {{1, -1, 0, 0}, {0, 1, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 0}},
        {{1, 0, -3, 2}, {0, 1, -2, 1}, {0, 0, 3, -2}, {0, 0, -1, 1}}};
    const tg_axis *axis = &table->axis[a];
    const int c = tg_within_grid(axis, cell);
    const tg_real width = axis->knot[c + 1] - axis->knot[c];
    const tg_real t = tg_clamp((x - axis->knot[c]) / width, TG_ZERO, TG_ONE);
    const tg_real powers[3][TG_MOST_ORDER] = {{TG_ONE, t, t * t, t * t * t},
                                              {TG_ZERO, TG_ONE, TG_TWO * t, TG_REAL(3.0) * t * t},
                                              {TG_ZERO, TG_ZERO, TG_TWO, TG_REAL(6.0) * t}};
    const int cubic = (table->order / 2) - 1;
    tg_real factor = TG_ONE;
    for (int i = 0; i < order; ++i) {
        factor = (c == cell) ? (factor / width) : TG_ZERO;
    }
    for (int m = 0; m < table->order; ++m) {
        tg_real sum = TG_ZERO;
        for (int i = 0; i < TG_MOST_ORDER; ++i) {
            sum += (tg_real)basis[cubic][m][i] * powers[order][i];
        }
        weight[m] = sum * factor * (((cubic * (m % 2)) != 0) ? width : TG_ONE);
    }
}

tg_real tg_table_at(const tg_table *table, tg_real a, tg_real b, tg_real c, int orders) {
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
    return tg_cell_sum(table, cell, rows, false);
}
