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
#define TG_ARE_TERMS(terms) \subset((terms)[0 .. TG_NCONST - 1].firm, (0 .. 1))
#else
#define TG_ARE_TERMS(terms) (0 == 0)
#endif

#define TG_IS_TUBE(tube) (\valid_read((tube)->data) && \valid((tube)->work) && \
    (tube)->set.generator == &(tube)->work->generator[0] && (tube)->set.frame == \null && \
    0 <= (tube)->start <= TG_N && 0 <= (tube)->set.count <= TG_MOST_COLUMNS && \
    TG_IS_BOOL((tube)->set.overflowed) && TG_IS_BOOL((tube)->set.sharp) && \
    TG_IS_BOOL((tube)->set.slight) && TG_IS_BOOL((tube)->set.bare) && \
    TG_ARE_TERMS((tube)->set.present) && TG_ARE_TERMS((tube)->set.earlier))

/* The last row of the data that has dynamics. */
#define TG_LAST_LAW (TG_LOOPS ? TG_STANDING : (TG_N - 1))

/*@ requires \valid(tube) && TG_IS_TUBE(tube) && 0 <= leg->step <= TG_N;
    requires \valid(leg->lower + (0 .. TG_NY - 1)) && \valid(leg->upper + (0 .. TG_NY - 1));
    requires TG_READS(leg->lower, TG_NY) && TG_READS(leg->upper, TG_NY);
    requires leg->law == \null ==> !TG_LOOPS && leg->row == TG_N && onward == 0;
    requires leg->law != \null ==> 0 <= leg->row <= TG_LAST_LAW && TG_READS(leg->law->x, TG_NX) &&
        TG_READS(leg->law->u, TG_NU) && TG_READS(leg->law->gain, TG_NU);
    assigns \result, TG_MOVING(tube), leg->lower[0 .. TG_NY - 1], leg->upper[0 .. TG_NY - 1] \from \nothing;
    ensures 0 <= \result <= 1 && TG_IS_TUBE(tube); */
bool tg_extend_tube(tg_tube *tube, const tg_leg *leg, bool onward);

/* Any number of steps. */
/*@ assigns TG_MOVING(tube) \from \nothing;
    ensures TG_IS_TUBE(tube); */
void tg_any_steps(tg_tube *tube);
/* clang-format on */

#endif
