/* Enclosing a lookup table. The part of a cell that lies in the box is a polynomial, and stays so
 * when a plane is taken from it. Its values lie between its Bernstein coefficients. */
#include "tg_table.h"

/* For all arguments in a box, a table is in value + slope . (argument - at). */
typedef struct {
    tg_interval value;
    tg_interval range; /* of the table itself */
    tg_real slope[TG_AXES];
    tg_real at[TG_AXES];
    tg_real terms; /* that its cells have taken, for the count of work */
} tg_plane;

/* Along one axis, the part of a cell that lies in the box. */
typedef struct {
    tg_real weight[TG_MOST_ORDER][TG_MOST_ORDER]; /* of each datum, in each coefficient */
    tg_real most[TG_MOST_ORDER];                  /* bounds a datum's weights */
    tg_real line[TG_MOST_ORDER];                  /* the plane's coefficients */
    tg_real line_size;                            /* bounds the terms that make those */
    int count;
} tg_piece;

/* Coefficient m of the cubic between t = from and t = to is its blossom at `to`, m times, and
 * `from`. */
static void cubic_weights(tg_real from, tg_real to, tg_real width, tg_piece *piece) {
    const tg_real third = width / TG_REAL(3.0);
    for (int m = 0; m < 4; ++m) {
        tg_real b[4] = {TG_ONE, TG_ZERO, TG_ZERO, TG_ZERO};
        for (int level = 0; level < 3; ++level) {
            const tg_real t = (level < m) ? to : from;
            for (int i = 3; i > 0; --i) {
                b[i] = ((TG_ONE - t) * b[i]) + (t * b[i - 1]);
            }
            b[0] *= TG_ONE - t;
        }
        piece->weight[m][0] = b[0] + b[1];
        piece->weight[m][1] = third * b[1];
        piece->weight[m][2] = b[2] + b[3];
        piece->weight[m][3] = -third * b[2];
        piece->most[m] = ((m % 2) == 0) ? TG_ONE : third;
    }
}

/* The range of t is widened for its rounding, and the piece's ends in x are worked out from that.
 */
static void cut_piece(const tg_table *table, int a, int cell, tg_interval box,
                      const tg_plane *plane, tg_piece *piece) {
    const tg_axis *axis = &table->axis[a];
    const int c = tg_within_grid(axis, cell);
    const tg_real left = axis->knot[c];
    const tg_real right = axis->knot[c + 1];
    tg_interval t = tg_iv_point((cell < 0) ? TG_ZERO : TG_ONE);
    tg_interval x =
        (cell < 0) ? tg_iv(box.lo, tg_min(box.hi, left)) : tg_iv(tg_max(box.lo, right), box.hi);
    tg_real size = tg_abs(x.lo) + tg_abs(x.hi);
    if (c == cell) {
        const tg_real width = right - left;
        const tg_real slack = TG_REAL(6.0) * TG_ROUND;
        t.lo = (box.lo > left)
                   ? tg_max(TG_ZERO, (((box.lo - left) / width) * (TG_ONE - slack)) - TG_TINY)
                   : TG_ZERO;
        t.hi = (box.hi < right)
                   ? tg_min(TG_ONE, (((box.hi - left) / width) * (TG_ONE + slack)) + TG_TINY)
                   : TG_ONE;
        x = tg_iv(left + (t.lo * width), left + (t.hi * width));
        size = tg_abs(left) + tg_abs(right);
    }
    piece->count = table->order;
    if (table->order == 4) {
        cubic_weights(t.lo, t.hi, axis->width[c], piece);
    } else {
        for (int m = 0; m < 2; ++m) {
            piece->weight[m][1] = (m == 0) ? t.lo : t.hi;
            piece->weight[m][0] = TG_ONE - piece->weight[m][1];
            piece->most[m] = TG_ONE;
        }
    }
    for (int m = 0; m < table->order; ++m) {
        const tg_real share = (tg_real)m / (tg_real)(table->order - 1);
        piece->line[m] = plane->slope[a] * ((x.lo + (share * (x.hi - x.lo))) - plane->at[a]);
    }
    piece->line_size = tg_abs(plane->slope[a]) * (size + tg_abs(plane->at[a]));
}

