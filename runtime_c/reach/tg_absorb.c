/* Order reduction for a loop in which boxes would compound.
 *
 * The generators that one disturbance leaves over many steps lie along a curve, so each is very
 * nearly a combination of its two neighbours. Lengthening those encloses it, at a loss of second
 * order in the angle between them. What they leave is enclosed along axes that follow the set's own
 * shape. So the loss is small in every direction, and it stays so under any later linear map.
 *
 * Only `absorb` and `append_axes` bear on soundness. The rest chooses, and any choice is sound. */
#include "tg_model.h"
#include "tg_set.h"

#if TG_SENSORS > 0
#define TG_ROOM_IN(set) ((set)->room)
#else
#define TG_ROOM_IN(set) TG_AFTER_ABSORBING
#endif

/* Lengths and directions are in the coordinates of `axis`, in which the set is about round. Each
 * pointer is to a row of the workspace, with an element for each column. */
typedef struct {
    tg_set *set;
    tg_real *cost;      /* of absorbing it, when last tried; infinite once it has gone */
    tg_real *length;    /* 0 for a constant's column */
    tg_real *cosine;    /* with the column that is being tried */
    tg_real *direction; /* TG_NC rows; a column is a unit vector, or 0 if it is no partner */
    tg_real axis[TG_NC][TG_NC]; /* lower triangular; each column is an axis */
    tg_real span[TG_NC];        /* how much of each axis the absorbed generators need */
} tg_reduction;

/* A generator is nearly the sum of ratio[k] times generator partner[k]. */
typedef struct {
    int partner[2];
    tg_real ratio[2];
} tg_combination;

static inline tg_real *direction_row(const tg_reduction *r, int i) {
    return &r->direction[i * TG_COLUMNS];
}

/* Make the directions the generators over the radii, and the lengths their 1-norms. */
static void scale_columns(tg_reduction *r, const tg_real radius[TG_NC]) {
    const int count = TG_PADDED(r->set->count);
    for (int c = 0; c < count; ++c) {
        r->cost[c] = TG_ZERO;
        r->length[c] = TG_ZERO;
    }
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real *g = r->set->generator[tg_state_row(i)];
        const tg_real weight = TG_ONE / radius[i];
        tg_real *y = direction_row(r, i);
        for (int c = 0; c < count; ++c) {
            const tg_real entry = weight * g[c];
            const bool counts = (c >= TG_NCONST) && (tg_abs(entry) > TG_LEAST_ENTRY);
            y[c] = counts ? entry : TG_ZERO;
            r->length[c] += tg_abs(y[c]);
        }
    }
}

/* The Cholesky factor of the sum of y y' / length. Cutting a generator in two leaves that sum as it
 * is, so the axes do not depend on how earlier reductions went. */
static void find_axes(tg_reduction *r) {
    const int count = r->set->count;
    TG_CLEAR(r->axis);
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real *y = direction_row(r, i);
        for (int c = 0; c < TG_PADDED(count); ++c) {
            r->cosine[c] = y[c] / (r->length[c] + TG_LEAST_ENTRY);
        }
        for (int j = 0; j <= i; ++j) {
            tg_vector sum = tg_vector_zero();
            for (int c = 0; c < count; c += TG_STRIDE) {
                sum += tg_load(&r->cosine[c]) * tg_load(&direction_row(r, j)[c]);
            }
            tg_real entry = tg_vector_total(sum);
            for (int k = 0; k < j; ++k) {
                entry -= r->axis[i][k] * r->axis[j][k];
            }
            r->axis[i][j] = (j < i) ? (entry / r->axis[j][j])
                                    : TG_MATH(sqrt)(tg_max(entry, TG_ZERO) + TG_SHAPE_RIDGE);
        }
    }
}

/* Express the columns in the axes, and give those the states' units. */
static void change_to_axes(tg_reduction *r, const tg_real radius[TG_NC]) {
    const int count = r->set->count;
    for (int c = 0; c < count; c += TG_STRIDE) {
        tg_vector square = tg_vector_zero();
        for (int i = 0; i < TG_NC; ++i) {
            tg_vector entry = tg_load(&direction_row(r, i)[c]);
            for (int j = 0; j < i; ++j) {
                entry -= r->axis[i][j] * tg_load(&direction_row(r, j)[c]);
            }
            entry /= r->axis[i][i];
            square += entry * entry;
            tg_store(&direction_row(r, i)[c], entry);
        }
        tg_store(&r->length[c], square);
    }
    for (int c = 0; c < count; ++c) {
        r->length[c] = TG_MATH(sqrt)(r->length[c]);
    }
    for (int i = 0; i < TG_NC; ++i) {
        for (int j = 0; j < TG_NC; ++j) {
            r->axis[i][j] *= radius[i];
        }
    }
}

