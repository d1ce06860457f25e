/* How long a round takes. Its plan is made for a step that lies far enough ahead, since one that is
 * late is of no use. No estimate here bears on the guarantee. */
#include "tg_pace.h"

#include "tg_stage_settings.h"

#define TG_ALL_ROWS ((tg_real)(TG_N + 1))

/* Besides what its enclosures count. */
static tg_real stage_work(tg_stage_kind kind) {
    tg_real work;
    switch (kind) {
    case TG_STAGE_OPEN:
        work = TG_WORK_OPEN;
        break;
    case TG_STAGE_END:
        work = ((tg_real)(1 + (2 * TG_LOOPS) + TG_PHASE_ROWS) * TG_WORK_CHECKSUM(TG_DATA_WORDS)) +
               ((tg_real)(2 * TG_LOOPS) * TG_WORK_COMPARE);
        break;
    case TG_STAGE_BEGIN_TEST:
        work = TG_WORK_BEGIN_TEST;
        break;
    case TG_STAGE_JOIN:
        work = TG_ALL_ROWS * (TG_WORK_SCAN + (TG_TWO * TG_WORK_CHECKSUM(TG_PLAN_WORDS)));
        break;
    case TG_STAGE_SWITCH:
        work = ((tg_real)TG_STATE_ROWS * TG_WORK_COMPARE) + (TG_ALL_ROWS * TG_WORK_COPY_PLAN);
        break;
    default:
        work = TG_WORK_CHECKSUM(TG_DATA_WORDS) + TG_WORK_CHECKSUM(TG_PLAN_WORDS);
        break;
    }
    return work + TG_WORK_DISPATCH;
}

/* The steps along the stored law depend on the lead, so they are not part of a certificate's
 * usual work. */
void tg_charge_stage(tg_planner *planner, tg_stage_kind kind) {
    const tg_real work = stage_work(kind);
    planner->meter.spent += work;
    planner->round.pace.certified += (kind == TG_STAGE_FOLLOW) ? TG_ZERO : work;
}

void tg_charge_tally(tg_planner *planner, tg_deferred_stage stage, tg_real tally) {
    tg_pace *pace = &planner->round.pace;
    planner->meter.spent += tally;
    if ((stage >= TG_DEFERRED_ROWS) && (stage < TG_DEFERRED_READY)) {
        pace->certified += tally;
    }
    if ((stage <= TG_DEFERRED_ROWS) && (tally > TG_ZERO)) {
        pace->tube_step += TG_TUBE_PACE_RATE * (tally - pace->tube_step);
    }
}

#if TG_LOOPS
static tg_real test_work(tg_test_stage stage) {
    tg_real work;
    /* clang-format off */
    switch (stage) {
    case TG_TEST_SUM: work = TG_WORK_RESPONSE; break;
    case TG_TEST_JUDGE: work = TG_WORK_JUDGE; break;
    case TG_TEST_LIMITS: work = TG_WORK_LIMITS; break;
    default: work = TG_WORK_FIT; break;
    }
    /* clang-format on */
    return work + TG_WORK_DISPATCH;
}

void tg_charge_test(tg_planner *planner, tg_test_stage stage) {
    const tg_real work = test_work(stage);
    planner->meter.spent += work;
    planner->round.pace.certified += work;
}
#endif

/* The largest stage of the search. */
static tg_real most_searching(void) {
    const tg_real sweep = TG_WORK_SWEEP + TG_WORK_PROXIMAL;
    const tg_real judging = TG_WORK_BEGIN_SEARCH + TG_WORK_EVALUATE + TG_WORK_PROXIMAL;
    const tg_real each = tg_max(tg_max(TG_WORK_LEARN, TG_WORK_PREDICT + TG_WORK_EVALUATE),
                                tg_max(TG_WORK_BOUNDS, judging));
    const tg_real copying =
        tg_max(TG_WORK_OUTPUTS + TG_WORK_SCAN, TG_WORK_CHECKSUM(TG_PLAN_WORDS)) + TG_WORK_COPY_PLAN;
    const tg_real pass = TG_ALL_ROWS * tg_max(tg_max(each, copying), TG_WORK_SCAN + TG_WORK_MOVE);
    const tg_real part =
        tg_max(tg_max(TG_WORK_EXPANSION, TG_WORK_LQR), tg_max(sweep, TG_WORK_KALMAN));
    const tg_real parts =
        tg_max((tg_real)TG_LARGER(TG_PART_STEPS, 2) * part, (tg_real)TG_QP_NEAR_STEPS * sweep);
    const tg_real looking =
        tg_looking_work() +
        ((tg_real)TG_STATE_ROWS *
         (TG_WORK_COPY_GUARD + ((tg_real)TG_LOOPS * TG_WORK_CHECKSUM(TG_DATA_WORDS))));
    return tg_max(tg_max(pass, parts) + TG_WORK_REQUEST, looking) + (TG_TWO * TG_WORK_DISPATCH);
}

