/* Running a tape over a set, in affine arithmetic. The rules are in arith/, but for the parts of
 * the product's and the kink's that read the set's generators. */
#include "tg_tape.h"

#include "../arith/tg_table.h"

#if TG_LAYERS > 0
#include "tg_layer.h"
#endif

/* With both offsets scaled by their radii, to s and t: bounds on (s + t)^2 / 4 and (s - t)^2 / 4,
 * which are at most 1. Only the share `effect` of what that gains is taken. */
static void quarter_squares(const tg_set *set, const tg_form *a, const tg_form *b, tg_real effect,
                            tg_real quarter[2]) {
    const tg_real p = TG_ONE / tg_form_radius(a);
    const tg_real q = TG_ONE / tg_form_radius(b);
    tg_form both[2];
    for (int i = 0; i < 2; ++i) {
        tg_form_combine(&both[i], set->floor, TG_ZERO, p, a, (i == 0) ? q : -q, b, TG_ZERO);
    }
    const tg_real *const slope[2] = {both[0].slope, both[1].slope};
    const tg_real size[2] = {both[0].size, both[1].size};
    tg_set_spreads(set, slope, size, 2, quarter);
    for (int i = 0; i < 2; ++i) {
        const tg_real most = quarter[i] + both[i].error;
        const tg_real bound = tg_min(tg_pad(TG_REAL(0.25) * most * most, 4), TG_ONE);
        quarter[i] = bound + ((TG_ONE - effect) * (TG_ONE - bound));
    }
}

/* The product of the offsets is (s + t)^2 / 4 - (s - t)^2 / 4, so operands that move together give
 * it one sign. That takes two passes over the generators, and is phased in as the remainder
 * matters. */
static void product(tg_form *out, const tg_set *set, const tg_form *a, const tg_form *b, bool quick,
                    tg_certifier_work *work) {
    const tg_real most = tg_form_radius(a) * tg_form_radius(b);
    const tg_real linear =
        (tg_abs(b->centre) * tg_form_radius(a)) + (tg_abs(a->centre) * tg_form_radius(b));
    tg_real centre = a->centre * b->centre;
    tg_real remainder = most + (TG_ROUND * tg_abs(centre));
    /* The inverse of a larger radius might be flushed to zero. */
    const bool scalable = (TG_TINY * (tg_form_radius(a) + tg_form_radius(b))) < TG_ONE;
    const tg_real small = (set->sharp ? TG_SHARP_SHARE : TG_SMALL_PRODUCT) * linear;
    if (!quick && (most > small) && scalable) {
        const tg_real effect = tg_min((most / small) - TG_ONE, TG_ONE);
        tg_real quarter[2];
        quarter_squares(set, a, b, effect, quarter);
        TG_TALLY(work, tg_passes_work(set, 2) + TG_RATE_COMBINING);
        const tg_real up = quarter[0];
        const tg_real down = quarter[1];
        remainder = (TG_HALF * (up + down) * most) +
                    (TG_TWO * TG_ROUND * (tg_abs(centre) + (TG_REAL(6.0) * most)));
        centre += TG_HALF * (up - down) * most;
    }
    tg_form_combine(out, set->floor, centre, b->centre, a, a->centre, b, remainder);
}

/* max(a, sign b). Two operands that move together differ by less than their ranges allow. That
 * takes a pass over the generators, and matters only if the ranges overlap and both vary. */
static void kink(tg_form *out, const tg_set *set, const tg_form *a, tg_real sign, const tg_form *b,
                 tg_certifier_work *work) {
    tg_interval gap = tg_iv_add(tg_form_range(a), tg_iv_scale(-sign, tg_form_range(b)));
    const tg_real least = tg_min(tg_min(a->spread, b->spread), tg_min(gap.hi, -gap.lo));
    if ((a != b) && (least > (TG_SHARP_SHARE * (gap.hi - gap.lo)))) {
        const tg_real centre = a->centre - (sign * b->centre);
        tg_form difference;
        tg_form_combine(&difference, set->floor, centre, TG_ONE, a, -sign, b,
                        TG_ROUND * tg_abs(centre));
        difference.spread = tg_set_spread(set, difference.slope, difference.size);
        difference.range = gap;
        TG_TALLY(work, tg_passes_work(set, 1));
        gap = tg_form_range(&difference);
    }
    tg_form_max(out, set->floor, a, sign, b, gap);
}

/* The result's range by interval arithmetic, or the whole line if that is undefined. */
static tg_interval plain_range(const tg_instruction *step, const tg_term *term,
                               const tg_form *slot) {
    tg_interval range;
    if (step->op == TG_OP_SUM) {
        range = tg_iv_constant(step->offset);
        for (int t = step->a; t < (step->a + step->b); ++t) {
            range = tg_iv_add(range, tg_iv_mul(tg_iv_constant(term[t].weight),
                                               tg_form_range(&slot[term[t].slot])));
        }
    } else {
        range = tg_iv_apply(step->op, tg_form_range(&slot[step->a]), tg_form_range(&slot[step->b]));
    }
    return tg_iv_defined(range) ? range : tg_iv(-TG_INF, TG_INF);
}

/* Take the spreads of some results from the generators. It is sound for any slots. */
static void project(const tg_set *set, const tg_instruction *step, int count, tg_form *slot) {
    for (int first = 0; first < count; first += TG_BATCH) {
        const int rows = tg_within(count - first, 1, TG_BATCH);
        const tg_real *slope[TG_BATCH];
        tg_real size[TG_BATCH];
        tg_real spread[TG_BATCH];
        for (int i = 0; i < rows; ++i) {
            slope[i] = slot[step[first + i].result].slope;
            size[i] = slot[step[first + i].result].size;
        }
        tg_set_spreads(set, slope, size, rows, spread);
        for (int i = 0; i < rows; ++i) {
            tg_form *out = &slot[step[first + i].result];
            out->spread = tg_min(spread[i], out->spread);
        }
    }
}

