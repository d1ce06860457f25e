#include "tg_slabs.h"

#include "tg_constraint.h"
#include "tg_linear_model.h"

/* Entry j of a generated normal, carried back through one step of the states. */
static tg_real normal_ahead(const tg_linear_model *model, const tg_real *normal, int j) {
    tg_real entry = (j >= TG_NX) ? normal[j] : TG_ZERO;
    for (int i = 0; (i < TG_NX) && (j < TG_NXU); ++i) {
        entry += normal[i] * model->slope[j][i];
    }
    return entry;
}

void tg_choose_slabs(const tg_set *set, const tg_parameters *parameters, tg_certifier_work *work) {
    const bool defined = tg_enclose_constraints(set, parameters, false, work);
    for (int j = 0; j < TG_NG; ++j) {
        tg_real *normal = work->loop.polytope.normal[j];
        for (int i = 0; (i < TG_NH) && defined && tg_is_in_loop(j); ++i) {
            normal[TG_NG + i] = work->result[i].slope[j];
        }
        for (int n = 0; (n < TG_SLABS) && tg_is_in_loop(j); ++n) {
            normal[TG_NG + TG_NH + n] =
                (n < TG_PRESENT_SLABS) ? tg_slab_normals[n][j]
                                       : normal_ahead(&work->loop.model, tg_slab_normals[n], j);
        }
    }
}
