/* The paper's enclosure: the Jacobian at the centre, and interval Hessians over the set's box. */
#include "tg_tape.h"

/* Evaluate over the set's box, or at its centre alone. */
static bool evaluate(const tg_tape *tape, const tg_set *set, bool box,
                     const tg_parameters *parameters, tg_interval *slot) {
    bool defined = true;
    for (int j = 0; j < TG_NZ; ++j) {
        slot[j] = box ? tg_iv_around(set->centre[j], set->radius[j]) : tg_iv_point(set->centre[j]);
    }
    for (int j = 0; j < TG_NP; ++j) {
        slot[TG_NZ + j] = tg_iv_around(parameters->value[j], tg_parameter_error(parameters, j));
    }
    /*@ loop unroll tape->instructions; */
    for (int i = 0; i < tape->instructions; ++i) {
        const tg_instruction *step = &tape->instruction[i];
        tg_interval value;
        if (step->op == TG_OP_SUM) {
            value = tg_iv_constant(step->offset);
            for (int t = step->a; t < (step->a + step->b); ++t) {
                const tg_term *term = &tape->term[t];
                value = tg_iv_add(value, tg_iv_mul(tg_iv_constant(term->weight), slot[term->slot]));
            }
        } else {
            value = tg_iv_apply(step->op, slot[step->a], slot[step->b]);
        }
        slot[step->result] = value;
        defined = defined && tg_iv_defined(value);
    }
    return defined;
}

/* The value and the Jacobian at the centre; the error starts as their rounding. */
static bool linearise(const tg_function *function, const tg_set *set,
                      const tg_parameters *parameters, tg_interval *slot, tg_form *result) {
    const int *output = function->first->output;
    const bool defined = evaluate(function->first, set, false, parameters, slot);
    for (int i = 0; i < function->results; ++i) {
        for (int j = 0; j < TG_WIDTH; ++j) {
            result[i].slope[j] = TG_ZERO;
        }
        result[i].centre = tg_iv_mid(slot[output[i]]);
        result[i].error = tg_iv_radius_about(slot[output[i]], result[i].centre);
        result[i].size = TG_ZERO;
    }
    for (int n = 0; n < function->jacobians; ++n) {
        const tg_entry *entry = &function->jacobian[n];
        const tg_interval slope = slot[output[function->results + n]];
        tg_form *form = &result[entry->result];
        form->slope[entry->i] = tg_iv_mid(slope);
        form->error += tg_iv_radius_about(slope, form->slope[entry->i]) * set->radius[entry->i];
        form->size += tg_abs(form->slope[entry->i]) * set->radius[entry->i];
    }
    return defined;
}

/* Algorithm 4: the remainder of result i is at most gamma' max|H_i| gamma / 2. */
bool tg_lagrange_remainder(const tg_function *function, const tg_set *set,
                           const tg_parameters *parameters, tg_interval *slot, tg_form *result) {
    const tg_real *gamma = set->radius;
    const bool at_centre = linearise(function, set, parameters, slot, result);
    const bool over_box = evaluate(function->second, set, true, parameters, slot);
    for (int n = 0; n < function->hessians; ++n) {
        const tg_entry *entry = &function->hessian[n];
        const tg_interval hessian = slot[function->second->output[function->results + n]];
        const tg_real once = tg_above(tg_iv_radius_about(hessian, TG_ZERO) * gamma[entry->i]);
        const tg_real term = once * gamma[entry->j];
        const tg_real half = TG_HALF * term;
        const tg_real share = (entry->i == entry->j) ? half : term;
        result[entry->result].error += share;
    }
    for (int i = 0; i < function->results; ++i) {
        result[i].error = tg_pad(result[i].error, (TG_NZ * TG_NZ) + TG_NZ + 2);
        result[i].size = tg_pad(result[i].size, TG_NZ + 1);
        result[i].spread = result[i].size;
        result[i].range = tg_iv(-TG_INF, TG_INF);
    }
    return at_centre && over_box;
}