/* A column of at most the `least` length gets no direction. So it goes to the axes at once, and is
 * no partner: it may be mere rounding, which should not steer the choice. */
static void normalise(const tg_reduction *r, tg_real least) {
    for (int c = 0; c < r->set->count; ++c) {
        const tg_real inverse = (r->length[c] > least) ? (TG_ONE / r->length[c]) : TG_ZERO;
        for (int i = 0; i < TG_NC; ++i) {
            direction_row(r, i)[c] *= inverse;
        }
    }
}

/* The two other columns that are most nearly parallel to column c, whose direction is u. Where
 * there are too few, a partner stays as it was. */
static void find_partners(const tg_reduction *r, int c, const tg_real u[TG_NC], int partner[2]) {
    const int count = r->set->count;
    const tg_real *direction = r->direction;
    tg_real *cosine = r->cosine;
    for (int other = 0; other < count; other += TG_STRIDE) {
        tg_vector sum = tg_vector_zero();
        TG_UNROLL
        for (int i = 0; i < TG_NC; ++i) {
            sum += u[i] * tg_load(&direction[(i * TG_COLUMNS) + other]);
        }
        tg_store(&cosine[other], tg_vector_abs(sum));
    }
    cosine[c] = TG_ZERO;
    tg_real nearest = TG_LEAST_COSINE;
    tg_real next = TG_LEAST_COSINE;
    for (int other = TG_NCONST; other < count; ++other) {
        if (cosine[other] > next) {
            const bool first = cosine[other] > nearest;
            partner[1] = first ? partner[0] : other;
            partner[0] = first ? other : partner[0];
            next = tg_min(cosine[other], nearest);
            nearest = tg_max(cosine[other], nearest);
        }
    }
}

/* Fit u by the partners' directions in least squares, and return the length that this would add,
 * per unit. If the second is the first again, or is column c itself, the first serves alone. */
static tg_real fit(const tg_reduction *r, int c, const tg_real u[TG_NC], tg_combination *out) {
    tg_real a[TG_NC];
    tg_real b[TG_NC];
    tg_real along = TG_ZERO;
    tg_real overlap = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        a[i] = direction_row(r, i)[out->partner[0]];
        b[i] = (out->partner[1] == c) ? TG_ZERO : direction_row(r, i)[out->partner[1]];
        along += a[i] * u[i];
        overlap += a[i] * b[i];
    }
    tg_real across = TG_ZERO;
    tg_real square = TG_PARTNER_RIDGE;
    for (int i = 0; i < TG_NC; ++i) {
        const tg_real normal = b[i] - (overlap * a[i]);
        across += normal * (u[i] - (along * a[i]));
        square += normal * normal;
    }
    const tg_real second = across / square;
    const tg_real first = along - (second * overlap);
    tg_real rest = TG_ZERO;
    for (int i = 0; i < TG_NC; ++i) {
        rest += tg_abs((u[i] - (first * a[i])) - (second * b[i]));
    }
    out->ratio[0] = (first * r->length[c]) / r->length[out->partner[0]];
    out->ratio[1] = (second * r->length[c]) / r->length[out->partner[1]];
    return ((tg_abs(first) + tg_abs(second)) + (TG_REST_COST * rest)) - TG_ONE;
}

/* How to absorb column c, and at what cost. The axes take all of it if that is within the
 * threshold, which spares the search, or if partners do no better. */
static tg_real choose(const tg_reduction *r, int c, tg_real threshold, tg_combination *out) {
    const tg_combination none = {{c, c}, {TG_ZERO, TG_ZERO}};
    tg_combination found = none;
    tg_real u[TG_NC];
    tg_real cost = -TG_ONE;
    for (int i = 0; i < TG_NC; ++i) {
        u[i] = direction_row(r, i)[c];
        cost += TG_REST_COST * tg_abs(u[i]);
    }
    *out = none;
    if ((cost * r->length[c]) > threshold) {
        find_partners(r, c, u, found.partner);
    }
    if (found.partner[0] != c) {
        const tg_real with_partners = fit(r, c, u, &found);
        if (with_partners < cost) {
            cost = with_partners;
            *out = found;
        }
    }
    return cost * r->length[c];
}

/* Make column c zero. For any ratios and shares it is
 *     the sum of ratio * partner + the sum of share * axis + rest,
 * so it is enclosed by lengthening each partner and each axis by that much, and boxing the rest.
 * The subtractions are exact for terms that are off by TG_NC + 3 roundings, and
 * each new column has two more. */
