/* One row of the data, as a value. */
#ifndef TG_ROW_H
#define TG_ROW_H

#include "../arith/tg_real.h"

typedef struct {
    tg_real lower[TG_NY];
    tg_real upper[TG_NY];
    tg_real parameter[TG_SOME(TG_NP)];
    /* A mission's last row has no step, so for it the rest are zero and are not stored. */
    tg_real nominal[TG_SOME(TG_ND)];
    tg_real below[TG_SOME(TG_ND)];
    tg_real above[TG_SOME(TG_ND)];
    tg_leeway leeway; /* zero, and not stored, in a build without the certifier */
} tg_row;

static inline void tg_get_row(const tg_data *data, int k, tg_row *row) {
    (void)memset(row, 0, sizeof *row);
    tg_copy(row->lower, data->lower[k], TG_NY);
    tg_copy(row->upper, data->upper[k], TG_NY);
    tg_copy(row->parameter, data->parameter[k], TG_NP);
    if (k < TG_STEP_ROWS) {
        tg_copy(row->nominal, data->nominal[k], TG_ND);
        tg_copy(row->below, data->below[k], TG_ND);
        tg_copy(row->above, data->above[k], TG_ND);
#if TG_HAS_CERTIFIER
        row->leeway = data->leeway[k];
#endif
    }
}

/* This only copies. A change of the data goes through tg_write_row. */
static inline void tg_put_row(tg_data *data, int k, const tg_row *row) {
    tg_copy(data->lower[k], row->lower, TG_NY);
    tg_copy(data->upper[k], row->upper, TG_NY);
    tg_copy(data->parameter[k], row->parameter, TG_NP);
    if (k < TG_STEP_ROWS) {
        tg_copy(data->nominal[k], row->nominal, TG_ND);
        tg_copy(data->below[k], row->below, TG_ND);
        tg_copy(data->above[k], row->above, TG_ND);
#if TG_HAS_CERTIFIER
        data->leeway[k] = row->leeway;
#endif
    }
}

#endif
