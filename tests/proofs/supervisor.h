/* The guard's contract, for WP. No bit flips meanwhile, and the caller's objects do not
 * overlap. A function without `assigns` may write anything. */
#include "include/tg_api.h"

/* clang-format off */

/* The comparison of C, in which NaN is not at most anything. */
#if TG_SINGLE
#define TG_LE \le_float
#define TG_EQ \eq_float
#else
#define TG_LE \le_double
#define TG_EQ \eq_double
#endif

/* Only tg_clamp is proved in IEEE arithmetic. The others move its result about, and are proved for
 * any meaning of `admits` that does not tell equal numbers apart. */
#ifdef TG_IEEE
/*@ // Nothing is asked under limits that are out of order, or NaN. The setters refuse those.
    predicate admits(tg_real lower, tg_real upper, tg_real u) =
        TG_LE(lower, upper) ==> TG_LE(lower, u) && TG_LE(u, upper); */
#define TG_ALIKE \forall tg_real a1, a2; TG_EQ(a1, a2) && admits(lower, upper, a1) ==> admits(lower, upper, a2)
#else
#define TG_ALIKE 0 == 0
/*@ axiomatic Admits { predicate admits(tg_real lower, tg_real upper, tg_real u); } */
#endif

/*@ predicate holds(tg_guard *m) = m->certified != 0 && m->on_track != 0;

    // Arbitrary, so that what is shown of this input is shown of each.
    axiomatic Any {
        logic integer I;
        axiom an_input: 0 <= I < TG_NU;
    }

    predicate admitted(tg_guard *m, integer k, tg_real u) =
        admits(m->data.lower[k][TG_NX + I], m->data.upper[k][TG_NX + I], u);

    // The row of the step that has just begun, or of a guard's last.
    logic integer row(tg_guard *m) = \max(0, \min(m->step - 1, TG_N - 1)); */

#include "guard/tg_adopt.h"

/* Taken on trust: what these may write. A check writes nothing if no bit has flipped and every
 * write was sealed, which the C tests show. */

#if TG_CHECKSUMS
/*@ assigns \nothing; */
bool tg_check_parts(tg_guard *guard, int first, int last);

/*@ assigns guard->checksum[0 .. TG_PARTS - 1]; */
void tg_protect_parts(tg_guard *guard, int first, int last);
#endif

/* Helpers */

/*@ assigns \nothing; */
static inline tg_real tg_abs(tg_real a);

/*@ assigns \nothing; */
static inline bool tg_finite(tg_real a);

/*@ assigns \nothing;
    ensures within: admits(lower, upper, \result);
    ensures alike: TG_ALIKE; */
static inline tg_real tg_clamp(tg_real a, tg_real lower, tg_real upper);

/*@ assigns \nothing;
    ensures least <= most ==> \result == \max(least, \min(count, most)); */
static inline int tg_within(int count, int least, int most);

/*@ assigns to[0 .. count - 1];
    ensures I < count && \separated(to + (0 .. count - 1), from + (0 .. count - 1)) ==>
        to[I] == \old(from[I]); */
static inline void tg_copy(tg_real *to, const tg_real *from, int count);

/*@ assigns \nothing;
    ensures \result != 0 <==> holds(guard); */
static inline bool tg_holds(const tg_guard *guard);

/*@ assigns \nothing; */
static inline int tg_steps_from(const tg_guard *guard, int k);

#if TG_PENDING > 0
/*@ assigns guard->sent[0 .. TG_PENDING + TG_NU - 1]; */
void tg_note_sent(tg_guard *guard, const tg_real u[TG_NU]);
#else
/*@ assigns \nothing; */
static inline void tg_note_sent(const tg_guard *guard, const tg_real u[TG_NU]);
#endif

/* The returned input is within the limits of its step. A controller that is not ready has none, and
 * gives no guarantee. */

#define TG_GIVEN controller != \null && result != \null && \separated(controller, result)
#define TG_WITHIN admitted(&controller->guard, row(&controller->guard), result->u[I])
#define TG_VOID (result->guaranteed == 0)
#if TG_SENSORS > 0
#define TG_NO_GUESS (TG_VOID || guard->sensing.doubted == 0)
#else
#define TG_NO_GUESS 0 == 0
#endif
#define TG_READY_OR_NOT controller != \null ==> \result == TG_OK || \result == TG_ERROR_NOT_READY

/*@ requires \separated(u + (0 .. TG_NU - 1), guard) && 0 <= k < TG_N;
    assigns u[0 .. TG_NU - 1];
    ensures admitted(guard, k, u[I]); */
static void make_safe(const tg_guard *guard, int k, tg_real u[TG_NU]);

/*@ ensures TG_READY_OR_NOT; */
tg_error tg_check_ready(const tg_controller *controller);

/*@ ensures controller != \null ==> \result == error || \result == TG_ERROR_NOT_READY; */
static inline tg_error tg_leave(const tg_controller *controller, tg_error error);

/*@ ensures TG_READY_OR_NOT; */
tg_error tg_enter(tg_controller *controller);

/*@ ensures TG_READY_OR_NOT; */
static tg_error prepare_to_act(tg_controller *controller);

/*@ requires TG_GIVEN;
    ensures within: \result != TG_ERROR_NOT_READY ==> TG_WITHIN;
    ensures unready: \result == TG_ERROR_NOT_READY ==> TG_VOID; */
tg_error tg_act(tg_controller *controller, const tg_real x[TG_NM], tg_result *result);

/* For end_step and end_filter, whose arguments' types are private to their file. */
#define TG_ENDS_SAFELY requires TG_GIVEN; ensures within: TG_WITHIN || (\result != TG_OK && TG_VOID);

/*@ requires TG_GIVEN;
    ensures within: TG_WITHIN || (\result != TG_OK && TG_VOID); */
tg_error tg_step(tg_controller *controller, const tg_real x[TG_NM], const tg_budget *budget,
                 tg_result *result);

/*@ requires TG_GIVEN;
    ensures within: TG_WITHIN || (\result != TG_OK && TG_VOID); */
tg_error tg_filter(tg_controller *controller, const tg_real x[TG_NM], const tg_real wish[TG_NU],
                   const tg_budget *budget, tg_result *result);

/*@ requires TG_GIVEN;
    ensures within: TG_WITHIN || (\result != TG_OK && TG_VOID); */
tg_error tg_filter_smooth(tg_controller *controller, const tg_real x[TG_NM],
                          const tg_real wish[TG_NU], tg_real smooth, const tg_budget *budget,
                          tg_result *result);

/* An uncertified plan is stored only once the guarantee is lost, and with both flags clear. The
 * assertions are in supervisor.py. */
#define TG_CLEARED (guard->certified == 0 && guard->on_track == 0)
/* clang-format on */
