#include "tg_stage_rows.h"

#include "tg_sparse.h"
#include "tg_tape.h"

/* A constant's column would be counted apart from its disturbance, and a differential equation's
 * frames have no rows. */
TG_ONLY_IF(tg_stage_rows_apply, (TG_NCONST == 0) && !TG_CONTINUOUS);

/* Whether state i has a row, if so many of the states before it have. */
static inline bool has_stage_row(int i, int before) {
    return (before < TG_STAGE_ROWS) && tg_state_is_curved[i];
}

void tg_make_stage_rows(const tg_set *set, const tg_affine argument[TG_NX], tg_real spread[TG_NX]) {
    tg_sparse a[TG_STAGE_ROWS];
    int rows = 0;
    for (int i = 0; i < TG_NX; ++i) {
        if (has_stage_row(i, rows)) {
            tg_gather(argument[i].slope, TG_NG, TG_COLUMNS, &a[rows]);
            ++rows;
        }
    }
    tg_combine(set, a, rows, &set->generator[TG_NG]);
    rows = 0;
    for (int i = 0; i < TG_NX; ++i) {
        if (has_stage_row(i, rows)) {
            const tg_real rest = tg_beside_generators(set, argument[i].slope, argument[i].size);
            spread[i] = tg_with_projection(set, rest, a[rows].sum);
            ++rows;
        }
    }
}

/* Two slopes as weights on the same rows. A product's two passes have the same ones. */
typedef struct {
    tg_real weight[TG_NG][2];
    int row[TG_NG];
    int terms;
} tg_row_pair;

static inline bool is_either_nonzero(const tg_real *const slope[2], int j) {
    return !((tg_abs(slope[0][j]) + tg_abs(slope[1][j])) <= TG_ZERO);
}

static inline void add_pair_weights(tg_row_pair *pair, const tg_real *const slope[2], int j,
                                    int row) {
    pair->weight[pair->terms][0] = slope[0][j];
    pair->weight[pair->terms][1] = slope[1][j];
    pair->row[pair->terms] = row;
    ++pair->terms;
}

/* The first lane of the vector that holds the first input. */
#define TG_AFTER_STATES ((TG_NX / TG_STRIDE) * TG_STRIDE)

/* Make the pair, and give `rest` what its rows leave out: the boxes, and any state without a row.
 * The frame's box holds the rounding of its rows, and of `through`. That of the weighted sum is
 * relative to the frame's sizes, which may far exceed the stage's radii. */
static inline void weigh_stage_rows(const tg_set *set, const tg_real *const slope[2],
                                    const tg_real size[2], tg_row_pair *pair, tg_real rest[2]) {
    tg_real through[2][TG_WIDTH] TG_ALIGNED;
    tg_real magnitude[2] = {size[0], size[1]};
    int rows = 0;
    for (int l = 0; l < 2; ++l) {
        rest[l] = set->floor;
        TG_UNROLL_SHORT
        for (int j = TG_AFTER_STATES; j < TG_WIDTH; j += TG_STRIDE) {
            tg_store(&through[l][j], tg_vector_from(&slope[l][j], TG_NX - j));
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        const bool written = has_stage_row(i, rows);
        if (!is_either_nonzero(slope, i)) {
            /* Most operands depend on few states. */
        } else if (written) {
            add_pair_weights(pair, slope, i, TG_NG + rows);
            for (int l = 0; l < 2; ++l) {
                TG_UNROLL_SHORT
                for (int j = TG_AFTER_STATES; j < TG_WIDTH; j += TG_STRIDE) {
                    const tg_vector term = slope[l][i] * tg_load(&set->frame[i].slope[j]);
                    tg_store(&through[l][j], tg_load(&through[l][j]) + term);
                }
                rest[l] += tg_abs(slope[l][i]) * set->box[i];
                magnitude[l] += tg_abs(slope[l][i]) * set->frame[i].size;
            }
        } else {
            rest[0] += tg_abs(slope[0][i]) * set->radius[i];
            rest[1] += tg_abs(slope[1][i]) * set->radius[i];
        }
        rows += written ? 1 : 0;
    }
    for (int j = TG_NX; j < TG_NG; ++j) {
        if (is_either_nonzero(slope, j)) {
            add_pair_weights(pair, slope, j, j);
        }
    }
    for (int l = 0; l < 2; ++l) {
        rest[l] = tg_pad(rest[l] + ((tg_real)(TG_NG + 2) * TG_ROUND * magnitude[l]), TG_NX + 4) +
                  tg_beside_generators(set, through[l], TG_ZERO);
    }
}

/* Add the magnitudes of both sums, in so many vectors from column c. */
TG_KERNEL void add_pair_magnitudes(const tg_set *set, const tg_row_pair *pair, int c, int vectors,
                                   tg_vector sum[2]) {
    tg_vector image[2][TG_PAIR_BLOCK];
    TG_UNROLL_SHORT
    for (int v = 0; v < vectors; ++v) {
        const tg_vector first = tg_load(&set->generator[pair->row[0]][c + (v * TG_STRIDE)]);
        image[0][v] = pair->weight[0][0] * first;
        image[1][v] = pair->weight[0][1] * first;
    }
    for (int n = 1; n < pair->terms; ++n) {
        TG_UNROLL_SHORT
        for (int v = 0; v < vectors; ++v) {
            const tg_vector next = tg_load(&set->generator[pair->row[n]][c + (v * TG_STRIDE)]);
            image[0][v] += pair->weight[n][0] * next;
            image[1][v] += pair->weight[n][1] * next;
        }
    }
    for (int l = 0; l < 2; ++l) {
        tg_vector part = tg_vector_abs(image[l][0]);
        TG_UNROLL_SHORT
        for (int v = 1; v < vectors; ++v) {
            part += tg_vector_abs(image[l][v]);
        }
        sum[l] += part;
    }
}

void tg_project_stage(const tg_set *set, const tg_real *const slope[], const tg_real size[],
                      int rows, tg_real spread[]) {
    const int blocks = set->count / (TG_PAIR_BLOCK * TG_STRIDE);
    for (int i = 0; i < rows; i += 2) {
        const int other = tg_within(i + 1, 0, rows - 1);
        const tg_real *const slopes[2] = {slope[i], slope[other]};
        const tg_real sizes[2] = {size[i], size[other]};
        tg_row_pair pair = {0};
        tg_real rest[2];
        tg_vector sum[2] = {tg_vector_zero(), tg_vector_zero()};
        weigh_stage_rows(set, slopes, sizes, &pair, rest);
        for (int b = 0; b < blocks; ++b) {
            add_pair_magnitudes(set, &pair, b * TG_PAIR_BLOCK * TG_STRIDE, TG_PAIR_BLOCK, sum);
        }
        for (int c = blocks * TG_PAIR_BLOCK * TG_STRIDE; c < set->count; c += TG_STRIDE) {
            add_pair_magnitudes(set, &pair, c, 1, sum);
        }
        spread[other] = tg_with_projection(set, rest[1], sum[1]);
        spread[i] = tg_with_projection(set, rest[0], sum[0]);
    }
}
