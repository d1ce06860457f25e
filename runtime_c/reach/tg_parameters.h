/* What the certifier takes a row's parameters to be. */
#ifndef TG_PARAMETERS_H
#define TG_PARAMETERS_H

#include "tg_model.h"

/* Each parameter is within `radius` of `value`, besides that value's rounding. It may vary there.
 */
typedef struct {
#if TG_RANGES > 0
    tg_real value[TG_NP];
    tg_real radius[TG_NP];
#else
    const tg_real *value;
    const tg_real *radius; /* NULL for none */
#endif
#if TG_CONTINUOUS
    tg_fineness fineness;
#endif
} tg_parameters;

/* The parameters in row k of the data. Only a row with dynamics has a leeway, which counts if asked
 * for. Then a parameter with a range has all that it can reach in that step, and otherwise all that
 * it can have at the sample. */
#if TG_RANGES > 0
tg_parameters tg_parameters_at(const tg_data *data, int k, bool with_leeway);
#else
static inline tg_parameters tg_parameters_at(const tg_data *data, int k, bool with_leeway) {
    tg_parameters parameters;
    parameters.value = data->parameter[k];
    parameters.radius = with_leeway ? data->leeway[k].parameter : NULL;
#if TG_CONTINUOUS
    parameters.fineness = data->fineness;
#endif
    return parameters;
}
#endif

static inline tg_real tg_parameter_error(const tg_parameters *parameters, int j) {
#if TG_RANGES > 0
    const tg_real radius = parameters->radius[j];
#else
    const tg_real radius = (parameters->radius != NULL) ? parameters->radius[j] : TG_ZERO;
#endif
    return tg_pad((TG_ROUND * tg_abs(parameters->value[j])) + radius, 2);
}

#endif
