/* The tight enclosure. Each operation is linearised about its operands' centres, and its own
 * remainder and rounding are added to the result's error. A one-sided remainder moves the centre.
 */
#include "tg_lookup.h"
#include "tg_tape.h"
#include "tg_taylor.h"
#include "tg_vector.h"

/* A product's remainder is small beside its linear part up to this. */
#define TG_SMALL_PRODUCT TG_REAL(0.015625)

/* Only for these can the general rule have a smaller remainder than the shortcut. */
#define TG_RIVAL_RULES (TG_USES(TG_OP_TAN) || TG_USES(TG_OP_HYPOT))

static tg_real reach(const tg_form *a) {
    return a->spread + a->error; /* rounded once, which its users count */
}

static tg_interval range_of(const tg_form *a) {
    const tg_interval own = tg_iv_around(a->centre, tg_above(reach(a)));
    return tg_iv(tg_max(a->range.lo, own.lo), tg_min(a->range.hi, own.hi));
}

/* Set the bounds of a form whose slope is a sum of `terms` products. The arguments are the sums of
 * its operands' bounds, weighted alike, with the operation's own remainder added to `error`. */
static void finish(tg_form *out, const tg_set *set, int terms, tg_real size, tg_real spread,
                   tg_real error) {
    const tg_real slip = ((tg_real)(terms + 1) * TG_ROUND * size) + set->floor;
    out->size = tg_pad(size + slip, terms + 4);
    out->spread = tg_pad(spread + slip, terms + 4);
    out->error = tg_pad(error + slip, terms + 12);
    out->range = tg_iv(-TG_INF, TG_INF);
}

/* For a result that is within `rest` of centre + p (a - a.centre) + q (b - b.centre). */
static inline void combine(tg_form *restrict out, const tg_set *set, tg_real centre, tg_real p,
                           const tg_form *a, tg_real q, const tg_form *b, tg_real rest) {
    out->centre = centre;
    finish(out, set, 2, (tg_abs(p) * a->size) + (tg_abs(q) * b->size),
           (tg_abs(p) * a->spread) + (tg_abs(q) * b->spread),
           (tg_abs(p) * a->error) + (tg_abs(q) * b->error) + rest);
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_vector slope = tg_vector_zero();
        if (j < TG_NZ) { /* Without vectors, the padding needs no arithmetic. */
            slope = (p * tg_load(&a->slope[j])) + (q * tg_load(&b->slope[j]));
        }
        tg_store(&out->slope[j], slope);
    }
}

static void sum(tg_form *restrict out, const tg_set *set, tg_real offset, const tg_term *term,
                int terms, const tg_form *slot) {
    tg_vector slope[TG_WIDTH / TG_STRIDE];
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        slope[j / TG_STRIDE] = tg_vector_zero();
    }
    tg_real centre = offset;
    tg_real magnitude = tg_abs(offset);
    tg_real size = TG_ZERO;
    tg_real spread = TG_ZERO;
    tg_real error = TG_ZERO;
    for (int t = 0; t < terms; ++t) {
        const tg_form *a = &slot[term[t].slot];
        const tg_real w = term[t].weight;
        TG_UNROLL_SHORT
        for (int j = 0; j < TG_NZ; j += TG_STRIDE) {
            slope[j / TG_STRIDE] += w * tg_load(&a->slope[j]);
        }
        centre += w * a->centre;
        magnitude += tg_abs(w) * tg_abs(a->centre);
        size += tg_abs(w) * a->size;
        spread += tg_abs(w) * a->spread;
        error += tg_abs(w) * a->error;
    }
    TG_UNROLL_SHORT
    for (int j = 0; j < TG_WIDTH; j += TG_STRIDE) {
        tg_store(&out->slope[j], slope[j / TG_STRIDE]);
    }
    out->centre = centre;
    finish(out, set, terms, size, spread, error + ((tg_real)(terms + 2) * TG_ROUND * magnitude));
}

/* With both offsets scaled by their reach, to s and t: bounds on (s + t)^2 / 4 and (s - t)^2 / 4,
 * which are at most 1. Only the share `effect` of what that gains is taken. */
