/* Lookup tables. In each cell, a table is a polynomial along each axis in t, which runs from 0 to
 * 1: the line through the values at its ends, or the cubic that also has the slopes there. Beyond
 * the grid the edge is held. All numbers are exact values, rounded to tg_real. */
#ifndef TG_LOOKUP_H
#define TG_LOOKUP_H

#include "tg_real.h"

#define TG_AXES 3
#define TG_MOST_ORDER 4

typedef struct {
    const tg_real *knot;
    const tg_real *width; /* of each cell, if the table is cubic */
    tg_real grain;        /* twice the distance from 0 to the nearest knot, if the grid spans 0 */
    int knots;
    int stride;
} tg_axis;

typedef struct {
    const tg_real *data; /* along each axis, the value at each knot; if cubic, then the slope */
    int axes;
    int order; /* the data in a cell along an axis: 2, or 4 if cubic */
    tg_axis axis[TG_AXES];
} tg_table;

extern const tg_table tg_tables[];

/* The last knot that is not above x, or -1. */
int tg_cell_of(const tg_axis *axis, tg_real x);

/* The sum over a cell's data, each times its `weight` along every axis. `cell` is clamped to the
 * grid. With `absolute`, that of the magnitudes. */
tg_real tg_cell_sum(const tg_table *table, const int cell[TG_AXES],
                    const tg_real *const weight[TG_AXES], bool absolute);

/* A derivative at a point, without rigour. Its order along axis i is digit i of `orders` in base 3.
 */
tg_real tg_table_at(const tg_table *table, tg_real a, tg_real b, tg_real c, int orders);

/* The nearest cell that lies between two knots. */
static inline int tg_within_grid(const tg_axis *axis, int cell) {
    const int last = axis->knots - 2;
    const int low = (cell < 0) ? 0 : cell;
    return (low > last) ? last : low;
}

#endif
