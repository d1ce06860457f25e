/* With sensors: an estimate that is only a guess gives neither a guarantee nor an alarm. */
#include "supervisor.h"

#include "reach/tg_estimator.h"

/* clang-format off */

/*@ assigns data->estimate; */
void tg_box_estimate(tg_data *data, const tg_state_set *states);

/*@ assigns \nothing; */
static inline bool tg_all_finite(const tg_real *a, int count);

/*@ assigns \nothing; */
static inline tg_real tg_pad(tg_real a, int roundings);

/*@ assigns \nothing; */
static inline int tg_step_of(const tg_guard *guard, int k);

/*@ assigns guard->alarm; */
static inline void tg_count_evidence(tg_guard *guard, int step, int state);

#define TG_DOUBTED (guard->sensing.doubted != 0)

/* A plan may have started from the guess, so it does not outlast the doubt. Without a reading of
 * the whole state, only a plan that holds can spare the doubt. */
/*@ ensures outlasts: \old(TG_DOUBTED) && !TG_DOUBTED ==> !holds(guard);
    ensures guess: !TG_DIRECT && (\old(TG_DOUBTED) || !\old(holds(guard))) ==> TG_DOUBTED; */
static void start_afresh(tg_guard *guard, int k);

/*@ ensures lost: TG_DOUBTED && !holds(guard);
    ensures silent: \old(TG_DOUBTED) ==> \result == 0 && guard->alarm.count == \old(guard->alarm.count); */
static bool note_refutation(tg_guard *guard, int k, int sensor);
/* clang-format on */
