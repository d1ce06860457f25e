/* The smooth filter.
 *
 * The nearest first input chatters, for two reasons. It is bought with any later inputs, however
 * violent, and those then have to be flown. And it puts an output right on its limit at each step,
 * which inverts the plant: a sampled plant often has a zero near -1, so the input alternates.
 *
 * So here the later inputs count too, as if the wish were held, and a correction fades from step to
 * step instead of ending at once. The second is a proximal term about the last input. */
#include "tg_filter.h"

/* What is left of the last step's correction moves the wish toward the last input, and never past
 * it. So a pilot who turns away from the limit is followed at once. */
static void keep_some_correction(const tg_planner *planner, tg_real steps, tg_request *request) {
    const tg_task *task = &request->task;
    tg_real *wish = tg_wish_of(request);
    for (int i = 0; i < TG_NU; ++i) {
        const int j = TG_NX + i;
        const tg_real last = tg_clamp(task->previous[i], task->data->lower[task->start][j],
                                      task->data->upper[task->start][j]);
        const tg_real left = (task->previous[i] - planner->wish[i]) * (steps / (TG_ONE + steps));
        if (tg_abs(left) > (TG_LEAST_CORRECTION * task->scale[j])) {
            wish[i] = tg_clamp(wish[i] + left, tg_min(wish[i], last), tg_max(wish[i], last));
        }
    }
}

/* The stored law, but with the wish in each step that counts. */
static void hold_wish(const tg_plan *stored, tg_request *request, tg_plan *plan) {
    const int start = request->task.start;
    *plan = *stored;
    for (int k = start; (k < TG_N) && tg_counts_as_first(&request->proximal, k - start); ++k) {
        tg_copy(plan->u[k], tg_wish_of(request), TG_NU);
        TG_CLEAR(plan->gain[k]);
    }
}

/* If the last iterate was refused, part of the way there is often valid. Without that, the stored
 * plan would be flown on into its late steps, which are harsh. */
static void go_part_way(const tg_context *context, tg_request *request) {
    tg_plan *candidate = &context->planner->candidate;
    request->task.held = NULL;
    for (int i = 0; (i < TG_SMOOTH_BACKTRACKS) && !request->valid && !tg_must_stop(&request->task);
         ++i) {
        tg_shorten(&request->task, &context->guard->plan, TG_HALF, candidate);
        (void)tg_submit_if_nearer(context, request);
    }
}

int tg_filter_smoothly(const tg_context *context, const tg_task *task, const tg_real wish[TG_NU],
                       tg_real smooth) {
    const tg_guard *guard = context->guard;
    tg_planner *planner = context->planner;
    const tg_real steps = tg_min(smooth, (tg_real)TG_N);
    tg_real asked[TG_NU]; /* the wish, within the input limits */
    tg_request request;
    tg_make_request(task, wish, &request);
    tg_copy(asked, tg_wish_of(&request), TG_NU);
    request.proximal.lookahead = steps;
    request.near /= TG_ONE + steps;
    if (planner->step_after_wish == tg_step_of(guard, task->start)) {
        keep_some_correction(planner, steps, &request);
    }
    tg_copy(planner->wish, asked, TG_NU);
    planner->step_after_wish = tg_step_of(guard, task->start + 1);
    hold_wish(&guard->plan, &request, &planner->candidate);
    const int iterations = tg_serve_request(context, &request, &planner->candidate);
    if ((planner->converged == 0) && (iterations > 0)) {
        go_part_way(context, &request);
    }
    return iterations;
}
