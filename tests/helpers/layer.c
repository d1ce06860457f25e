/* Opens one layer to the tests, which fill in its weights. */
#include "reach/tg_layer.h"

enum {
    ROWS = 11,
    COLUMNS = 32,
    FIELDS = TG_NZ + 6
};

static tg_real weights[COLUMNS][TG_PADDED(ROWS)];
static int operands[COLUMNS];
const tg_layer tg_layers[TG_LAYERS] = {{weights[0], operands, ROWS, COLUMNS, true}};

/* Each row of `given` has its weights and its offset. A form is its slopes, centre, error, spread,
 * size and the ends of its range. */
void probe_layer(tg_real given[ROWS][COLUMNS + 1], tg_real form[COLUMNS + ROWS][FIELDS]) {
    static tg_form slot[COLUMNS + ROWS];
    tg_instruction steps[ROWS];
    const tg_set set = {.sharp = true, .floor = TG_TINY};
    for (int t = 0; t < COLUMNS; ++t) {
        const tg_real *rest = &form[t][TG_NZ];
        slot[t] = (tg_form){{0}, rest[0], rest[1], rest[2], rest[3], {rest[4], rest[5]}};
        tg_copy(slot[t].slope, form[t], TG_NZ);
        operands[t] = t;
        for (int i = 0; i < ROWS; ++i) {
            weights[t][i] = given[i][t];
            steps[i] = (tg_instruction){given[i][COLUMNS], TG_OP_LAYER, COLUMNS + i, 0, i};
        }
    }
    tg_form_layer(steps, &set, slot);
    for (int i = COLUMNS; i < (COLUMNS + ROWS); ++i) {
        const tg_form *a = &slot[i];
        const tg_real rest[6] = {a->centre, a->error, a->spread, a->size, a->range.lo, a->range.hi};
        tg_copy(form[i], a->slope, TG_NZ);
        tg_copy(&form[i][TG_NZ], rest, 6);
    }
}