static void absorb(tg_reduction *r, int c, const tg_combination *by, tg_real box[TG_NC]) {
    tg_real rest[TG_NC];
    tg_real magnitude[TG_NC];
    for (int i = 0; i < TG_NC; ++i) {
        tg_real *g = r->set->generator[tg_state_row(i)];
        rest[i] = g[c];
        magnitude[i] = TG_ZERO;
        g[c] = TG_ZERO;
        for (int k = 0; k < 2; ++k) {
            rest[i] -= by->ratio[k] * g[by->partner[k]];
            g[by->partner[k]] *= TG_ONE + tg_abs(by->ratio[k]);
            magnitude[i] += tg_abs(g[by->partner[k]]);
        }
    }
    for (int j = 0; j < TG_NC; ++j) {
        const tg_real share = rest[j] / r->axis[j][j];
        r->span[j] += tg_abs(share);
        for (int i = j; i < TG_NC; ++i) {
            rest[i] -= share * r->axis[i][j];
            magnitude[i] += r->span[j] * tg_abs(r->axis[i][j]);
        }
        const tg_real rounding = (tg_real)(TG_NC + 5) * TG_ROUND * magnitude[j];
        box[j] = tg_pad(box[j] + tg_abs(rest[j]) + rounding, TG_NC + 8);
    }
}

/* Absorb each column that costs at most the threshold, and return how many are left. Absorbing one
 * seldom makes another cheaper, so one that cost more when last tried is not tried again. */
static unsigned int absorb_cheapest(tg_reduction *r, tg_real threshold, tg_real box[TG_NC]) {
    unsigned int left = 0U;
    for (int c = TG_NCONST; c < r->set->count; ++c) {
        if (r->cost[c] <= threshold) {
            tg_combination by;
            r->cost[c] = choose(r, c, threshold, &by);
            if (r->cost[c] <= threshold) {
                absorb(r, c, &by, box);
                for (int k = 0; k < 2; ++k) {
                    r->length[by.partner[k]] *= TG_ONE + tg_abs(by.ratio[k]);
                }
                for (int i = 0; i < TG_NC; ++i) {
                    direction_row(r, i)[c] = TG_ZERO;
                }
                r->cost[c] = TG_INF;
            }
        }
        left += (r->cost[c] > TG_HUGE) ? 0U : 1U;
    }
    return left;
}

/* Close up over the columns that are zero, and add one for each axis. */
static void append_axes(const tg_reduction *r) {
    tg_set *set = r->set;
    int kept = TG_NCONST;
    for (int c = TG_NCONST; c < set->count; ++c) {
        tg_real size = TG_ZERO;
        for (int i = 0; i < TG_NC; ++i) {
            tg_real *g = set->generator[tg_state_row(i)];
            size += tg_abs(g[c]);
            g[kept] = g[c];
        }
        kept = tg_within(kept + ((size <= TG_ZERO) ? 0 : 1), TG_NCONST, TG_MOST_COLUMNS);
    }
    tg_keep_columns(set, kept);
    const int first = tg_add_columns(set, TG_NC, TG_NC);
    for (int i = 0; i < TG_NC; ++i) {
        for (int j = 0; j < TG_NC; ++j) {
            set->generator[tg_state_row(i)][first + j] = r->span[j] * r->axis[i][j];
        }
    }
}

void tg_absorb_generators(tg_set *set, const tg_real hull[TG_NC], tg_real box[TG_NC],
                          tg_real *score) {
    tg_reduction r;
    tg_real radius[TG_NC];
    r.set = set;
    r.cost = score;
    r.length = &score[TG_COLUMNS];
    r.cosine = &score[2 * TG_COLUMNS];
    r.direction = &score[3 * TG_COLUMNS];
    for (int i = 0; i < TG_NC; ++i) {
        radius[i] = hull[i] + box[i] + tg_negligible[i];
        r.span[i] = TG_ZERO;
    }
    scale_columns(&r, radius);
    find_axes(&r);
    change_to_axes(&r, radius);
    tg_real threshold = (TG_ABSORBED_SHARE * TG_USUAL_SCORE) * tg_row_sum(r.length, set->count);
    normalise(&r, threshold);
    bool enough = false;
    for (int i = 0; (i < TG_ABSORBING_ROUNDS) && !enough; ++i) {
        const unsigned int left = absorb_cheapest(&r, threshold, box);
        enough = (left + (unsigned int)TG_NC) <= (unsigned int)TG_ROOM_IN(set);
        threshold *= TG_ABSORBING_GROWTH;
    }
    append_axes(&r);
}
