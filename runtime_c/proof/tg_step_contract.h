/* What the certifier asks of one step of a tube. Its analysis shows that each call meets
 * `requires`, and takes all that is assigned to be arbitrary afterwards. The step's analysis shows
 * `ensures`. */
#ifndef TG_STEP_CONTRACT_H
#define TG_STEP_CONTRACT_H

#include "reach/tg_tube.h"
#include "tg_contracts.h"

/* Where the bytes of a tube lie that are not its four pointers. */
enum {
    TG_BEFORE_FROM = offsetof(tg_tube, set),
    TG_BEFORE_TO = offsetof(tg_tube, set.generator) - 1,
    TG_AFTER_FROM = offsetof(tg_tube, set.frame) + sizeof(void *),
    TG_AFTER_TO = sizeof(tg_tube) - 1
};

/* clang-format off */
#define TG_MOVING(tube) *(tube)->work, ((char *)(tube))[TG_BEFORE_FROM .. TG_BEFORE_TO], \
    ((char *)(tube))[TG_AFTER_FROM .. TG_AFTER_TO]

#define TG_IS_BOOL(b) (0 <= (b) <= 1)
#if TG_NCONST > 0
#define TG_ARE_BOUNDS(bounds) \subset((bounds)[0 .. TG_NCONST - 1].fixed, (0 .. 1))
#else
#define TG_ARE_BOUNDS(bounds) (0 == 0)
#endif

#if TG_SENSORS > 0
#define TG_OBSERVES(law) \valid_read((law)->observer)
#else
#define TG_OBSERVES(law) (0 == 0)
#endif

#define TG_IS_TUBE(tube) (\valid_read((tube)->data) && \valid((tube)->work) && \
    (tube)->set.generator == &(tube)->work->generator[0] && (tube)->set.frame == \null && \
    0 <= (tube)->start <= TG_N && 0 <= (tube)->set.count <= TG_MOST_COLUMNS && \
    TG_IS_BOOL((tube)->set.overflowed) && TG_IS_BOOL((tube)->set.sharp) && \
    TG_ARE_BOUNDS((tube)->set.present) && TG_ARE_BOUNDS((tube)->set.earlier))

/* The last row of the data that has dynamics. */
#define TG_LAST_LAW (TG_LOOPS ? TG_LAST_STANDING : (TG_N - 1))

/*@ requires \valid(tube) && TG_IS_TUBE(tube) && 0 <= sample->step <= TG_N;
    requires \valid(sample->lower + (0 .. TG_NY - 1)) && \valid(sample->upper + (0 .. TG_NY - 1));
    requires TG_READS(sample->lower, TG_NY) && TG_READS(sample->upper, TG_NY);
    requires sample->path == \null || \valid(sample->path);
    requires sample->law == \null ==> !TG_LOOPS && sample->row == TG_N && onward == 0;
    requires sample->law != \null ==> 0 <= sample->row <= TG_LAST_LAW && TG_READS(sample->law->x, TG_NX) &&
        TG_READS(sample->law->u, TG_NU) && TG_READS(sample->law->gain, TG_NU) && TG_OBSERVES(sample->law);
    assigns \result, TG_MOVING(tube), sample->lower[0 .. TG_NY - 1], sample->upper[0 .. TG_NY - 1],
        *sample->path \from \nothing;
    ensures 0 <= \result <= 1 && TG_IS_TUBE(tube); */
bool tg_extend_tube(tg_tube *tube, const tg_sample *sample, bool onward);

/* Any number of steps. */
/*@ assigns TG_MOVING(tube) \from \nothing;
    ensures TG_IS_TUBE(tube); */
void tg_any_steps(tg_tube *tube);
/* clang-format on */

#endif