/* A stage begins only while there is work to spare. But the monitor gives up to two measurements a
 * plain test, whatever the limit. A switch may have a step of the tube and the next one's limits.
 */
tg_real tg_overrun_of(const tg_planner *planner, const tg_data *data) {
    const tg_real tube = stage_work(TG_STAGE_ROW) + tg_most_tube_step(data);
    const tg_real tests = TG_TWO * tg_most_plain_test(data);
    tg_real most = tg_max(stage_work(TG_STAGE_OPEN), stage_work(TG_STAGE_END)) + tube;
    most = tg_max((TG_CASES > 1) ? stage_work(TG_STAGE_JOIN) : TG_ZERO, most);
#if TG_LOOPS
    const tg_real fixed =
        tg_max(tg_max(test_work(TG_TEST_SUM), test_work(TG_TEST_JUDGE)),
               tg_max(test_work(TG_TEST_ENCLOSE), stage_work(TG_STAGE_BEGIN_TEST)));
    most = tg_max(fixed + tg_most_test_stage(data), most);
#endif
    (void)planner;
    most = tg_max(
        stage_work(TG_STAGE_SWITCH) + stage_work(TG_STAGE_ROW) + tg_most_first_steps(data), most);
    return tg_max(tests, tg_max(most_searching(), most));
}

/* A whole search stops early enough to end within the limit, even with its own large overrun. */
void tg_limit_work(tg_planner *planner, const tg_data *data, tg_real most) {
    const tg_real whole = tg_most_overrun(planner, data);
    const int paced = (most < (TG_TWO * whole)) ? 1 : 0;
    if (paced != planner->paced) {
        planner->round.pace.optimising =
            TG_WORK_PARTS +
            (TG_ALL_ROWS * (TG_WORK_LINEARISE + (TG_TWO * TG_WORK_SWEEP) + TG_WORK_TRIAL));
        planner->round.pace.tube_step = tg_certifying_work(data) - TG_WORK_ROLLOUT;
        tg_forget_round(planner);
        planner->unfinished = 0;
    }
    if (most != planner->meter.most) {
        planner->round.pace.each_step = tg_max(most - tg_consistency_work(data), TG_ONE);
    }
    planner->paced = paced;
    planner->meter.most = (paced != 0) ? most : (most - whole);
}

void tg_begin_monitor(tg_planner *planner) {
    const tg_real share = (planner->paced != 0) ? (TG_MONITOR_SHARE * planner->meter.most) : TG_INF;
    planner->round.pace.monitored = planner->meter.spent + share;
}

bool tg_has_room(const tg_planner *planner, const tg_data *data, int tests) {
    const tg_real work = (tg_real)tests * tg_most_plain_test(data);
    return (planner->meter.spent + work) <= planner->round.pace.monitored;
}

void tg_fit_test(tg_planner *planner, const tg_data *data) {
    const tg_real left = (planner->round.pace.monitored - planner->meter.spent) -
                         ((TG_TWO * tg_most_plain_test(data)) + TG_RATE_DIRECTION);
    const tg_real room = left / (TG_TWO * TG_RATE_DIRECTION);
    int rounds = 0;
    for (int more = 1; more <= TG_LAWSON_ROUNDS; ++more) {
        rounds = ((tg_real)more <= room) ? more : rounds;
    }
    planner->shared.certifier.skipped_rounds = TG_LAWSON_ROUNDS - rounds;
}