/* NaN in `value` makes the hull undefined for good. */
static void include(tg_interval *hull, tg_real value, tg_real error) {
    const tg_interval around = tg_iv_around(value, error);
    hull->lo = tg_iv_defined(around) ? tg_min(around.lo, hull->lo) : TG_NAN;
    hull->hi = tg_max(around.hi, hull->hi);
}

static void include_cell(const tg_table *table, const int cell[TG_AXES],
                         const tg_piece piece[TG_AXES], tg_plane *plane) {
    const tg_real *const most[TG_AXES] = {piece[0].most, piece[1].most, piece[2].most};
    /* Along each axis, a weight has up to 12 roundings, and its place in the sum 4. */
    const int roundings = (4 * table->order * table->axes) + 2;
    const tg_real magnitude = tg_cell_sum(table, cell, most, true);
    const tg_real widest = (TG_ONE + most[0][1]) * (TG_ONE + most[1][1]) * (TG_ONE + most[2][1]);
    const tg_real error =
        tg_pad(((tg_real)roundings * TG_ROUND * magnitude) + (TG_TINY * widest), roundings + 4);
    const tg_real line_size = piece[0].line_size + piece[1].line_size + piece[2].line_size;
    const tg_real both = tg_pad(error + (TG_ROUND * (magnitude + (TG_REAL(16.0) * line_size))), 8);
    const int size = piece[0].count * piece[1].count * piece[2].count;
    plane->terms += ((tg_real)size + TG_REAL(3.0)) * ((tg_real)size + TG_REAL(5.0));
    for (int i = 0; i < piece[0].count; ++i) {
        for (int j = 0; j < piece[1].count; ++j) {
            for (int l = 0; l < piece[2].count; ++l) {
                const tg_real *const weight[TG_AXES] = {piece[0].weight[i], piece[1].weight[j],
                                                        piece[2].weight[l]};
                const tg_real value = tg_cell_sum(table, cell, weight, false);
                include(&plane->range, value, error);
                include(&plane->value,
                        value - (piece[0].line[i] + piece[1].line[j] + piece[2].line[l]), both);
            }
        }
    }
}

/* Any slope is sound. This is the secant through the middle of the box. */
static tg_real secant(const tg_table *table, const tg_real at[TG_AXES], int a, tg_interval box) {
    tg_real end[2];
    for (int i = 0; i < 2; ++i) {
        tg_real x[TG_AXES] = {at[0], at[1], at[2]};
        x[a] = (i == 0) ? box.lo : box.hi;
        end[i] = tg_table_at(table, x[0], x[1], x[2], 0);
    }
    return (end[1] - end[0]) / (box.hi - box.lo);
}

/* Within one cell, a linear table of one axis is its own plane. 16 roundings of the cell's two data
 * cover their own, the slope's and the value's. The TG_TINY are for underflow in the value, and in
 * the slope across the width. */
static void follow_line(const tg_table *table, int cell, tg_interval box, tg_plane *plane) {
    const tg_axis *axis = &table->axis[0];
    const int c = tg_within_grid(axis, cell);
    const tg_real knot[2] = {axis->knot[c], axis->knot[c + 1]};
    const tg_real datum[2] = {table->data[c], table->data[c + 1]};
    const tg_real width = knot[1] - knot[0];
    tg_real value = datum[(cell > c) ? 1 : 0];
    if (c == cell) {
        plane->slope[0] = (datum[1] - datum[0]) / width;
        value += plane->slope[0] * (plane->at[0] - knot[0]);
    }
    const tg_real magnitude = tg_abs(datum[0]) + tg_abs(datum[1]);
    const tg_real error =
        tg_pad((TG_REAL(16.0) * TG_ROUND * magnitude) + (TG_TINY * (TG_TWO + (TG_TWO * width))), 4);
    const tg_real rise = tg_abs(plane->slope[0]) * tg_iv_radius_about(box, plane->at[0]);
    plane->value = tg_iv_around(value, error);
    plane->range = tg_iv_around(value, tg_pad(rise + error, 2));
}

