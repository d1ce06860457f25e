/* The data that a plan for a later step is made for. They are only a prediction, so before that
 * plan is stored they are compared with the data as they have become. */
#include "tg_ahead.h"

#include "../reach/tg_range.h"
#include "../reach/tg_standing.h"
#include "tg_deferred.h"
#include "tg_write.h"

const tg_guard *tg_ahead(const tg_adopter *adopter) {
    return &adopter->controller->deferred.ahead;
}

void tg_look_ahead(tg_adopter *adopter) {
    tg_controller *controller = adopter->controller;
    tg_deferred *deferred = &controller->deferred;
    tg_drop_deferred(controller);
    deferred->ahead = controller->guard;
    deferred->state.row = tg_latest_row(&controller->guard);
    deferred->state.known = TG_LAST_ROW + 1;
}

void tg_look_further(tg_adopter *adopter) {
    tg_deferred *deferred = &adopter->controller->deferred;
    tg_drop_deferred(adopter->controller);
#if TG_RECEDING
    tg_slide(&deferred->ahead);
    tg_make_steady_row(&deferred->ahead);
#else
    deferred->state.row = tg_within(deferred->state.row, 0, TG_N - 2) + 1;
#endif
}

#if TG_LOOPS
/* A parameter that only the cost uses keeps its forecast. Row 0 keeps its own data, since it may
 * have a leeway, which no standing row covers. */
void tg_expect_standing(tg_adopter *adopter, int known) {
    tg_deferred *deferred = &adopter->controller->deferred;
    tg_guard *ahead = &deferred->ahead;
    tg_drop_deferred(adopter->controller);
    deferred->state.known = tg_within(known, 1, TG_N);
    for (int k = deferred->state.known; k <= TG_LAST_ROW; ++k) {
        tg_real forecast[TG_SOME(TG_NP)];
        tg_copy(forecast, ahead->data.parameter[k], TG_NP);
        tg_copy_row(ahead, k, tg_standing_row(&ahead->data, k));
        for (int j = 0; j < TG_NP; ++j) {
            if (!tg_parameter_is_certified[j]) {
                ahead->data.parameter[k][j] = forecast[j];
            }
        }
        tg_protect_part(ahead, TG_DATA_ROW + k);
    }
    tg_make_steady_row(ahead);
}
#endif

void tg_submit_ahead(tg_adopter *adopter, const tg_switch *terms) {
    tg_controller *controller = adopter->controller;
    tg_deferred *deferred = &controller->deferred;
    tg_deferred_state *state = &deferred->state;
    state->terms = *terms;
    state->terms.held = (terms->held != 0) ? 1 : 0;
    state->row = TG_RECEDING ? 0 : tg_within(state->row, 0, TG_N - 1);
    state->known = TG_LOOPS ? tg_within(state->known, 1, TG_LAST_ROW + 1) : (TG_LAST_ROW + 1);
    state->home = controller;
    state->done = 0;
    state->relies = false;
    state->guaranteed = (TG_LOOPS || !TG_RECEDING) && tg_holds(&controller->guard);
    state->stage = TG_DEFERRED_OPEN;
    deferred->ahead.plan = controller->planner.candidate;
    deferred->ahead.plan.start = state->row;
}

tg_outcome tg_latest_outcome(const tg_adopter *adopter) {
    return adopter->controller->deferred.outcome;
}

/* A parameter with a range is certified for all of that range, whatever its stated value is. So it
 * is left out of the comparison of the rows, unless it has left that range or came too late. */
static bool ranges_ask_more(const tg_data *expected, const tg_data *data, int k,
                            const tg_row *before, tg_row *after) {
    bool more = false;
#if TG_RANGES > 0
    const int row = tg_within(k, 0, TG_RECEDING ? TG_STANDING : TG_N);
    for (int j = 0; j < TG_NP; ++j) {
        if (tg_has_range(j) && ((k > TG_LAST_ROW) || (after->leeway.parameter[j] == TG_ZERO))) {
            after->parameter[j] = before->parameter[j];
            after->leeway.parameter[j] = before->leeway.parameter[j];
        }
        more = more ||
               (tg_has_range(j) && !((data->range[row][j].least >= expected->range[row][j].least) &&
                                     (data->range[row][j].most <= expected->range[row][j].most)));
    }
#else
    (void)expected;
    (void)data;
    (void)k;
    (void)before;
    (void)after;
#endif
    return more;
}

static bool row_asks_more(const tg_data *expected, const tg_data *data, int k) {
    tg_row before;
    tg_row after;
    tg_get_row(expected, k, &before);
    tg_get_row(data, k, &after);
    return ranges_ask_more(expected, data, k, &before, &after) || tg_asks_more(&before, &after, k);
}

/* Whether row k, as it now is, asks no more than the row that it was certified for. */
static bool is_as_certified(const tg_deferred *deferred, const tg_data *data, int k) {
    const tg_data *expected = &deferred->ahead.data;
#if TG_LOOPS
    const bool standing = (k < TG_N) ? (k >= deferred->state.known)
                                     : ((k <= TG_LAST_ROW) && tg_is_covered(expected, k));
    return standing ? tg_is_covered(data, k) : !row_asks_more(expected, data, k);
#else
    return !row_asks_more(expected, data, k);
#endif
}

/* No setter changes these, but the copy could be out of phase, or damaged. */
static bool has_same_head(const tg_guard *ahead, const tg_data *data) {
    bool same = (ahead->ready == TG_READY) && tg_are_equal(ahead->data.sensor, data->sensor, TG_NX);
#if TG_SENSORS > 0
    same = same && tg_are_equal(ahead->data.reading_error, data->reading_error, TG_SENSORS);
#endif
#if TG_PHASE_ROWS > 0
    same = same && (ahead->data.phase == data->phase);
#endif
    return same;
}

int tg_last_row_as_expected(const tg_controller *controller, int first) {
    const tg_data *data = &controller->guard.data;
    int last = -1;
    if (has_same_head(&controller->deferred.ahead, data)) {
        last = first - 1;
        while ((last < TG_LAST_CERTIFIED) &&
               is_as_certified(&controller->deferred, data, last + 1)) {
            ++last;
        }
    }
    return last;
}
