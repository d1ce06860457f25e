/* Values that stand for all others, in Frama-C's Eva. */
#ifndef TG_ANYTHING_H
#define TG_ANYTHING_H

#include "__fc_builtin.h"
#include "tg_contracts.h"

#define TG_ANY_BYTES(object) Frama_C_make_unknown((char *)&(object), sizeof(object))
#define TG_ANY_INT Frama_C_interval(INT_MIN, INT_MAX)
#define TG_ANY_BETWEEN(least, most) Frama_C_interval((least), (most))
#define TG_OR_NULL(pointer) (TG_ANY_INT ? (pointer) : NULL)

/* An array that may hold any bytes, and to which a write is an alarm. Eva takes each floating-point
 * number in an undefined object to be finite, so the object is one of bytes. */
#define TG_UNKNOWN(type, name, count)                                                              \
    extern const unsigned char name##_bytes[sizeof(type) * (count)];                               \
    static const type *const name = (const type *)name##_bytes

TG_UNKNOWN(tg_real, tg_any_real, 1);
TG_UNKNOWN(tg_real, tg_any_measurement, TG_READINGS);
TG_UNKNOWN(tg_real, tg_any_start, TG_NM);
TG_UNKNOWN(tg_real, tg_any_state, TG_NX);
TG_UNKNOWN(tg_real, tg_any_input, TG_NU);
TG_UNKNOWN(tg_plan, tg_any_plan, 1);

/* The members that sensors add to a tg_start. */
#if TG_SENSORS > 0
#define TG_ANY_ESTIMATE(data) TG_OR_NULL(&(data)->estimate), tg_any_plan->initial
#else
#define TG_ANY_ESTIMATE(data)
#endif

#endif
