/* The stages of a round, in their order. Each function that takes a turn does one of them, and
 * returns the next. */
#ifndef TG_ROUND_H
#define TG_ROUND_H

#include "../reach/tg_angle.h"
#include "tg_resume.h"

typedef enum {
    TG_TO_AIM,
    TG_TO_PREDICT,
    TG_TO_PRICE,
    TG_TO_GUIDE,
    TG_TO_FLY,
    TG_TO_MOVE,
    TG_TO_LEARN,
    TG_TO_SHORTEN,
    TG_TO_SOFTEN,
    TG_TO_ITERATE,
    TG_TO_COST,
    TG_TO_LOOP_GAIN,
    TG_TO_GAINS,
    TG_TO_OBSERVER,
    TG_TO_SUBMIT,
    TG_TO_VERDICT,
    TG_TO_WAIT /* no stage: the call ends, and the next takes the same stage again */
} tg_round_stage;

/* One stage's view of the round. */
typedef struct {
    tg_call *call;
    const tg_guard *guard;
    const tg_guard *ahead;
    tg_planner *planner;
    tg_round *round;
    const tg_task *task;
} tg_turn;

static inline int tg_steps_left(const tg_turn *turn) {
    return tg_steps_until(turn->guard, turn->round->step);
}

/* Whether more calls are expected before the next step, so that no switch lies ahead. */
static inline bool tg_is_patient(const tg_turn *turn) {
    const tg_aim *aim = turn->call->aim;
    return (turn->round->patient != 0) || aim->committing ||
           (!aim->measured && !tg_is_under_way(turn->guard));
}

/* The next round starts from the stored law, or else takes the candidate up. */
static inline tg_round_stage tg_set_back(tg_round *round, bool keep) {
    round->setbacks =
        (tg_within(round->setbacks, 0, TG_MOST_SETBACKS) + 1) % (TG_MOST_SETBACKS + 1);
    round->age = (keep && (round->setbacks < TG_MOST_SETBACKS) && (round->setbacks > 0)) ? 0 : -1;
    return TG_TO_AIM;
}

/* After an iterate was late, the next is allowed more. */
static inline void tg_raise_slack(tg_round *round) {
    round->pace.slack = tg_min((TG_TWO * round->pace.slack) + TG_LEAST_SLACK, TG_MOST_SLACK);
}

/* A refusal wastes a whole round, so a plan backs off further while its sets are changing. */
static inline void tg_raise_caution(tg_round *round, tg_real wanted) {
    round->caution = tg_clamp(tg_max(round->caution, wanted), TG_ZERO, TG_MOST_CAUTION);
}

/* An angle that keeps turning is brought back only by a tube that starts from a box. */
static inline bool tg_has_wound_up(const tg_guard *guard) {
    bool wound = false;
#if (TG_ANGLES > 0) && TG_RECEDING
    for (int j = 0; j < TG_NM; ++j) {
        wound =
            wound || (tg_is_angle(j) && (tg_abs(guard->located[j]) > (TG_TWO * tg_period_head[j])));
    }
#else
    (void)guard;
#endif
    return wound;
}

/* The rows that the wish is held for. */
static inline int tg_end_of_wish(const tg_turn *turn) {
    const int count = (int)tg_clamp(turn->round->lookahead, TG_ZERO, (tg_real)TG_N) + 1;
    return (turn->round->purpose == TG_FOR_WISH) ? tg_within(turn->task->start + count, 0, TG_N)
                                                 : 0;
}

static inline tg_round_stage tg_begin_iteration(tg_round *round) {
    round->iteration.stage = 0;
    return TG_TO_ITERATE;
}

/* tg_round_switch.c: choosing the switch, and predicting the stored law up to it and after it. */
tg_round_stage tg_aim_round(const tg_turn *turn);
tg_round_stage tg_follow_in_copy(const tg_turn *turn);
tg_round_stage tg_price_law(const tg_turn *turn);

/* Whether a goal has been set since the round began. */
bool tg_has_new_goal(const tg_round *round, const tg_guard *guard);

/* tg_round_guide.c: the first iterate, its boxes, and what a refusal or a recovery makes of it. */
tg_round_stage tg_take_guide(const tg_turn *turn);
tg_round_stage tg_move_boxes(const tg_turn *turn);
tg_round_stage tg_learn_from_boxes(const tg_turn *turn);
tg_round_stage tg_shorten_step(const tg_turn *turn);
tg_round_stage tg_soften_round(const tg_turn *turn);

/* tg_round_verdict.c: handing the candidate to the guard, and what comes of that. */
tg_round_stage tg_store_best_effort(const tg_turn *turn);
tg_round_stage tg_submit_in_time(const tg_turn *turn);
tg_round_stage tg_take_verdict(const tg_turn *turn);

#endif
