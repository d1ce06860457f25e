/* What sensors and an observer add to the loop of tg_response.h, whose own gain is then zero. With
 * q the observer's state, the law is
 *
 *     (du, dq') = (0, drift) + the observer's gain (dq, dy) + r,    dy = sensed dx + s,
 *
 * where each |s[i]| <= noise[i]. Without sensors, macros stand in. */
#ifndef TG_SENSED_LOOP_H
#define TG_SENSED_LOOP_H

#include "tg_tube.h"

#if TG_SENSORS > 0
/* Whether the law has no gain on a sensor that the loop leaves out. Nothing bounds its reading. */
bool tg_reads_only_loop(const tg_observer *observer);

/* After tg_set_origin: linearise the sensors over the tube's set, and give the model that law. */
void tg_set_sensed_origin(const tg_tube *tube, const tg_law *law);

/* Give the model the noise that covers the readings over the polytope `set`. Any noise is sound. */
void tg_fit_noise(const tg_tube *tube, const tg_set *set);

/* After tg_find_excess: bound r for the inputs and the observer. */
void tg_find_sensed_excess(const tg_tube *tube, const tg_set *set, const tg_law *law,
                           const tg_real reach[TG_NG], tg_real excess[TG_NG]);

/* Express the rows' inputs, and their observer of one step later, by the states and the observer.
 * `fresh` gains what the noise adds. */
void tg_pass_sensed_law(tg_loop_work *work, tg_real fresh[TG_FACE_LANES]);

/* What underflow in the readings' rows can do, while each |dz[j]| <= reach[j]. */
tg_real tg_sensed_floor(const tg_linear_model *model, const tg_real reach[TG_NG]);

/* Keep the observer's rows for the next tg_pass_sensed_law. */
static inline void tg_defer_observer(tg_response *response) {
    (void)memcpy(response->later, &response->row[TG_OBSERVER], sizeof response->later);
}
#else
#define tg_reads_only_loop(observer) true
#define tg_set_sensed_origin(tube, law) ((void)0)
#define tg_fit_noise(tube, set) ((void)0)
#define tg_find_sensed_excess(tube, set, law, reach, excess) ((void)0)
#define tg_pass_sensed_law(work, fresh) ((void)0)
#define tg_defer_observer(response) ((void)0)
#endif

#endif