static void cover_cells(const tg_table *table, const tg_interval box[TG_AXES],
                        const int first[TG_AXES], const int last[TG_AXES], tg_plane *plane) {
    static const tg_piece absent = {{{TG_ONE}}, {TG_ONE}, {TG_ZERO}, TG_ZERO, 1};
    tg_piece piece[TG_AXES] = {absent, absent, absent};
    int cell[TG_AXES] = {0};
    for (int a = 0; a < table->axes; ++a) {
        plane->slope[a] = secant(table, plane->at, a, box[a]);
    }
    for (cell[0] = first[0]; cell[0] <= last[0]; ++cell[0]) {
        for (cell[1] = first[1]; cell[1] <= last[1]; ++cell[1]) {
            for (cell[2] = first[2]; cell[2] <= last[2]; ++cell[2]) {
                for (int a = 0; a < table->axes; ++a) {
                    cut_piece(table, a, cell[a], box[a], plane, &piece[a]);
                }
                include_cell(table, cell, piece, plane);
            }
        }
    }
}

/* Rounding the knots moves the table along each axis, by at most `shift`. So the box is widened by
 * that, and the plane is moved by it. */
static tg_plane enclose_table(const tg_table *table, const tg_interval box[TG_AXES]) {
    tg_plane plane = {{TG_INF, -TG_INF}, {TG_INF, -TG_INF}, {TG_ZERO}, {TG_ZERO}, TG_ZERO};
    tg_interval wide[TG_AXES] = {{TG_ZERO, TG_ZERO}, {TG_ZERO, TG_ZERO}, {TG_ZERO, TG_ZERO}};
    tg_real shift[TG_AXES] = {TG_ZERO};
    int first[TG_AXES] = {0};
    int last[TG_AXES] = {0};
    tg_real moved = TG_ZERO;
    bool defined = true;
    for (int a = 0; a < table->axes; ++a) {
        const tg_axis *axis = &table->axis[a];
        plane.at[a] = tg_iv_mid(box[a]);
        shift[a] = tg_pad(TG_ROUND * (tg_iv_radius_about(box[a], TG_ZERO) + axis->grain), 4);
        wide[a] = tg_iv_outward(box[a].lo - shift[a], box[a].hi + shift[a]);
        defined = defined && tg_iv_defined(wide[a]);
        first[a] = tg_cell_of(axis, wide[a].lo);
        last[a] = tg_cell_of(axis, wide[a].hi);
    }
    if (!defined) {
        /* The plane's value stays an empty interval, which means undefined. */
    } else if ((table->axes == 1) && (table->order == 2) && (first[0] == last[0])) {
        follow_line(table, first[0], wide[0], &plane);
    } else {
        cover_cells(table, wide, first, last, &plane);
    }
    for (int a = 0; a < table->axes; ++a) {
        moved += tg_abs(plane.slope[a]) * shift[a];
    }
    plane.value = tg_iv_add(plane.value, tg_iv_around(TG_ZERO, tg_pad(moved, 4)));
    return plane;
}

/* The plane is a weighted sum of the operands. The table's distance from it joins the error. */
tg_real tg_form_table(tg_form *out, tg_real underflow, const tg_table *table,
                      const tg_term *operand, const tg_form *slot) {
    tg_interval box[TG_AXES];
    tg_term term[TG_AXES];
    for (int a = 0; a < table->axes; ++a) {
        box[a] = tg_form_range(&slot[operand[a].slot]);
    }
    const tg_plane plane = enclose_table(table, box);
    tg_interval value = plane.value;
    for (int a = 0; a < table->axes; ++a) {
        term[a].weight = plane.slope[a];
        term[a].slot = operand[a].slot;
        value = tg_iv_add(value, tg_iv_scale(-plane.slope[a], tg_iv_point(plane.at[a])));
    }
    const tg_real offset = tg_iv_mid(value);
    tg_form_sum(out, underflow, offset, term, table->axes, slot);
    out->error = tg_above(out->error + tg_iv_radius_about(value, offset));
    out->range = tg_iv_defined(plane.range) ? plane.range : out->range;
    return plane.terms;
}