void tg_load_arguments(const tg_set *set, const tg_parameters *parameters, tg_form slot[TG_FORMS]) {
    static const tg_real unit[2 * TG_WIDTH] = {[TG_WIDTH] = TG_ONE};
    for (int i = 0; i < (TG_NZ + TG_NP); ++i) {
        tg_form *a = &slot[i];
        const tg_real *slope = (i < TG_NZ) ? &unit[TG_WIDTH - i] : unit;
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
            tg_store(&a->slope[j], tg_load(&slope[j]));
        }
        if (i < TG_NZ) {
            a->centre = set->centre[i];
            a->error = TG_ZERO;
            a->size = set->radius[i];
        } else {
            a->centre = parameters->value[i - TG_NZ];
            a->error = tg_parameter_error(parameters, i - TG_NZ);
            a->size = TG_ZERO;
        }
        a->spread = a->size;
        a->range = tg_iv(-TG_INF, TG_INF);
    }
}

bool tg_run_tape(const tg_tape *tape, const tg_set *set, tg_passes passes,
                 tg_certifier_work *work) {
    tg_form *slot = work->form;
    tg_real total = TG_ZERO; /* It is finite only if every form is that must be. */
    /*@ loop unroll tape->instructions; */
    for (int i = 0; i < tape->instructions; ++i) {
        const tg_instruction *step = &tape->instruction[i];
        tg_form *out = &slot[step->result];
        if (step->op == TG_OP_SUM) {
            tg_form_sum(out, set->floor, step->offset, &tape->term[step->a], step->b, slot);
#if TG_LAYERS > 0
        } else if (step->op == TG_OP_LAYER) {
            if (step->b == 0) {
                tg_form_layer(step, set, slot);
            }
#endif
        } else if (step->op == TG_OP_MUL) {
            product(out, set, &slot[step->a], &slot[step->b], passes != TG_ALL_PASSES, work);
        } else if (step->op == TG_OP_SQ) {
            tg_form_square(out, set->floor, &slot[step->a]);
        } else if (TG_USES(TG_OP_SIN) && ((step->op == TG_OP_SIN) || (step->op == TG_OP_COS))) {
            tg_real sine;
            tg_real cosine;
            tg_libm_sincos(slot[step->a].centre, &sine, &cosine);
            const bool is_sine = step->op == TG_OP_SIN;
            tg_form_sinusoid(out, set->floor, &slot[step->a], is_sine ? sine : cosine,
                             is_sine ? cosine : -sine);
        } else if (TG_USES(TG_OP_MAX) && ((step->op == TG_OP_MAX) || (step->op == TG_OP_ABS))) {
            const tg_real sign = (step->op == TG_OP_MAX) ? TG_ONE : -TG_ONE;
            kink(out, set, &slot[step->a], sign, &slot[step->b], work);
        } else if (TG_IS(step->op, TG_OP_GATE)) {
            tg_form_gate(out, set->floor, &slot[step->a], &slot[step->b]);
#if TG_TABLES > 0
        } else if (step->op == TG_OP_TABLE) {
            const tg_real terms =
                tg_form_table(out, set->floor, &tg_tables[step->b], &tape->term[step->a], slot);
            TG_TALLY(work, TG_RATE_CELL_TERM * terms);
            (void)terms;
#endif
        } else {
            const bool filled =
                tg_form_fast(out, set->floor, step->op, &slot[step->a], &slot[step->b]);
            if (!filled || (TG_FAST_MAY_BE_WIDER && set->sharp)) {
                tg_form_smooth(out, set->floor, step->op, &slot[step->a], &slot[step->b],
                               TG_FAST_MAY_BE_WIDER && filled);
                TG_TALLY(work, (step->a == step->b) ? TG_RATE_UNARY : TG_RATE_BINARY);
            }
        }
        if ((step->projected > 0) && !(TG_WIDE && (passes == TG_NO_PASSES))) {
            project(set, &tape->instruction[(i + 1) - (int)step->projected], (int)step->projected,
                    slot);
            TG_TALLY(work, tg_passes_work(set, (int)step->projected));
        }
        const bool skipped = (TG_LAYERS > 0) && (step->ranged == TG_RANGED_IF_SHARP) && !set->sharp;
        if ((step->ranged != TG_NEVER_RANGED) && !skipped) {
            out->range = plain_range(step, tape->term, slot);
        }
        const tg_real magnitude = (tg_abs(out->centre) + out->error) + out->size;
        if (TG_USES(TG_OP_GATE) && step->conditional) {
            /* Every rule passes this NaN on, up to a gate that is closed. */
            out->error = tg_finite(magnitude) ? out->error : TG_NAN;
        } else {
            total += magnitude;
        }
    }
    return tg_finite(total);
}

bool tg_enclose_by_forms(const tg_function *function, const tg_set *set,
                         const tg_parameters *parameters, tg_certifier_work *work,
                         tg_form *result) {
    tg_form *slot = work->form;
    tg_load_arguments(set, parameters, slot);
    const bool defined = tg_run_tape(function->value, set, TG_ALL_PASSES, work);
    for (int i = 0; i < function->results; ++i) {
        result[i] = slot[function->value->output[i]];
    }
    return defined;
}
