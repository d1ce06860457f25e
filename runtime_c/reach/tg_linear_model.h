/* The linear loop of tg_response.h, and how far the plant's own loop can differ from it. */
#ifndef TG_LINEAR_MODEL_H
#define TG_LINEAR_MODEL_H

#include "tg_tube.h"

/* Whether element j of (x, u, v) is in the loop. */
static inline bool tg_is_in_loop(int j) {
    return (j >= TG_NX) || tg_returns[j];
}

/* The origin of the next step. Only an orbit's moves. */
static inline const tg_real *tg_next_origin(const tg_linear_model *model) {
#if TG_ORBIT > 0
    return model->next_origin;
#else
    return model->origin;
#endif
}

/* Give the model the law's gain, and the centre of `start` as its origin. */
void tg_set_origin(const tg_set *start, const tg_law *law, tg_linear_model *model);

/* Give it the slopes, the sources and the remainder of the `image` of a set. Any choice is sound.
 */
void tg_fit_model(const tg_set *set, const tg_image *image, tg_linear_model *model);

/* Bound r over `set`, less the model's own error. Each |z[j] - origin[j]| <= reach[j] there. */
void tg_find_excess(const tg_set *set, const tg_image *image, const tg_law *law,
                    const tg_real sensor[TG_NX], const tg_real reach[TG_NG],
                    const tg_linear_model *model, tg_real excess[TG_NG]);

/* Estimate by how much the model's remainder would grow if it were fitted to this image. */
void tg_estimate_growth(const tg_image *image, const tg_linear_model *model, tg_real growth[TG_NG]);

#endif
