/* Two steps share a constant's unknown if the data promise that its value is the same in both, and
 * the sets write that value in the same way. Any other step starts a new unknown, which is always
 * sound. */
#include "tg_constant.h"

#include "tg_model.h"

bool tg_constants_agree(const tg_data *data, int k, int l) {
    bool agree = true;
    for (int j = 0; j < TG_ND; ++j) {
        const bool same = (data->nominal[k][j] == data->nominal[l][j]) &&
                          (data->below[k][j] == data->below[l][j]) &&
                          (data->above[k][j] == data->above[l][j]);
        if (tg_is_constant[j] && !same) {
            agree = false;
        }
    }
    return agree;
}

void tg_forget_constants(tg_set *set) {
    const tg_constant_bounds none = {TG_ZERO, TG_ZERO, TG_ZERO, TG_ZERO, TG_ZERO, false};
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
            tg_constant_bounds *bounds = &set->present[c];
            bounds->nominal = data->nominal[k][j];
            bounds->below = data->below[k][j];
            bounds->above = data->above[k][j];
            bounds->centre = set->centre[TG_NG + j];
            bounds->radius = set->box[TG_NG + j];
            bounds->fixed = (leeway->below[j] + leeway->above[j]) == TG_ZERO;
            ++c;
        }
    }
}

/* Other data can give the same centre and radius, and a widening gives the same data another. */
bool tg_shares_unknown(const tg_set *earlier, const tg_set *present, int c) {
    const tg_constant_bounds *a = &earlier->earlier[c];
    const tg_constant_bounds *b = &present->present[c];
    const bool same_value =
        (a->nominal == b->nominal) && (a->below == b->below) && (a->above == b->above);
    return a->fixed && b->fixed && same_value && (a->centre == b->centre) &&
           (a->radius == b->radius);
}

/* Constant c moves slope . dz through its column, and directly as disturbance j. If the two have
 * opposite signs, this is at most the smaller magnitude. Otherwise it is not positive. */
static tg_real overlap(const tg_set *set, const tg_real *slope, int c, int j) {
    const tg_real direct = slope[TG_NG + j] * set->box[TG_NG + j];
    tg_real carried = TG_ZERO;
    tg_real magnitude = tg_abs(direct);
    for (int i = 0; i < TG_NG; ++i) {
        const tg_real term = slope[i] * set->generator[i][c];
        carried += term;
        magnitude += tg_abs(term);
    }
    const tg_real opposed = (direct < TG_ZERO) ? carried : -carried;
    const tg_real rounding = tg_pad((tg_real)(TG_NG + 1) * TG_ROUND * magnitude, TG_NG + 2);
    return tg_below(tg_min(tg_abs(direct), opposed) - rounding);
}

/* For a and b of opposite signs, |a + b| is |a| + |b| - 2 min(|a|, |b|). */
tg_real tg_cancel_constants(const tg_set *set, const tg_real *slope, tg_real spread) {
    tg_real rest = spread;
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        if (tg_is_constant[j] && tg_shares_unknown(set, set, c)) {
            const tg_real both = overlap(set, slope, c, j);
            rest = (both > TG_ZERO) ? tg_above(rest - (TG_TWO * both)) : rest;
        }
        c += tg_is_constant[j] ? 1 : 0;
    }
    return rest;
}

/* A disturbance's new column has entries only in the rows of the states. */
static void add_to_own(tg_set *set, int own, int fresh, tg_real box[TG_NX]) {
    for (int i = 0; i < TG_NX; ++i) {
        tg_real *row = set->generator[i];
        row[own] += row[fresh];
        row[fresh] = TG_ZERO;
        box[i] = tg_pad(box[i] + (TG_ROUND * tg_abs(row[own])), 2);
    }
}

static void exchange(tg_set *set, int own, int fresh) {
    for (int i = 0; i < TG_NC; ++i) {
        tg_real *row = set->generator[tg_state_row(i)];
        const tg_real old = row[own];
        row[own] = row[fresh];
        row[fresh] = old;
    }
}

void tg_gather_constants(tg_set *set, int first, tg_real hull[TG_NX], tg_real box[TG_NX]) {
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        if (tg_is_constant[j]) {
            if (tg_shares_unknown(set, set, c)) {
                add_to_own(set, c, first + j, box);
            } else {
                exchange(set, c, first + j);
            }
            set->earlier[c] = set->present[c];
            ++c;
        }
    }
    for (int i = 0; i < TG_NX; ++i) {
        hull[i] = tg_row_sum(set->generator[i], set->count);
    }
}

void tg_release_constants(const tg_set *over, tg_form *source) {
    int c = 0;
    for (int j = 0; j < TG_ND; ++j) {
        const bool jumps = tg_is_constant[j] && !over->present[c].fixed;
        for (int n = 0; jumps && (n < TG_SOURCES); ++n) {
            const tg_real effect = tg_abs(source[n].slope[TG_NG + j]) * over->radius[TG_NG + j];
            source[n].error = tg_pad(source[n].error + effect, 2);
            source[n].slope[TG_NG + j] = TG_ZERO;
        }
        c += tg_is_constant[j] ? 1 : 0;
    }
}
