/* In a file of its own, so that a program that does not filter links none of the filter. */
#include "tg_selftest.h"

#include "tg_vectors.h"

static bool is_same_input(const tg_real a[TG_NU], const tg_real b[TG_NU]) {
    bool same = true;
    for (int i = 0; i < TG_NU; ++i) {
        same = same && (a[i] == b[i]);
    }
    return same;
}

/* The first step of the recorded flight, which must keep the guarantee whatever is asked for. */
static bool filters(tg_controller *controller, const tg_real wish[TG_NU], tg_result *result) {
    tg_error error = tg_init(controller);
    if (error == TG_OK) {
        error = tg_filter(controller, tg_step_vectors[0].x, wish, NULL, result);
    }
    return (error == TG_OK) && (result->guaranteed != 0) &&
           ((result->intervened == 0) == is_same_input(result->u, wish));
}

static bool comes_near(tg_controller *controller, const tg_filter_vector *vector) {
    tg_result result;
    const bool good = filters(controller, vector->wish, &result);
    tg_real sum = TG_ZERO;
    for (int i = 0; good && (i < TG_NU); ++i) {
        const tg_real miss = (result.u[i] - vector->wish[i]) / vector->unit[i];
        sum += miss * miss;
    }
    return good && (sum <= (vector->most_distance * vector->most_distance));
}

static bool refuses_nan(tg_controller *controller) {
    tg_real wish[TG_NU];
    tg_result result;
    tg_copy(wish, tg_step_vectors[0].u, TG_NU);
    wish[TG_NU - 1] = TG_NAN;
    return filters(controller, wish, &result) && (result.status == TG_BAD_INPUT);
}

tg_selftest_result tg_selftest_filter(tg_controller *scratch) {
    bool good = refuses_nan(scratch);
    for (int i = 0; i < TG_RECORDED_WISHES; ++i) {
        good = good && comes_near(scratch, &tg_filter_vectors[i]);
    }
    return good ? TG_SELFTEST_PASSED : TG_SELFTEST_FILTER;
}
