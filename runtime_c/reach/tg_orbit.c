/* Any origins are sound, if a phase always has the same one, an input's is what the law gives at
 * the states', and the tube's set is centred on its own. */
#include "tg_orbit.h"

#include "../model/tg_patterns.h"
#include "tg_linear_model.h"

static void find_origin(const tg_tube *tube, const tg_loop *loop, int k, tg_real origin[TG_NG]) {
    const unsigned int reached = tube->row % (unsigned int)TG_ORBIT;
    const int first = (int)reached; /* the tube's row, less whole periods */
    const tg_real *centre = tube->set.centre;
    tg_real point[TG_NXU];
    const tg_law law = tg_loop_law(loop, k, point);
    for (int j = 0; j < TG_NX; ++j) {
        origin[j] = centre[j] + (tg_orbit_at(loop, k)[j] - tg_orbit_at(loop, first)[j]);
    }
    tg_apply_law(&law, origin, &origin[TG_NX]);
    for (int i = 0; i < TG_NV; ++i) {
        const int input = TG_NX + tg_remembered[i];
        const int back = TG_ORBIT - 1;
        origin[TG_NXU + i] = centre[TG_NXU + i] + (tg_orbit_at(loop, k + back)[input] -
                                                   tg_orbit_at(loop, first + back)[input]);
    }
}

void tg_move_origin(const tg_tube *tube, const tg_loop *loop, int k, tg_linear_model *model) {
    find_origin(tube, loop, k, model->origin);
    find_origin(tube, loop, k + 1, model->next_origin);
}

void tg_size_origins(const tg_tube *tube, const tg_loop *loop, tg_real size[TG_NG]) {
    for (int k = 0; k < TG_ORBIT; ++k) {
        tg_real origin[TG_NG];
        find_origin(tube, loop, k, origin);
        for (int j = 0; j < TG_NG; ++j) {
            size[j] = tg_max((k > 0) ? size[j] : TG_ZERO, tg_abs(origin[j]));
        }
    }
}

void tg_allow_for_centres(const tg_polytope *polytope, const tg_real size[TG_NG],
                          const tg_real shift[TG_NG], tg_real bound[TG_FACES]) {
    for (int f = 0; f < TG_FACES; ++f) {
        tg_real sum = bound[f];
        for (int j = 0; j < TG_NG; ++j) {
            sum += tg_abs(polytope->normal[j][f]) * tg_centre_error(size, shift, j);
        }
        bound[f] = tg_pad(sum, TG_NG + 1);
    }
}

void tg_take_widest_bounds(const tg_data *data, tg_set *set) {
    for (int k = TG_STANDING + 1; k <= TG_LAST_STANDING; ++k) {
        for (int j = 0; j < TG_ND; ++j) {
            const tg_real width =
                data->leeway[k].widening * (data->below[k][j] + data->above[k][j]);
            set->radius[TG_NG + j] = tg_max(TG_HALF * width, set->radius[TG_NG + j]);
            set->box[TG_NG + j] = set->radius[TG_NG + j];
        }
    }
}