/* What a step offers is measured, since it may have several calls, or end by the clock. */
tg_call tg_begin_call(const tg_context *context, const tg_budget *budget, const tg_aim *aim,
                      tg_stage *stage) {
    static const tg_budget usual = {TG_DEFAULT_ITERATIONS, NULL, NULL};
    tg_pace *pace = &context->planner->round.pace;
    const int step = tg_step_of(context->guard, tg_latest_row(context->guard));
    const tg_call call = {context,
                          (budget != NULL) ? budget : &usual,
                          aim,
                          stage,
                          context->planner->meter.spent,
                          0,
                          0,
                          false};
    if (step != pace->step) {
        if (pace->busy != 0) {
            pace->each_step += TG_PACE_RATE * (pace->in_step - pace->each_step);
        }
        pace->step = step;
        pace->in_step = TG_ZERO;
    }
    return call;
}

void tg_end_call(const tg_call *call) {
    tg_planner *planner = call->context->planner;
    tg_pace *pace = &planner->round.pace;
    pace->in_step += planner->meter.spent - call->entry;
    pace->busy = (!call->aim->committing && tg_has_run_out(call->budget, &planner->meter)) ? 1 : 0;
}

/* Each case of a certificate follows the law anew, for a shorter way. */
static tg_real following_work(const tg_planner *planner, const tg_data *data) {
    (void)data;
    return TG_HALF * (tg_real)(tg_count_cases(data) + 1) *
           (planner->round.pace.tube_step + stage_work(TG_STAGE_FOLLOW));
}

bool tg_can_follow(const tg_planner *planner, const tg_data *data) {
    const tg_real least = (planner->round.refusals < 2) ? TG_CHEAP_FOLLOWING : TG_LEAST_FOLLOWING;
    return planner->round.pace.each_step >= (least * following_work(planner, data));
}

static tg_real left_in_call(const tg_planner *planner) {
    return tg_max(planner->meter.most - planner->meter.spent, TG_ZERO);
}

/* The passes of a round besides its iterations. */
static tg_real preparing_work(const tg_guard *guard) {
    return ((tg_real)((TG_N + 1) - tg_latest_row(guard)) * TG_WORK_PREPARE) + TG_WORK_ROUND;
}

int tg_choose_lead(const tg_call *call, bool iterating, bool following) {
    const tg_guard *guard = call->context->guard;
    const tg_planner *planner = call->context->planner;
    const tg_pace *pace = &planner->round.pace;
    /* Beside a long certificate, more iterations cost little time and make a better plan. */
    const tg_real more =
        (planner->round.moving != 0)
            ? tg_min(TG_EXTRA_ITERATIONS * pace->optimising, TG_ITERATING_SHARE * pace->certifying)
            : TG_ZERO;
    const tg_real first =
        (TG_ONE + pace->slack) *
        (preparing_work(guard) + (iterating ? tg_max(more, pace->optimising) : TG_ZERO));
    const tg_real certifying = TG_CERTIFICATE_MARGIN * pace->certifying;
    const tg_real step = tg_max(pace->each_step, TG_ONE);
    /* Once a call has stored a plan, a round that the next has room for is left to that one. */
    const tg_real room =
        call->adopted ? tg_min(step, planner->meter.most - call->entry) : left_in_call(planner);
    int lead = 0;
    if (!((first + certifying) <= room)) {
        const tg_real looking = TG_RECEDING ? tg_looking_work() : TG_ZERO;
        const tg_real slowing = following ? following_work(planner, &guard->data) : TG_ZERO;
        const tg_real work = first + ((certifying * step) / tg_max(step - slowing, TG_ONE));
        const tg_real steps =
            (work - left_in_call(planner)) / tg_max(step - looking, TG_HALF * step);
        lead = (steps < (tg_real)TG_MOST_LEAD) ? ((int)tg_max(steps, TG_ZERO) + 1) : TG_MOST_LEAD;
    }
    return lead;
}

tg_real tg_spare_work(const tg_call *call, int steps) {
    const tg_planner *planner = call->context->planner;
    const tg_round *round = &planner->round;
    const tg_real slowing = (round->terms.from_box != 0)
                                ? TG_ZERO
                                : following_work(planner, &call->context->guard->data);
    return (left_in_call(planner) + ((tg_real)steps * (round->pace.each_step - slowing))) -
           (TG_CERTIFICATE_MARGIN * round->pace.certifying);
}
