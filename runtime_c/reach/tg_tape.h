/* A function of (x, u, d, p) as a table of operations, and the two ways to enclose it. */
#ifndef TG_TAPE_H
#define TG_TAPE_H

#include "../arith/tg_form.h"
#include "tg_parameters.h"
#include "tg_set.h"
#include "tg_tally.h"

/* When a result carries a plain interval too. Any choice is sound. */
#define TG_NEVER_RANGED 0U
#define TG_RANGED_IF_SHARP 2U /* With any other value, it always does. */

/* Slots 0 to TG_NZ + TG_NP - 1 hold the arguments. An instruction's result never shares a slot
 * with one of its operands. Weights and offsets are exact values, rounded to tg_real. */
typedef struct {
    tg_real offset; /* of a sum, or of a layer's row */
    tg_op op;
    int result;
    int a; /* the first operand; a sum's or a table's first term; a layer's number */
    int b; /* the last operand; the number of a sum's terms; a table's number; a layer's row */
    short projected; /* take the spreads of the last so many results from the generators */
    uint8_t ranged;
    bool conditional; /* it reaches the results only through gates, and may be undefined */
} tg_instruction;

typedef struct {
    const tg_instruction *instruction;
    int instructions;
    const tg_term *term;
    const int *output; /* slots */
} tg_tape;

/* The weights lie column by column, and each column is padded to TG_PADDED(rows). */
typedef struct {
    const tg_real *weight;
    const int *operand; /* a slot for each column */
    int rows;
    int columns;
    bool ranged; /* over a sharp set, each row carries a plain interval; no instruction says so */
} tg_layer;

/* A derivative of `result` in z[i], or in z[i] and z[j]. */
typedef struct {
    int result;
    int i;
    int j;
} tg_entry;

typedef struct {
    int results;
    const tg_tape *value;  /* NULL if the function is enclosed by Algorithm 4 */
    const tg_tape *first;  /* the results, then the Jacobian's nonzeros */
    const tg_tape *second; /* the results, then the Hessians' nonzeros with i >= j */
    const tg_entry *jacobian;
    int jacobians;
    const tg_entry *hessian;
    int hessians;
} tg_function;

extern const tg_function tg_function_dynamics; /* the step, or for stages and an ODE the rate */
extern const bool tg_state_is_curved[TG_NX];   /* its extent enters a remainder of the rate */
extern const tg_function tg_function_path;     /* the constraints before the end */
extern const tg_function tg_function_end;
extern const tg_function tg_function_sensors;
extern const tg_tape *const tg_substep_tape; /* for tg_coarse.c */
#if TG_LAYERS > 0
extern const tg_layer tg_layers[TG_LAYERS];
#endif

/* Both enclose each result over the set, as a form. They return false if any operation is
 * undefined anywhere in the set, unless it only leads to gates that are closed. */
bool tg_enclose_by_forms(const tg_function *function, const tg_set *set,
                         const tg_parameters *parameters, tg_certifier_work *work, tg_form *result);
bool tg_lagrange_remainder(const tg_function *function, const tg_set *set,
                           const tg_parameters *parameters, tg_interval *slot, tg_form *result);

/* Which passes over the generators are made to narrow the remainders. Any choice is sound. */
typedef enum {
    TG_NO_PASSES,
    TG_FEW_PASSES, /* for the results that the tape says */
    TG_ALL_PASSES  /* and for products */
} tg_passes;

/* The two halves of tg_enclose_by_forms. The slots are the workspace's forms. A run may overwrite
 * any argument's, so the arguments must be loaded before each. */
void tg_load_arguments(const tg_set *set, const tg_parameters *parameters, tg_form slot[TG_FORMS]);
bool tg_run_tape(const tg_tape *tape, const tg_set *set, tg_passes passes, tg_certifier_work *work);

#endif
