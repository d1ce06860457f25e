/* Each row of a layer is enclosed as by tg_form_sum, with no more roundings. Here a vector's lanes
 * are rows, so an operand is read once for them all. */
#include "tg_layer.h"

/* The sums for TG_STRIDE rows, without their offsets. */
typedef struct {
    tg_real slope[TG_NZ][TG_STRIDE];
    tg_real centre[TG_STRIDE];
    tg_real magnitude[TG_STRIDE]; /* of the centre's terms */
    tg_real size[TG_STRIDE];
    tg_real spread[TG_STRIDE];
    tg_real error[TG_STRIDE];
} tg_row_sums;

static inline tg_vector weights_of(const tg_layer *layer, int row, int column) {
    return tg_load(&layer->weight[(column * TG_PADDED(layer->rows)) + row]);
}

static inline void sum_rows(const tg_layer *layer, int row, const tg_form *slot,
                            tg_row_sums *TG_RESTRICT sums) {
    tg_vector slope[TG_NZ];
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_NZ; ++j) {
        slope[j] = tg_vector_zero();
    }
    tg_vector centre = tg_vector_zero();
    tg_vector magnitude = tg_vector_zero();
    tg_vector size = tg_vector_zero();
    tg_vector spread = tg_vector_zero();
    tg_vector error = tg_vector_zero();
    for (int t = 0; t < layer->columns; ++t) {
        const tg_form *a = &slot[layer->operand[t]];
        const tg_vector w = weights_of(layer, row, t);
        const tg_vector absolute = tg_vector_abs(w);
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_NZ; ++j) {
            slope[j] += w * a->slope[j];
        }
        centre += w * a->centre;
        magnitude += absolute * tg_abs(a->centre);
        size += absolute * a->size;
        spread += absolute * a->spread;
        error += absolute * a->error;
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_NZ; ++j) {
        tg_store(&sums->slope[j][0], slope[j]);
    }
    tg_store(sums->centre, centre);
    tg_store(sums->magnitude, magnitude);
    tg_store(sums->size, size);
    tg_store(sums->spread, spread);
    tg_store(sums->error, error);
}

static inline void finish_row(tg_form *TG_RESTRICT out, tg_real underflow, tg_real offset,
                              int terms, const tg_row_sums *sums, int lane) {
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; ++j) {
        out->slope[j] = TG_ZERO;
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_NZ; ++j) {
        out->slope[j] = sums->slope[j][lane];
    }
    out->centre = offset + sums->centre[lane];
    const tg_real magnitude = tg_abs(offset) + sums->magnitude[lane];
    tg_form_finish(out, underflow, terms, sums->size[lane], sums->spread[lane],
                   sums->error[lane] + ((tg_real)(terms + 2) * TG_ROUND * magnitude));
}

/* The rows' plain intervals, as a centre and a radius. A term of the centre has the roundings of
 * one in tg_form_sum. */
static void range_rows(const tg_instruction *first, int row, int lanes, tg_form *slot) {
    const tg_layer *layer = &tg_layers[first->a];
    const tg_real rounding = (tg_real)(layer->columns + 2) * TG_ROUND;
    tg_vector centres = tg_vector_zero();
    tg_vector radii = tg_vector_zero();
    for (int t = 0; t < layer->columns; ++t) {
        const tg_interval a = tg_form_range(&slot[layer->operand[t]]);
        const tg_real middle = tg_iv_mid(a);
        const tg_vector w = weights_of(layer, row, t);
        centres += w * middle;
        radii += tg_vector_abs(w) * (tg_iv_radius_about(a, middle) + (rounding * tg_abs(middle)));
    }
    tg_real centre[TG_STRIDE];
    tg_real radius[TG_STRIDE];
    tg_store(centre, centres);
    tg_store(radius, radii);
    for (int lane = 0; lane < lanes; ++lane) {
        const tg_instruction *step = &first[row + lane];
        const tg_real most = radius[lane] + (rounding * tg_abs(step->offset));
        const tg_interval range =
            tg_iv_around(step->offset + centre[lane], tg_pad(most, layer->columns + 6));
        slot[step->result].range = tg_iv_defined(range) ? range : tg_iv(-TG_INF, TG_INF);
    }
}

void tg_form_layer(const tg_instruction *first, const tg_set *set, tg_form *slot) {
    const tg_layer *layer = &tg_layers[first->a];
    for (int row = 0; row < layer->rows; row += TG_STRIDE) {
        tg_row_sums sums TG_ALIGNED;
        sum_rows(layer, row, slot, &sums);
        const int lanes = tg_within(layer->rows - row, 1, TG_STRIDE);
        for (int lane = 0; lane < lanes; ++lane) {
            const tg_instruction *step = &first[row + lane];
            finish_row(&slot[step->result], set->floor, step->offset, layer->columns, &sums, lane);
        }
        if (layer->ranged && set->sharp) {
            range_rows(first, row, lanes, slot);
        }
    }
}
