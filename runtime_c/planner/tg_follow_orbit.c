#include "tg_follow_orbit.h"

#include "../model/tg_patterns.h"
#include "../reach/tg_standing.h"
#include "tg_iteration.h"

static bool dynamics_differ(const tg_data *data, int k, int l) {
    bool differ = false;
    for (int j = 0; j < TG_ND; ++j) {
        differ = differ || (data->nominal[k][j] != data->nominal[l][j]);
    }
    for (int j = 0; j < TG_NP; ++j) {
        differ = differ ||
                 (tg_parameter_moves_plant[j] && (data->parameter[k][j] != data->parameter[l][j]));
    }
    return differ;
}

static bool limits_differ(const tg_data *data, int k, int l) {
    bool differ = false;
    for (int j = 0; j < TG_NY; ++j) {
        differ = differ || (!tg_is_soft(j) && ((data->lower[k][j] != data->lower[l][j]) ||
                                               (data->upper[k][j] != data->upper[l][j])));
    }
    for (int j = 0; j < TG_NP; ++j) {
        differ = differ ||
                 (tg_parameter_is_certified[j] && (data->parameter[k][j] != data->parameter[l][j]));
    }
    return differ;
}

static bool dynamics_were_periodic(void) {
    bool periodic = false;
    for (int j = 0; j < TG_ND; ++j) {
        periodic = periodic || tg_profiles[(2 * TG_NY) + j].periodic;
    }
    for (int j = 0; j < TG_NP; ++j) {
        periodic = periodic ||
                   (tg_parameter_moves_plant[j] && tg_profiles[(TG_SERIES - TG_NP) + j].periodic);
    }
    return periodic;
}

/* An orbit that was made for periodic dynamics is no motion of constant ones, whatever the limits
 * do. */
void tg_adapt_orbit(const tg_data *data, tg_loop *loop) {
    const bool driven = dynamics_were_periodic();
    bool needed = false;
    for (int k = TG_STANDING + 1; !needed && (k < TG_LAST_STANDING); ++k) {
        needed = driven ? dynamics_differ(data, k, k + 1) : limits_differ(data, k, k + 1);
    }
    if (!needed) {
        TG_CLEAR(loop->orbit);
    }
    tg_align_loop(data, loop);
}

void tg_aim_at_orbit(const tg_plan *plan, tg_optimiser_work *work) {
    for (int j = 0; j < TG_NX; ++j) {
        work->steady.advance[j] =
            tg_orbit_at(&plan->loop, TG_N + 1)[j] - tg_orbit_at(&plan->loop, TG_N)[j];
    }
}

/* The range of each output along the orbit, and its least distance from each limit. */
typedef struct {
    tg_real lowest[TG_NY];
    tg_real highest[TG_NY];
    tg_real down[TG_NY];
    tg_real up[TG_NY];
} tg_orbit_room;

/* The outputs of the plan's row k on the orbit, with the state of row `sampled`. */
static void find_outputs(const tg_data *data, int row, const tg_loop *loop, int k, int sampled,
                         tg_real y[TG_NY + 1]) {
    tg_real before[TG_NXU];
    tg_real state[TG_NXU];
    tg_real cost;
    tg_loop_point(loop, k - 1, before);
    tg_loop_point(loop, k, y);
    tg_loop_point(loop, sampled, state);
    tg_copy(y, state, TG_NX);
    if (TG_NH > 0) {
        tg_model_stage(y, &y[TG_NX], &before[TG_NX], data->nominal[row], data->parameter[row],
                       &cost, &y[TG_NXU]);
    }
}

static void note_outputs(const tg_data *data, int row, const tg_real y[TG_NY],
                         tg_orbit_room *room) {
    for (int j = 0; j < TG_NY; ++j) {
        room->lowest[j] = tg_min(y[j], room->lowest[j]);
        room->highest[j] = tg_max(y[j], room->highest[j]);
        room->down[j] = tg_min(y[j] - data->lower[row][j], room->down[j]);
        room->up[j] = tg_min(data->upper[row][j] - y[j], room->up[j]);
    }
}

/* Where limits hold between the samples, a step's hold at its end too. */
static void note_phase(const tg_data *data, int row, const tg_loop *loop, int k,
                       tg_orbit_room *room) {
    for (int later = 0; later <= TG_CONTINUOUS; ++later) {
        tg_real y[TG_NY + 1];
        find_outputs(data, row, loop, k, k + later, y);
        note_outputs(data, row, y, room);
    }
}

static void find_room(const tg_data *data, const tg_loop *loop, tg_orbit_room *room) {
    for (int j = 0; j < TG_NY; ++j) {
        room->lowest[j] = TG_INF;
        room->highest[j] = -TG_INF;
        room->down[j] = TG_INF;
        room->up[j] = TG_INF;
    }
    for (int k = TG_N; k <= TG_LAST_ROW; ++k) {
        note_phase(data, k, loop, k, room);
    }
    for (int k = TG_N; k < (TG_N + TG_ORBIT); ++k) {
        note_phase(data, tg_standing_row(data, k), loop, k, room);
    }
}

/* Such an output does not follow when the orbit is moved. At the window's end it can only stay near
 * the orbit's own. */
static bool involves_move(int j) {
    bool involves = false;
    for (int n = 0; n < TG_NNZ_ROWS; ++n) {
        involves = involves || (((TG_NXU + tg_rows_row[n]) == j) && (tg_rows_column[n] >= TG_NX) &&
                                (tg_rows_column[n] < TG_NS));
    }
    return involves;
}

/* The last boxes hold all phases, and the loop's sets are about equally wide at each. Sets that
 * have diverged count for nothing. */
void tg_tighten_orbit(const tg_task *task, const tg_plan *plan, tg_optimiser_work *work,
                      tg_real swing[TG_NY]) {
    tg_orbit_room room;
    tg_real at_end[TG_NY + 1];
    find_room(task->data, &plan->loop, &room);
    find_outputs(task->data, TG_N, &plan->loop, TG_N, TG_N, at_end);
    for (int j = 0; j < TG_NY; ++j) {
        const tg_real scale = task->scale[j];
        const tg_real over = plan->upper[TG_N][j] - room.highest[j];
        const tg_real under = room.lowest[j] - plan->lower[TG_N][j];
        const bool bounded = (over + under) < (TG_FAR * scale);
        tg_real up = (room.up[j] - (bounded ? over : TG_ZERO)) / scale;
        tg_real down = (room.down[j] - (bounded ? under : TG_ZERO)) / scale;
        if (involves_move(j)) {
            const tg_real off = (work->y[TG_N][j] - at_end[j]) / scale;
            up = tg_max(up, TG_ZERO) - off;
            down = tg_max(down, TG_ZERO) + off;
        }
        const tg_real noise = (j < TG_NX) ? (TG_SENSOR_RESERVE * task->data->sensor[j]) : TG_ZERO;
        const tg_real reserve = bounded ? (task->tuning->reserve * (over + under)) : TG_ZERO;
        const tg_real most = ((up + down) < TG_ZERO) ? TG_HALF : TG_MOST_BACK_OFF_SHARE;
        const tg_real margin =
            tg_min(most * (up + down), task->tuning->margin + ((reserve + noise) / scale));
        swing[j] = room.highest[j] - room.lowest[j];
        if (!tg_is_unbounded_row(task, TG_N, j)) {
            work->side[0].bound[(TG_N * TG_NR) + j] = tg_min(up - margin, TG_FAR);
            work->side[1].bound[(TG_N * TG_NR) + j] = tg_min(down - margin, TG_FAR);
        }
    }
}
