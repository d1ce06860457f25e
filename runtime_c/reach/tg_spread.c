/* The support function: how far a linear function can vary over a set. */
#include "tg_constant.h"
#include "tg_products.h"
#include "tg_stage_rows.h"

#if TG_LOOPS
#include "tg_polytope.h"
#endif

static inline void project_set(const tg_set *set, const tg_real *const slope[], int rows,
                               tg_real spread[]) {
#if TG_LOOPS
    if (set->generator == NULL) {
        tg_project_polytope(set, slope, rows, spread);
    } else
#endif
    {
        tg_project(set, slope, rows, spread);
        for (int i = 0; (TG_NCONST > 0) && (i < rows); ++i) {
            spread[i] = tg_cancel_constants(set, slope[i], spread[i]);
        }
    }
}

/* Express a slope in the set that owns the generators. Returns what that leaves out. */
static tg_real pass_through_frame(const tg_set *set, const tg_real slope[TG_WIDTH], tg_real size,
                                  tg_real through[TG_WIDTH]) {
    tg_real rest = ((tg_real)(TG_NX + 1) * TG_ROUND * size) + set->floor;
    tg_vector sum[TG_WIDTH / TG_STRIDE];
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        sum[j / TG_STRIDE] = tg_vector_from(&slope[j], TG_NX - j);
    }
    TG_UNROLL
    for (int i = 0; i < TG_NX; ++i) {
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
            sum[j / TG_STRIDE] += slope[i] * tg_load(&set->frame[i].slope[j]);
        }
        rest += tg_abs(slope[i]) * set->box[i];
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_store(&through[j], sum[j / TG_STRIDE]);
    }
    return rest;
}

static inline void project_through_frame(const tg_set *set, const tg_real *const slope[],
                                         const tg_real size[], int rows, tg_real spread[]) {
    tg_real through[TG_BATCH][TG_WIDTH] TG_ALIGNED;
    const tg_real *row[TG_BATCH] = {0};
    for (int i = 0; i < rows; ++i) {
        const tg_real rest = pass_through_frame(set, slope[i], size[i], through[i]);
        row[i] = through[i];
        spread[i] = rest + tg_beside_generators(set, row[i], size[i]);
    }
    project_set(set, row, rows, spread);
}

void tg_set_spreads(const tg_set *set, const tg_real *const slope[], const tg_real size[], int rows,
                    tg_real spread[]) {
#if TG_STAGE_ROWS > 0
    if ((set->frame != NULL) && tg_has_stage_rows(set)) {
        tg_project_stage(set, slope, size, rows, spread);
    } else
#endif
        if (((TG_STAGES > 0) || TG_CONTINUOUS) && (set->frame != NULL)) {
        project_through_frame(set, slope, size, rows, spread);
    } else {
        for (int i = 0; i < rows; ++i) {
            spread[i] = tg_beside_generators(set, slope[i], size[i]);
        }
        project_set(set, slope, rows, spread);
    }
}
