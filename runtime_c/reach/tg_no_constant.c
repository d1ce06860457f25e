/* A plant with no constant disturbance. */
#include "tg_constant.h"

TG_ONLY_IF(tg_no_constant_fits, TG_NCONST == 0);

bool tg_constants_agree(const tg_data *data, int k, int l) {
    (void)data;
    (void)k;
    (void)l;
    return true;
}

void tg_forget_constants(tg_set *set) {
    (void)set;
}

void tg_note_constants(tg_set *set, const tg_data *data, int k) {
    (void)set;
    (void)data;
    (void)k;
}

bool tg_shares_unknown(const tg_set *earlier, const tg_set *present, int c) {
    (void)earlier;
    (void)present;
    (void)c;
    return false;
}

tg_real tg_cancel_constants(const tg_set *set, const tg_real *slope, tg_real spread) {
    (void)set;
    (void)slope;
    return spread;
}

void tg_gather_constants(tg_set *set, int first, tg_real hull[TG_NX], tg_real box[TG_NX]) {
    (void)set;
    (void)first;
    (void)hull;
    (void)box;
}

void tg_release_constants(const tg_set *over, tg_form *source) {
    (void)over;
    (void)source;
}
