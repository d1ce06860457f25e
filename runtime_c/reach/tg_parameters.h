/* What the certifier takes a row's parameters to be. */
#ifndef TG_PARAMETERS_H
#define TG_PARAMETERS_H

#include "tg_model.h"

/* Each parameter is within `radius` of `value`, besides that value's rounding. */
typedef struct {
    const tg_real *value;
    const tg_real *radius; /* NULL for none */
#if TG_CONTINUOUS
    tg_fineness fineness;
#endif
} tg_parameters;

/* The parameters in row k of the data. Only a row with dynamics has a leeway, which counts if asked
 * for. */
static inline tg_parameters tg_parameters_at(const tg_data *data, int k, bool with_leeway) {
    tg_parameters parameters;
    parameters.value = data->parameter[k];
    parameters.radius = with_leeway ? data->leeway[k].parameter : NULL;
#if TG_CONTINUOUS
    parameters.fineness = data->fineness;
#endif
    return parameters;
}

static inline tg_real tg_parameter_error(const tg_parameters *parameters, int j) {
    const tg_real radius = (parameters->radius != NULL) ? parameters->radius[j] : TG_ZERO;
    return tg_pad((TG_ROUND * tg_abs(parameters->value[j])) + radius, 2);
}

#endif
