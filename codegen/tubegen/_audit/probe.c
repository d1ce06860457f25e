/* Linked with a whole controller. It reports whether that certifies its first plan, and evaluates
 * the model's functions at each point of its first file, into its second. */
#include "reach/tg_model.h"

#include "include/tg_api.h"

#include <stdio.h>

static tg_controller controller;

#if TG_HAS_CERTIFIER
static void evaluate(FILE *from, FILE *to) {
    tg_real x[TG_NXU + TG_ND + TG_NP + TG_NU];
    const tg_real *u = &x[TG_NX];
    const tg_real *d = &u[TG_NU];
    const tg_real *p = &d[TG_ND];
    while (fread(x, sizeof(x), 1, from) == 1U) {
        tg_real y[2 + (2 * TG_NH) + TG_NX];
        tg_model_stage(x, u, &p[TG_NP], d, p, &y[0], &y[2]);
        tg_model_end(x, d, p, &y[1], &y[2 + TG_NH]);
        tg_model_next(x, u, d, p, &y[2 + (2 * TG_NH)]);
        (void)fwrite(y, sizeof(y), 1, to);
    }
}
#endif

int main(int count, char **arguments) {
    FILE *from = (count == 3) ? fopen(arguments[1], "rb") : NULL;
    FILE *to = (from != NULL) ? fopen(arguments[2], "wb") : NULL;
    if (to == NULL) {
        return 1;
    }
    const tg_real error = (tg_real)tg_init(&controller);
    (void)fwrite(&error, sizeof(error), 1, to);
#if TG_HAS_CERTIFIER
    evaluate(from, to);
#endif
    return ((fclose(from) != 0) || (fclose(to) != 0)) ? 1 : 0;
}
