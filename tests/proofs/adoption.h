/* The plan that is stored is the one that the certifier has called valid, for the data as they are.
 *
 * Two writes are left out here: the certifier's to the plan that it judges, and the assignment of
 * the candidate to the stored plan, which supervisor.py replaces by TG_STORE. What remains writes
 * to neither the candidate, the stored plan nor the data, but for what tg_note_certificate notes.
 */
#include "supervisor.h"

/* clang-format off */

/* The certifier's latest verdict, and the plan and the data that it is about. */
/*@ ghost extern int said_valid, said_step; */
/*@ ghost extern const tg_plan *said_of; */
/*@ ghost extern const tg_data *said_for; */

/*@ assigns *work, said_valid, said_step, said_of, said_for;
    ensures said_valid == \result.valid && said_step == \result.step;
    ensures said_of == plan && said_for == data; */
tg_verdict tg_error_sets(const tg_data *data, tg_plan *plan, const tg_start *start,
                         bool sharp, tg_certifier_work *work);

/* Whether the candidate has been stored, and the last row that its verdict covered. */
/*@ ghost extern int stored, stored_rows; */

#define TG_SHORTENS (TG_RECEDING && !TG_LOOPS)

/*@ requires valid: said_of == candidate && said_for == &guard->data && (said_valid != 0 || TG_SHORTENS);
    assigns stored, stored_rows;
    ensures stored == 1 && stored_rows == (said_valid != 0 ? TG_N : said_step - 1); */
void tg_store_candidate(tg_guard *guard, const tg_plan *candidate);

#define TG_STORE tg_store_candidate(guard, &planner->candidate)

#if TG_CHECKSUMS
#define TG_SEALS(m) , (m).checksum[0 .. TG_PARTS - 1]
#else
#define TG_SEALS(m)
#endif

#if TG_LOOPS
#define TG_NOTED(m) , (m).window.ahead, (m).window.own[0 .. 1], (m).plan.step

/*@ assigns \nothing; */
bool tg_is_covered(const tg_data *data, int k);
#elif TG_RECEDING
#define TG_NOTED(m) , (m).window.ahead, (m).plan.step
#else
#define TG_NOTED(m)
#endif

#if TG_RECEDING
#define TG_PROMISED(m) (m).window.ahead

/*@ assigns guard->window.ahead TG_SEALS(*guard) TG_NOTED(*guard);
    ensures guard->window.ahead == last; */
void tg_note_certificate(tg_guard *guard, int last);
#else
#define TG_PROMISED(m) TG_N

/*@ assigns \nothing; */
void tg_note_certificate(tg_guard *guard, int last);
#endif

#if TG_RANGES > 0
#define TG_UNREAD(m) , (m).unread.step
#else
#define TG_UNREAD(m)
#endif

#if TG_SENSORS > 0
#define TG_OBSERVED(m) , (m).sensing.observer[0 .. TG_NOBS - 1]

/*@ assigns guard->sensing.observer[0 .. TG_NOBS - 1]; */
void tg_start_observer(tg_guard *guard);
#else
#define TG_OBSERVED(m)
#endif

#if TG_RESUMABLE
#define TG_DROPPED(c) , (c)->deferred.state.stage, (c)->deferred.state.home, (c)->deferred.outcome
#else
#define TG_DROPPED(c)
#endif

#define TG_GUARD controller->guard
#define TG_ADOPTED (terms.wanted != 0 && \result.valid != 0)

/*@ requires stored == 0;
    assigns said_valid, said_step, said_of, said_for, stored, stored_rows, controller->planner.shared.certifier,
        TG_GUARD.before_plan[0 .. TG_NU - 1],
        TG_GUARD.certified, TG_GUARD.on_track, TG_GUARD.breached, TG_GUARD.best_effort,
        TG_GUARD.sharp TG_SEALS(TG_GUARD) TG_NOTED(TG_GUARD) TG_UNREAD(TG_GUARD)
        TG_OBSERVED(TG_GUARD) TG_DROPPED(controller);
    ensures promise: TG_ADOPTED ==> stored != 0 && TG_PROMISED(TG_GUARD) <= stored_rows;
    ensures otherwise: !TG_ADOPTED ==> stored == 0 &&
        TG_PROMISED(TG_GUARD) == \old(TG_PROMISED(TG_GUARD)) &&
        TG_GUARD.certified == \old(TG_GUARD.certified) &&
        TG_GUARD.on_track == \old(TG_GUARD.on_track); */
static tg_verdict adopt_if_valid(tg_controller *controller, const tg_real previous[TG_NU],
                                 tg_adoption terms);
/* clang-format on */
