/* Passing the tunables on to the controller. That waits for a step, or for the end of
 * initialisation, so that the two sides of a limit may be set in any order. */
#include "tg_fmu.h"

#include "../guard/tg_checksum.h"

#include <stdlib.h>

static bool has_changed(const tg_fmu_state *state, int variable) {
    return (variable >= 0) && (state->value[variable] != state->told[variable]);
}

static int pass_on(tg_fmu *fmu, const tg_fmu_tunable *tunable) {
    tg_fmu_state *state = &fmu->state;
    tg_export_series series[3] = {{NULL, 0}, {NULL, 0}, {NULL, 0}};
    bool changed = false;
    for (int i = 0; i < 3; ++i) {
        const int v = tunable->variable[i];
        if (has_changed(state, v) || ((v >= 0) && tunable->measured)) {
            series[i].values = &state->value[v];
            series[i].length = 1;
            changed = true;
        }
    }
    if (changed && (tg_export_set(&state->controller, tunable->setter, tunable->item, TG_REMAINING,
                                  series) == TG_ERROR_ARGUMENT)) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR,
                          (tunable->setter == TG_EXPORT_LIMIT)
                              ? "no value would lie between lower and upper of %s"
                              : "a value of %s is too large for the controller's precision",
                          tunable->name);
    }
    for (int i = 0; i < 3; ++i) {
        if (series[i].length > 0) {
            state->told[tunable->variable[i]] = *series[i].values;
        }
    }
    return TG_FMU_OK;
}

int tg_fmu_pass_on_tunables(tg_fmu *fmu) {
    tg_fmu_state *state = &fmu->state;
    for (const tg_fmu_tunable *tunable = tg_fmu_tunables; tunable->name != NULL; ++tunable) {
        if (pass_on(fmu, tunable) != TG_FMU_OK) {
            return TG_FMU_ERROR;
        }
    }
    if (has_changed(state, TG_FMU_WIDENING)) {
        state->told[TG_FMU_WIDENING] = state->value[TG_FMU_WIDENING];
        (void)tg_set_widening(&state->controller, (tg_real)state->told[TG_FMU_WIDENING]);
    }
    return TG_FMU_OK;
}

void tg_fmu_commit(tg_controller *controller) {
    const tg_budget budget = {TG_EXPORT_COMMIT_ITERATIONS, NULL, NULL};
    tg_progress progress;
    if (tg_guaranteed(controller) == 0) {
        (void)tg_commit(controller, &budget, &progress);
    }
}

/* tg_step is tg_act, but for clearing this flag. While it is set, a setter takes the step that has
 * begun to be under way, and has it certified for both the old and the new value. */
static void mark_under_way(tg_controller *controller, bool under_way) {
    if (tg_check_memory(controller) == TG_OK) {
        controller->guard.in_frame = under_way ? 1 : 0;
        tg_protect_head(&controller->guard);
    }
}

/* A limit counts from the next sample, and a measured parameter may move within a step anyway. */
static bool changes_the_step(const tg_fmu_state *state, const tg_fmu_tunable *tunable) {
    const int *v = tunable->variable;
    return (tunable->setter != TG_EXPORT_LIMIT) && !tunable->measured &&
           (has_changed(state, v[0]) || has_changed(state, v[1]) || has_changed(state, v[2]));
}

int tg_fmu_pass_on_between_samples(tg_fmu *fmu, double time) {
    tg_fmu_state *state = &fmu->state;
    int status = TG_FMU_OK;
    bool changed = false;
    for (const tg_fmu_tunable *tunable = tg_fmu_tunables; tunable->name != NULL; ++tunable) {
        if ((status == TG_FMU_OK) && changes_the_step(state, tunable)) {
            mark_under_way(&state->controller, state->started != 0);
            status = pass_on(fmu, tunable);
            mark_under_way(&state->controller, false);
            changed = true;
        }
    }
    if (changed && (state->value[TG_FMU_GUARANTEED] != 0.0)) {
        tg_fmu_commit(&state->controller);
        if (tg_guaranteed(&state->controller) == 0) {
            state->value[TG_FMU_GUARANTEED] = 0.0;
            state->value[TG_FMU_CERTIFIED_STEPS] = 0.0;
            (void)tg_fmu_log(&fmu->logger, TG_FMU_WARNING,
                             "from t = %.9g the limits are not guaranteed: a tunable changed "
                             "between two samples, and no plan is certified for both its values",
                             time);
            status = (status == TG_FMU_OK) ? TG_FMU_WARNING : status;
        }
    }
    return status;
}

int tg_fmu_prepare(tg_fmu *fmu) {
    tg_fmu_state *state = &fmu->state;
    const int status = tg_fmu_pass_on_tunables(fmu);
    state->value[TG_FMU_GUARANTEED] = 0.0;
    state->value[TG_FMU_CERTIFIED_STEPS] = 0.0;
    if ((status == TG_FMU_OK) && (state->value[TG_FMU_RESTART] == 0.0)) {
        tg_fmu_commit(&state->controller);
        state->value[TG_FMU_GUARANTEED] = tg_guaranteed(&state->controller);
        state->value[TG_FMU_CERTIFIED_STEPS] = tg_certified_steps(&state->controller);
    }
    return status;
}

/* On a copy, so that reading an output changes no later plan. */
int tg_fmu_preview(tg_fmu *fmu) {
    tg_fmu *copy = malloc(sizeof *copy);
    if (copy == NULL) {
        return tg_fmu_log(&fmu->logger, TG_FMU_ERROR, "there is not enough memory");
    }
    copy->state = fmu->state;
    copy->logger = fmu->logger;
    copy->logger.callback = NULL; /* The importer may yet mend a faulty value. */
    (void)tg_fmu_prepare(copy);
    fmu->state.value[TG_FMU_GUARANTEED] = copy->state.value[TG_FMU_GUARANTEED];
    fmu->state.value[TG_FMU_CERTIFIED_STEPS] = copy->state.value[TG_FMU_CERTIFIED_STEPS];
    free(copy);
    return TG_FMU_OK;
}
