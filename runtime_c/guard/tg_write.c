/* A certificate holds for wider limits and for narrower bounds too, so only a row that asks more
 * than it did can void it. */
#include "tg_write.h"

#include "../reach/tg_limits.h"
#include "tg_scope.h"

/* The values from centre - below to centre + above. */
typedef struct {
    tg_real centre;
    tg_real below;
    tg_real above;
} tg_allowed;

static bool is_contained(const tg_allowed *inner, const tg_allowed *outer) {
    const tg_real shift = inner->centre - outer->centre;
    const tg_real size = tg_abs(inner->centre);
    return tg_is_within(-shift, size, inner->below, outer->below) &&
           tg_is_within(shift, size, inner->above, outer->above);
}

/* Other data, even narrower, let a constant take a new value. So its bounds must contain the old
 * ones too. */
static bool disturbance_asks_more(const tg_row *before, const tg_row *after, int j) {
    const tg_allowed was = {before->nominal[j], before->below[j], before->above[j]};
    const tg_allowed now = {after->nominal[j], after->below[j], after->above[j]};
    const bool may_jump = (TG_NCONST > 0) && tg_is_constant[j] && !is_contained(&was, &now);
    return may_jump || !is_contained(&now, &was);
}

/* In the standing row a parameter is a range, which may shrink. In any other row the constraints
 * take its value exactly. */
static bool parameter_asks_more(const tg_row *before, const tg_row *after, int k, int j) {
    const tg_real *old_radius = before->leeway.parameter;
    const tg_real *radius = after->leeway.parameter;
    const tg_allowed was = {before->parameter[j], old_radius[j], old_radius[j]};
    const tg_allowed now = {after->parameter[j], radius[j], radius[j]};
    return (TG_RECEDING && (k == TG_STANDING)) ? !is_contained(&now, &was)
                                               : (now.centre != was.centre);
}

static bool values_ask_more(const tg_row *before, const tg_row *after, int k) {
    bool more = false;
    for (int j = 0; j < TG_NY; ++j) {
        more = more || (after->lower[j] > before->lower[j]) || (after->upper[j] < before->upper[j]);
    }
    for (int j = 0; j < TG_ND; ++j) {
        more = more || disturbance_asks_more(before, after, j);
    }
    for (int j = 0; j < TG_NP; ++j) {
        more = more || (tg_parameter_is_certified[j] && parameter_asks_more(before, after, k, j));
    }
    return more;
}

/* The standing row's leeway for a parameter is its range, which is compared above. */
static bool leeway_has_grown(const tg_leeway *before, const tg_leeway *after, int k) {
    bool grown = after->widening > before->widening;
    for (int j = 0; j < TG_ND; ++j) {
        grown =
            grown || (after->below[j] > before->below[j]) || (after->above[j] > before->above[j]);
    }
    for (int j = 0; (j < TG_NP) && (k != TG_STANDING); ++j) {
        grown = grown || (after->parameter[j] > before->parameter[j]);
    }
    return grown;
}

#if TG_RESUMABLE
bool tg_asks_more(const tg_row *before, const tg_row *after, int k) {
    return leeway_has_grown(&before->leeway, &after->leeway, k) ||
           values_ask_more(before, after, k);
}
#endif

void tg_read_row(tg_guard *guard, int k, tg_row *row) {
    (void)tg_check_part(guard, TG_DATA_ROW + k);
    tg_get_row(&guard->data, k, row);
}

void tg_write_row(tg_guard *guard, int k, const tg_row *row) {
    tg_row before;
    tg_get_row(&guard->data, k, &before);
    tg_put_row(&guard->data, k, row);
    tg_protect_part(guard, TG_DATA_ROW + k);
    if (leeway_has_grown(&before.leeway, &row->leeway, k) ||
        (values_ask_more(&before, row, k) && !tg_is_beyond_certificate(guard, k))) {
        tg_void_certificate(guard);
    }
}
