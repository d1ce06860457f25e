/* Two steps share a constant's unknown if the data promise that its value is the same in both, and
 * the sets write that value in the same way. Any other step starts a new unknown, which is always
 * sound. */
#include "tg_constant.h"

#include "tg_model.h"

void tg_forget_constants(tg_set *set) {
    const tg_terms none = {TG_ZERO, TG_ZERO, TG_ZERO, TG_ZERO, TG_ZERO, false};
    for (int c = 0; c < TG_NCONST; ++c) {
        set->present[c] = none;
        set->earlier[c] = none;
    }
}

void tg_note_constants(tg_set *set, const tg_data *data, int k) {
    const tg_leeway *leeway = &data->leeway[k];
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        if (tg_is_constant[j]) {
            tg_terms *terms = &set->present[c];
            terms->nominal = data->nominal[k][j];
            terms->below = data->below[k][j];
            terms->above = data->above[k][j];
            terms->centre = set->centre[TG_NG + j];
            terms->radius = set->loose[TG_NG + j];
            terms->firm = (leeway->below[j] + leeway->above[j]) == TG_ZERO;
            ++c;
        }
    }
}

/* Other data can give the same centre and radius, and a widening gives the same data another. */
static bool share_unknown(const tg_terms *a, const tg_terms *b) {
    const bool same_value =
        (a->nominal == b->nominal) && (a->below == b->below) && (a->above == b->above);
    return a->firm && b->firm && same_value && (a->centre == b->centre) && (a->radius == b->radius);
}

/* A disturbance's new column has entries only in the rows of the states. */
static void join(tg_set *set, int own, int fresh, tg_real box[TG_NX]) {
    for (int i = 0; i < TG_NX; ++i) {
        tg_real *row = set->generator[i];
        row[own] += row[fresh];
        row[fresh] = TG_ZERO;
        box[i] = tg_pad(box[i] + (TG_ROUND * tg_abs(row[own])), 2);
    }
}

static void exchange(tg_set *set, int own, int fresh) {
    for (int i = 0; i < TG_NC; ++i) {
        tg_real *row = set->generator[tg_carried(i)];
        const tg_real old = row[own];
        row[own] = row[fresh];
        row[fresh] = old;
    }
}

void tg_gather_constants(tg_set *set, int first, tg_real box[TG_NX]) {
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        if (tg_is_constant[j]) {
            if (share_unknown(&set->earlier[c], &set->present[c])) {
                join(set, c, first + j, box);
            } else {
                exchange(set, c, first + j);
            }
            set->earlier[c] = set->present[c];
            ++c;
        }
    }
}
