#include "tg_polytope.h"

/* For any share, slope . dz is share (normal . dz) + (slope - share normal) . dz. The slab bounds
 * the first term, and the box the second. */
static tg_real by_slab(const tg_polytope *polytope, const tg_real *slope, int face, tg_real share) {
    tg_real sum = tg_abs(share) * polytope->radius[face];
    for (int j = 0; j < TG_NG; ++j) {
        const tg_real along = share * polytope->normal[j][face];
        sum += (tg_abs(slope[j] - along) + (TG_ROUND * tg_abs(along))) * polytope->radius[j];
    }
    return sum;
}

/* That bound is least where the share cancels an entry. A slope that is NaN gives NaN. */
void tg_project_polytope(const tg_set *set, const tg_real *const slope[], int rows,
                         tg_real spread[]) {
    const tg_polytope *polytope = set->polytope;
    for (int i = 0; i < rows; ++i) {
        tg_real least = TG_ZERO;
        for (int j = 0; j < TG_NG; ++j) {
            least += tg_abs(slope[i][j]) * polytope->radius[j];
        }
        for (int face = TG_NG; face < TG_FACES; ++face) {
            for (int j = 0; j < TG_NG; ++j) {
                const tg_real normal = polytope->normal[j][face];
                if ((normal != TG_ZERO) && (slope[i][j] != TG_ZERO)) {
                    least = tg_min(by_slab(polytope, slope[i], face, slope[i][j] / normal), least);
                }
            }
        }
        spread[i] = tg_pad(spread[i] + least + set->floor, TG_NZ + TG_NX + 8);
    }
}
