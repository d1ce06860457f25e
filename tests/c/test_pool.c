/* A pool and its box enclose the remainders that went into them. */
#include "../../runtime_c/reach/tg_certifier.h"
#include "../../runtime_c/reach/tg_stages.h"
#include "check.h"

static tg_controller c;

/* How far the ends reach along a direction, through their errors and the unknowns besides dz. */
static long double reach(const tg_affine end[TG_NX], const tg_real radius[TG_SPAN],
                         const tg_real direction[TG_NX]) {
    long double sum = 0;
    for (int j = TG_WIDTH; j < TG_SPAN; ++j) {
        long double along = 0;
        for (int i = 0; i < TG_NX; ++i) {
            along += (long double)direction[i] * end[i].slope[j];
        }
        sum += fabsl(along) * radius[j];
    }
    for (int i = 0; i < TG_NX; ++i) {
        sum += fabsl((long double)direction[i]) * end[i].error;
    }
    return sum;
}

static tg_real rough(void) {
    return (tg_real)(random_below(2001) - 1000) / 997;
}

/* The members of each source lie within `scatter` of one line. With none, only the rounding term
 * keeps the enclosure across the new generator. Returns how much it reaches further along it. */
static long double pool_at_random(int substep, tg_real scatter) {
    tg_affine before[TG_NX] = {0};
    tg_affine after[TG_NX];
    tg_real old_radius[TG_SPAN] = {0};
    tg_real radius[TG_SPAN];
    const int source = random_below(TG_SOURCES);
    const tg_real line[TG_NX] = {TG_ONE + (TG_HALF * rough()), rough()};
    for (int s = 0; s <= TG_STAGES; ++s) {
        const int first = (s < TG_STAGES) ? (TG_FIRST_REMAINDER + (s * TG_SOURCES)) : TG_FIRST_POOL;
        const tg_real length = rough();
        old_radius[first + source] = (s < TG_STAGES) ? (TG_TWO + rough()) : TG_ONE;
        for (int i = 0; i < TG_NX; ++i) {
            before[i].slope[first + source] = length * (line[i] + (scatter * rough()));
            before[i].size = TG_ONE;
        }
    }
    memcpy(after, before, sizeof after);
    memcpy(radius, old_radius, sizeof radius);
    tg_pool_remainders(substep, radius, after);
    const int into = source + ((substep == 0) ? TG_FIRST_POOL : TG_FIRST_REMAINDER);
    const tg_real directions[3][TG_NX] = {
        {after[1].slope[into], -after[0].slope[into]}, {rough(), rough()}, {line[0], line[1]}};
    for (int n = 0; n < 3; ++n) {
        CHECK(reach(after, radius, directions[n]) >= reach(before, old_radius, directions[n]));
    }
    CHECK((substep == 0) || (after[0].slope[TG_FIRST_POOL + source] == 0));
    return reach(after, radius, line) / reach(before, old_radius, line);
}

static void a_pool_encloses_its_members(void) {
    for (int trial = 0; trial < 4000; ++trial) {
        const int substep = ((trial % 2) == 0) ? 0 : (TG_SUBSTEPS - 1);
        (void)pool_at_random(substep, TG_ONE);
        CHECK(pool_at_random(substep, TG_ZERO) < 1.000001L);
    }
}

/* The two differ, and each holds a flight under the largest disturbance. */
static void sharp_sets_pool_nothing(void) {
    static tg_plan plan[2];
    const tg_data *data = &c.guard.data;
    for (int sharp = 0; sharp < 2; ++sharp) {
        tg_real x[TG_NX];
        plan[sharp] = c.guard.plan;
        CHECK(error_sets(data, &plan[sharp], sharp != 0).valid);
        tg_model_next(plan[sharp].origin, plan[sharp].u[0], data->above[0], data->parameter[0], x);
        for (int j = 0; j < TG_NX; ++j) {
            CHECK((x[j] >= plan[sharp].lower[1][j]) && (x[j] <= plan[sharp].upper[1][j]));
        }
    }
    CHECK(plan[0].upper[TG_N][0] != plan[1].upper[TG_N][0]);
}

int main(void) {
    void (*const tests[])(void) = {a_pool_encloses_its_members, sharp_sets_pool_nothing};
    return run(tests, sizeof tests / sizeof *tests, &c);
}