static void quarter_squares(const tg_set *set, const tg_form *a, const tg_form *b, tg_real effect,
                            tg_real quarter[2]) {
    const tg_real p = TG_ONE / reach(a);
    const tg_real q = TG_ONE / reach(b);
    tg_form both[2];
    for (int i = 0; i < 2; ++i) {
        combine(&both[i], set, TG_ZERO, p, a, (i == 0) ? q : -q, b, TG_ZERO);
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
static void product(tg_form *out, const tg_set *set, const tg_form *a, const tg_form *b,
                    bool quick) {
    const tg_real most = reach(a) * reach(b);
    const tg_real linear = (tg_abs(b->centre) * reach(a)) + (tg_abs(a->centre) * reach(b));
    tg_real centre = a->centre * b->centre;
    tg_real rest = most + (TG_ROUND * tg_abs(centre));
    /* The inverse of a larger reach might be flushed to zero. */
    const bool scalable = (TG_TINY * (reach(a) + reach(b))) < TG_ONE;
    const tg_real small = (set->sharp ? TG_SHARP_SHARE : TG_SMALL_PRODUCT) * linear;
    if (!quick && (most > small) && scalable) {
        const tg_real effect = tg_min((most / small) - TG_ONE, TG_ONE);
        tg_real quarter[2];
        quarter_squares(set, a, b, effect, quarter);
        const tg_real up = quarter[0];
        const tg_real down = quarter[1];
        rest = (TG_HALF * (up + down) * most) +
               (TG_TWO * TG_ROUND * (tg_abs(centre) + (TG_REAL(6.0) * most)));
        centre += TG_HALF * (up - down) * most;
    }
    combine(out, set, centre, b->centre, a, a->centre, b, rest);
}

static void square(tg_form *out, const tg_set *set, const tg_form *a) {
    const tg_real half = TG_HALF * tg_pad(reach(a) * reach(a), 3);
    const tg_real centre = (a->centre * a->centre) + half;
    combine(out, set, centre, a->centre, a, a->centre, a, half + (TG_TWO * TG_ROUND * centre));
}

/* With s = f(c) and r = f'(c): f(c + e) = s - s (1 - cos e) + r sin e. For |e| <= t,
 * 0 <= 1 - cos e <= min(t^2 / 2, 2), and sin e is within t^3 / 24 + t^5 / 120 of (1 - t^2 / 8) e,
 * which is Chebyshev's line for e - e^3 / 6. */
static void wave(tg_form *out, const tg_set *set, const tg_form *a, tg_real s, tg_real r) {
    const tg_real t = reach(a);
    const tg_real dip = tg_min(TG_ONE, TG_REAL(0.25) * tg_pad(t * t, 3));
    const tg_real lean = TG_ONE - (TG_REAL(0.125) * t * t);
    const tg_real cubic =
        tg_pad(t * t * t * (TG_REAL(5.0) + (t * t)) * TG_REAL(0.0083333333333333333), 32);
    const tg_real library = (TG_TWO * TG_LIBM_ERROR) * (tg_abs(s) + (tg_abs(r) * t));
    const tg_real rest =
        (((tg_abs(s) * dip) + (tg_abs(r) * cubic)) * (TG_ONE + (TG_TWO * TG_LIBM_ERROR))) +
        library + (TG_TINY * (TG_TWO + t + cubic));
    const bool far_out = tg_finite(a->centre) && (tg_abs(a->centre) > TG_LARGEST_ANGLE);
    if ((rest > TG_ONE) || far_out) {
        combine(out, set, TG_ZERO, TG_ZERO, a, TG_ZERO, a, TG_ONE);
    } else {
        combine(out, set, s - (s * dip), r * lean, a, TG_ZERO, a, rest);
    }
}

/* The commonest functions without interval arithmetic. Each is f(c + t) = v + slope t + e, with e
 * between 0 and 2 half, but for `besides`. `error` bounds the relative error of v, of the slope and
 * of both remainders. */
static inline void one_sided(tg_form *out, const tg_set *set, const tg_form *a, tg_real v,
                             tg_real slope, tg_real half, tg_real besides, tg_real error) {
    const tg_real most = tg_abs(v) + tg_abs(half) + besides + (tg_abs(slope) * reach(a));
    combine(out, set, v + half, slope, a, TG_ZERO, a, tg_abs(half) + besides + (error * most));
}

/* Between these, the cube of a size and of its inverse are normal numbers. */
#if TG_SINGLE
#define TG_LEAST_PLAIN TG_REAL(1e-12)
#define TG_MOST_PLAIN TG_REAL(1e12)
#else
#define TG_LEAST_PLAIN TG_REAL(1e-100)
#define TG_MOST_PLAIN TG_REAL(1e100)
#endif

static bool is_near(const tg_form *a, tg_real size) {
    return (size > TG_LEAST_PLAIN) && (size < TG_MOST_PLAIN) && (reach(a) < (TG_REAL(0.25) * size));
}

/* Each declines a wide or an extreme operand, which is then left to the general rule. */
static bool inverse(tg_form *out, const tg_set *set, const tg_form *a) {
    const bool plain = is_near(a, tg_abs(a->centre));
    if (plain) {
        const tg_real v = TG_ONE / a->centre;
        const tg_real q = reach(a) * tg_abs(v);
        const tg_real half = TG_HALF * v * tg_pad((q * q) / (TG_ONE - q), 12);
        one_sided(out, set, a, v, -(v * v), half, TG_ZERO, TG_REAL(4.0) * TG_ROUND);
    }
    return plain;
}

static bool exponential(tg_form *out, const tg_set *set, const tg_form *a) {
    const tg_real up = tg_min(a->range.hi - a->centre, reach(a));
    const tg_real down = tg_min(a->centre - a->range.lo, reach(a));
    const bool plain = (tg_abs(a->centre) < TG_REAL(60.0)) && (reach(a) < TG_HALF) &&
                       (tg_min(up, down) >= TG_ZERO);
    if (plain) {
        const tg_real t = tg_max(up, down);
        const tg_real v = tg_libm(TG_OP_EXP, a->centre);
        const tg_real bend =
            t * t * (TG_TWO + tg_libm(TG_OP_EXP, up)) * TG_REAL(0.16666666666666667);
        one_sided(out, set, a, v, v, TG_HALF * v * tg_pad(bend, 12), TG_ZERO,
                  TG_REAL(6.0) * TG_LIBM_ERROR);
    }
    return plain;
}

/* sqrt(c + t) = v + t / (2 v) - t^2 / (2 v (v + sqrt(c + t))^2). */
static bool root(tg_form *out, const tg_set *set, const tg_form *a) {
    const bool plain = is_near(a, a->centre);
    if (plain) {
        const tg_real v = tg_libm(TG_OP_SQRT, a->centre);
        const tg_real slope = TG_HALF / v;
        const tg_real q = reach(a) / (v + tg_libm(TG_OP_SQRT, a->centre - reach(a)));
        one_sided(out, set, a, v, slope, -TG_HALF * slope * tg_pad(q * q, 16), TG_ZERO,
                  TG_REAL(6.0) * TG_LIBM_ERROR);
    }
    return plain;
}

/* With s = tan t: tan(c + t) = v + (1 + v^2) (t + (s - t) + v s^2 / (1 - v s)). For |t| < 1/4,
 * |s - t| is at most 0.35 |t|^3. */
static bool tangent(tg_form *out, const tg_set *set, const tg_form *a) {
    const tg_real t = reach(a);
    const tg_real v = tg_libm(TG_OP_TAN, a->centre);
    const bool plain = (((TG_ONE + tg_abs(v)) * t) < TG_REAL(0.125)) && (tg_abs(v) < TG_REAL(1e3));
    if (plain) {
        const tg_real slope = TG_ONE + (v * v);
        const tg_real cubic = TG_REAL(0.35) * t * t * t;
        const tg_real s = t + cubic;
        const tg_real bend = tg_pad((s * s) / (TG_ONE - (tg_abs(v) * s)), 16);
        one_sided(out, set, a, v, slope, TG_HALF * v * slope * bend, slope * tg_pad(cubic, 8),
                  TG_REAL(12.0) * TG_LIBM_ERROR);
    }
    return plain;
}

/* An offset of s along the ray from the origin and t across it makes the distance v + s, and up to
 * t^2 / (2 (v + s)) more. */
static bool distance(tg_form *out, const tg_set *set, const tg_form *a, const tg_form *b) {
    const tg_real v = tg_libm_binary(TG_OP_HYPOT, a->centre, b->centre);
    const bool plain = is_near(a, v) && is_near(b, v) && (b->range.hi > TG_HUGE);
    if (plain) {
        const tg_real p = a->centre / v;
        const tg_real q = b->centre / v;
        const tg_real along = (tg_abs(p) * reach(a)) + (tg_abs(q) * reach(b));
        const tg_real across = (tg_abs(q) * reach(a)) + (tg_abs(p) * reach(b));
        const tg_real half = (TG_REAL(0.25) * across * across) / (v - along);
        combine(out, set, v + half, p, a, q, b, half + (TG_REAL(8.0) * TG_LIBM_ERROR * v));
    }
    return plain;
}

static bool shortcut(tg_form *out, const tg_set *set, tg_op op, const tg_form *a,
                     const tg_form *b) {
    bool done = false;
    if (TG_IS(op, TG_OP_EXP)) {
        done = exponential(out, set, a);
    } else if (a->range.hi <= TG_HUGE) {
        /* Its plain range may be the narrower. */
    } else if (op == TG_OP_INV) {
        done = inverse(out, set, a);
    } else if (TG_USES(TG_OP_SQRT) && ((op == TG_OP_SQRT) || (op == TG_OP_ROOT))) {
        done = root(out, set, a);
    } else if (TG_IS(op, TG_OP_HYPOT)) {
        done = distance(out, set, a, b);
    } else {
        done = TG_IS(op, TG_OP_TAN) && tangent(out, set, a);
    }
    return done;
}

/* For a result in line.value + line.slope . (a - p, b - q). */
static void from_line(tg_form *out, const tg_set *set, tg_line line, const tg_form *a, tg_real p,
                      const tg_form *b, tg_real q) {
    tg_interval value = line.value;
    if ((p != a->centre) || (q != b->centre)) {
        value =
            tg_iv_add(value, tg_iv_scale(line.slope[0], tg_iv_shift(tg_iv_point(a->centre), -p)));
        value =
            tg_iv_add(value, tg_iv_scale(line.slope[1], tg_iv_shift(tg_iv_point(b->centre), -q)));
    }
    const tg_real centre = tg_iv_mid(value);
    combine(out, set, centre, line.slope[0], a, line.slope[1], b, tg_iv_reach(value, centre));
}

/* The general rule. If a shortcut has `filled` out already, the smaller error stands. */
static void smooth(tg_form *out, const tg_set *set, tg_op op, const tg_form *a, const tg_form *b,
                   bool filled) {
    const tg_interval x = range_of(a);
    const tg_interval y = range_of(b);
    const tg_real p = tg_clamp(a->centre, x.lo, x.hi);
    const tg_real q = tg_clamp(b->centre, y.lo, y.hi);
    const bool binary = (TG_USES(TG_OP_ATAN2) || TG_USES(TG_OP_HYPOT)) && (op > TG_OP_MUL);
    const tg_line line = binary ? tg_taylor_binary(op, x, y, p, q) : tg_taylor_unary(op, x, p);
    const tg_real error = (TG_HALF * (line.value.hi - line.value.lo)) +
                          (tg_abs(line.slope[0]) * a->error) + (tg_abs(line.slope[1]) * b->error);
    if (!filled || (error < out->error)) {
        from_line(out, set, line, a, p, b, q);
    }
}

/* max(a, sign b) = s a + (1 - s) sign b + e for any slope s in [0, 1], where e is between 0 and
 * its values at the ends of the range of a - sign b. The secant's slope makes e smallest. */
static void kink(tg_form *out, const tg_set *set, const tg_form *a, tg_real sign,
                 const tg_form *b) {
    const tg_interval gap = tg_iv_add(range_of(a), tg_iv_scale(-sign, range_of(b)));
    const tg_real over = tg_max(TG_ZERO, gap.hi);
    const tg_real under = tg_max(TG_ZERO, -gap.lo);
    /* Through this subtraction both s and 1 - s are exact. */
    const tg_real complement = TG_ONE - ((under > TG_ZERO) ? (over / (over + under)) : TG_ONE);
    const tg_real s = TG_ONE - complement;
    tg_line line;
    line.value = tg_iv(TG_ZERO, tg_above(tg_max(complement * over, s * under)));
    line.value = tg_iv_only_if(tg_iv_defined(gap), line.value);
    line.slope[0] = (a == b) ? (s + (sign * complement)) : s; /* exact too */
    line.slope[1] = (a == b) ? TG_ZERO : (sign * complement);
    from_line(out, set, line, a, TG_ZERO, b, TG_ZERO);
}

#if TG_TABLES > 0
/* The plane is a sum of the operands, and the rest is its error. */
static void look_up(tg_form *out, const tg_set *set, const tg_table *table, const tg_term *operand,
                    const tg_form *slot) {
    tg_interval box[TG_AXES];
    tg_term term[TG_AXES];
    for (int a = 0; a < table->axes; ++a) {
        box[a] = range_of(&slot[operand[a].slot]);
    }
    const tg_plane plane = tg_enclose_table(table, box);
    tg_interval value = plane.value;
    for (int a = 0; a < table->axes; ++a) {
        term[a].weight = plane.slope[a];
        term[a].slot = operand[a].slot;
        value = tg_iv_add(value, tg_iv_scale(-plane.slope[a], tg_iv_point(plane.at[a])));
    }
    const tg_real offset = tg_iv_mid(value);
    sum(out, set, offset, term, table->axes, slot);
    out->error = tg_above(out->error + tg_iv_reach(value, offset));
    out->range = tg_iv_defined(plane.range) ? plane.range : out->range;
}
#endif

static tg_interval plain_range(const tg_instruction *step, const tg_term *term,
                               const tg_form *slot) {
    tg_interval range;
    if (step->op == TG_OP_SUM) {
        range = tg_iv_constant(step->offset);
        for (int t = step->a; t < (step->a + step->b); ++t) {
            range = tg_iv_add(
                range, tg_iv_mul(tg_iv_constant(term[t].weight), range_of(&slot[term[t].slot])));
        }
    } else {
        range = tg_iv_apply(step->op, range_of(&slot[step->a]), range_of(&slot[step->b]));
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

bool tg_run_tape(const tg_tape *tape, const tg_set *set, tg_passes passes, tg_form slot[TG_FORMS]) {
    tg_real everything = TG_ZERO; /* finite only if every form is */
    tg_real angle = TG_NAN;       /* sin and cos of one angle usually come together */
    tg_real sine = TG_NAN;
    tg_real cosine = TG_NAN;
    /*@ loop unroll tape->instructions; */
    for (int i = 0; i < tape->instructions; ++i) {
        const tg_instruction *step = &tape->instruction[i];
        tg_form *out = &slot[step->result];
        if (step->op == TG_OP_SUM) {
            sum(out, set, step->offset, &tape->term[step->a], step->b, slot);
        } else if (step->op == TG_OP_MUL) {
            product(out, set, &slot[step->a], &slot[step->b], passes != TG_ALL_PASSES);
        } else if (step->op == TG_OP_SQ) {
            square(out, set, &slot[step->a]);
        } else if (TG_USES(TG_OP_SIN) && ((step->op == TG_OP_SIN) || (step->op == TG_OP_COS))) {
            if (slot[step->a].centre != angle) {
                angle = slot[step->a].centre;
                tg_libm_sincos(angle, &sine, &cosine);
            }
            const bool is_sine = step->op == TG_OP_SIN;
            wave(out, set, &slot[step->a], is_sine ? sine : cosine, is_sine ? cosine : -sine);
        } else if (TG_USES(TG_OP_MAX) && ((step->op == TG_OP_MAX) || (step->op == TG_OP_ABS))) {
            const tg_real sign = (step->op == TG_OP_MAX) ? TG_ONE : -TG_ONE;
            kink(out, set, &slot[step->a], sign, &slot[step->b]);
#if TG_TABLES > 0
        } else if (step->op == TG_OP_TABLE) {
            look_up(out, set, &tg_tables[step->b], &tape->term[step->a], slot);
#endif
        } else {
            const bool filled = shortcut(out, set, step->op, &slot[step->a], &slot[step->b]);
            if (!filled || (TG_RIVAL_RULES && set->sharp)) {
                smooth(out, set, step->op, &slot[step->a], &slot[step->b],
                       TG_RIVAL_RULES && filled);
            }
        }
        if ((step->projected > 0) && (passes != TG_NO_PASSES)) {
            project(set, &tape->instruction[(i + 1) - (int)step->projected], (int)step->projected,
                    slot);
        }
        if (step->ranged) {
            out->range = plain_range(step, tape->term, slot);
        }
        everything += (tg_abs(out->centre) + out->error) + out->size;
    }
    return tg_finite(everything);
}

bool tg_enclose_by_forms(const tg_function *function, const tg_set *set,
                         const tg_parameters *parameters, tg_form slot[TG_FORMS], tg_form *result) {
    tg_load_arguments(set, parameters, slot);
    const bool defined = tg_run_tape(function->value, set, TG_ALL_PASSES, slot);
    for (int i = 0; i < function->results; ++i) {
        result[i] = slot[function->value->output[i]];
    }
    return defined;
}
