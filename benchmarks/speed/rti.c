/* acados's real-time iteration on a problem with discrete dynamics and bounds, through its C
   interface, as its generated solvers call it. rti.py mirrors the structs. */
#define _GNU_SOURCE

#include "acados_c/external_function_interface.h"
#include "acados_c/ocp_nlp_interface.h"
#include "hpipm/include/hpipm_d_ocp_qp_ipm.h"

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* This acados has no one-sided bounds. The variables are scaled, so this one is never reached. */
#define FAR 100.0

typedef struct {
    const char *functions; /* a library with "dynamics", "stage" and "terminal" */
    int steps, nx, nu, np;
    const double *lower, *upper; /* (steps + 1, nx + nu); infinite where there is none */
    double *parameters;          /* (steps + 1, np) */
} rti_problem;

typedef struct {
    const char *mode;
    int blocks;      /* the horizon after partial condensing */
    int square_root; /* which Riccati recursion */
    double floor;    /* see d_ocp_qp_init_var */
    double tolerance;
    int most_iterations;
} rti_settings;

typedef struct {
    int steps, nx, nu;
    double floor;
    ocp_nlp_plan_t *plan;
    ocp_nlp_config *config;
    ocp_nlp_dims *dims;
    ocp_nlp_in *in;
    ocp_nlp_out *out;
    void *options;
    ocp_nlp_solver *solver;
    external_function_param_casadi *functions; /* the costs, then the dynamics */
} rti;

static double floor_in_force; /* 0 starts the QP cold */

/* Takes the place of HPIPM's own. Its warm start 2 lifts the last QP's slacks and multipliers to
   0.1, which throws most of their worth away. Later versions can keep them, so the floor is made a
   setting here. */
void d_ocp_qp_init_var(struct d_ocp_qp *qp, struct d_ocp_qp_sol *solution,
                       struct d_ocp_qp_ipm_arg *arg, struct d_ocp_qp_ipm_ws *work) {
    static __typeof__(d_ocp_qp_init_var) *original;
    if (floor_in_force == 0.0) {
        struct d_ocp_qp_ipm_arg cold = *arg;
        cold.warm_start = 0;
        original = original ? original : dlsym(RTLD_NEXT, "d_ocp_qp_init_var");
        original(qp, solution, &cold, work);
        return;
    }
    for (int k = 0; k <= qp->dim->N; k++) {
        double *multipliers = solution->lam[k].pa;
        double *slacks = solution->t[k].pa;
        for (int i = 0; i < 2 * (qp->dim->nb[k] + qp->dim->ng[k]); i++) {
            multipliers[i] = multipliers[i] > floor_in_force ? multipliers[i] : floor_in_force;
            slacks[i] = slacks[i] > floor_in_force ? slacks[i] : floor_in_force;
        }
    }
}

static void *symbol(void *library, const char *name, const char *suffix) {
    char whole[64];
    snprintf(whole, sizeof whole, "%s%s", name, suffix);
    return dlsym(library, whole);
}

static void bind(external_function_param_casadi *f, const char *name, const rti_problem *p, int k) {
    void *library = dlopen(p->functions, RTLD_NOW);
    f->casadi_fun = symbol(library, name, "");
    f->casadi_work = symbol(library, name, "_work");
    f->casadi_n_in = symbol(library, name, "_n_in");
    f->casadi_n_out = symbol(library, name, "_n_out");
    f->casadi_sparsity_in = symbol(library, name, "_sparsity_in");
    f->casadi_sparsity_out = symbol(library, name, "_sparsity_out");
    external_function_param_casadi_create(f, p->np);
    f->set_param(f, p->parameters + (k * p->np));
}

/* Collects the bounds of a stage's states or inputs, and returns their number. */
static int bounds(const rti_problem *p, int k, bool inputs, int *index, double *low, double *high) {
    const int first = (k * (p->nx + p->nu)) + (inputs ? p->nx : 0);
    int count = 0;
    for (int i = 0; i < (inputs ? p->nu : p->nx); i++) {
        const double lower = p->lower[first + i];
        const double upper = p->upper[first + i];
        if (isfinite(lower) || isfinite(upper) || (k == 0 && !inputs)) {
            index[count] = i;
            low[count] = isfinite(lower) ? lower : fmin(upper, 0.0) - FAR;
            high[count] = isfinite(upper) ? upper : fmax(lower, 0.0) + FAR;
            count++;
        }
    }
    return count;
}

static void set_sizes(rti *s, const rti_problem *p) {
    int nx[p->steps + 1], nu[p->steps + 1], none[p->steps + 1], index[p->nx + p->nu];
    double low[p->nx + p->nu], high[p->nx + p->nu];
    for (int k = 0; k <= p->steps; k++) {
        nx[k] = p->nx;
        nu[k] = k < p->steps ? p->nu : 0;
        none[k] = 0;
    }
    ocp_nlp_dims_set_opt_vars(s->config, s->dims, "nx", nx);
    ocp_nlp_dims_set_opt_vars(s->config, s->dims, "nu", nu);
    ocp_nlp_dims_set_opt_vars(s->config, s->dims, "nz", none);
    ocp_nlp_dims_set_opt_vars(s->config, s->dims, "ns", none);
    for (int k = 0; k <= p->steps; k++) {
        int states = bounds(p, k, false, index, low, high);
        int inputs = bounds(p, k, true, index, low, high);
        ocp_nlp_dims_set_constraints(s->config, s->dims, k, "nbx", &states);
        ocp_nlp_dims_set_constraints(s->config, s->dims, k, "nbu", &inputs);
        ocp_nlp_dims_set_constraints(s->config, s->dims, k, "nbxe", k == 0 ? nx : none);
    }
}

static void constrain(rti *s, int k, const char *field, void *value) {
    ocp_nlp_constraints_model_set(s->config, s->dims, s->in, k, field, value);
}

static void set_stage(rti *s, const rti_problem *p, int k) {
    int index[p->nx + p->nu];
    double low[p->nx + p->nu], high[p->nx + p->nu];
    bounds(p, k, false, index, low, high);
    constrain(s, k, "idxbx", index);
    constrain(s, k, "lbx", low);
    constrain(s, k, "ubx", high);
    if (k == 0) {
        constrain(s, k, "idxbxe", index);
    }
    external_function_param_casadi *cost = &s->functions[k];
    bind(cost, k < p->steps ? "stage" : "terminal", p, k);
    ocp_nlp_cost_model_set(s->config, s->dims, s->in, k, "ext_cost_fun_jac_hess", cost);
    if (k < p->steps) {
        bounds(p, k, true, index, low, high);
        constrain(s, k, "idxbu", index);
        constrain(s, k, "lbu", low);
        constrain(s, k, "ubu", high);
        external_function_param_casadi *dynamics = &s->functions[p->steps + 1 + k];
        bind(dynamics, "dynamics", p, k);
        ocp_nlp_dynamics_model_set(s->config, s->dims, s->in, k, "disc_dyn_fun_jac", dynamics);
    }
}

static void set_options(rti *s, rti_settings chosen) {
    int warm_start = chosen.floor > 0.0 ? 2 : 0;
    bool yes = true;
    const struct {
        const char *name;
        void *value;
    } options[] = {
        {"qp_hpipm_mode", (void *)chosen.mode}, /* first, since it resets the others */
        {"qp_cond_N", &chosen.blocks},
        {"qp_ric_alg", &chosen.square_root},
        {"qp_cond_ric_alg", &chosen.square_root},
        {"qp_warm_start", &warm_start},
        {"warm_start_first_qp", &yes},
        {"qp_iter_max", &chosen.most_iterations},
        {"qp_tol_stat", &chosen.tolerance},
        {"qp_tol_eq", &chosen.tolerance},
        {"qp_tol_ineq", &chosen.tolerance},
        {"qp_tol_comp", &chosen.tolerance},
    };
    for (size_t i = 0; i < sizeof options / sizeof options[0]; i++) {
        ocp_nlp_solver_opts_set(s->config, s->options, options[i].name, options[i].value);
    }
}

rti *rti_create(const rti_problem *p, const rti_settings *settings) {
    rti *s = malloc(sizeof *s);
    *s = (rti){.steps = p->steps, .nx = p->nx, .nu = p->nu, .floor = settings->floor};
    s->functions = calloc((2 * p->steps) + 1, sizeof *s->functions);
    s->plan = ocp_nlp_plan_create(p->steps);
    s->plan->nlp_solver = SQP_RTI;
    s->plan->ocp_qp_solver_plan.qp_solver = PARTIAL_CONDENSING_HPIPM;
    s->plan->regularization = NO_REGULARIZE;
    for (int k = 0; k <= p->steps; k++) {
        s->plan->nlp_cost[k] = EXTERNAL;
        s->plan->nlp_constraints[k] = BGH;
        if (k < p->steps) {
            s->plan->nlp_dynamics[k] = DISCRETE_MODEL;
        }
    }
    s->config = ocp_nlp_config_create(*s->plan);
    s->dims = ocp_nlp_dims_create(s->config);
    set_sizes(s, p);
    s->in = ocp_nlp_in_create(s->config, s->dims);
    for (int k = 0; k <= p->steps; k++) {
        set_stage(s, p, k);
    }
    s->options = ocp_nlp_solver_opts_create(s->config, s->dims);
    set_options(s, *settings);
    s->out = ocp_nlp_out_create(s->config, s->dims);
    s->solver = ocp_nlp_solver_create(s->config, s->dims, s->options);
    ocp_nlp_precompute(s->solver, s->in, s->out);
    return s;
}

void rti_destroy(rti *s) {
    ocp_nlp_solver_opts_destroy(s->options);
    ocp_nlp_in_destroy(s->in);
    ocp_nlp_out_destroy(s->out);
    ocp_nlp_solver_destroy(s->solver);
    ocp_nlp_dims_destroy(s->dims);
    ocp_nlp_config_destroy(s->config);
    ocp_nlp_plan_destroy(s->plan);
    external_function_param_casadi_free_array((2 * s->steps) + 1, s->functions);
    free(s->functions);
    free(s);
}

/* One iteration from the state x, both its phases. `iterate`, (steps + 1, nx + nu), is read and
   replaced, outside the time that is returned. `iterations` are the QP's, or -1 after a failure. */
double rti_iterate(rti *s, double *x, double *iterate, bool warm, int *iterations) {
    const int width = s->nx + s->nu;
    struct timespec began;
    struct timespec ended;
    for (int k = 0; k <= s->steps; k++) {
        ocp_nlp_out_set(s->config, s->dims, s->out, k, "x", iterate + (k * width));
        ocp_nlp_out_set(s->config, s->dims, s->out, k, "u", iterate + (k * width) + s->nx);
    }
    floor_in_force = warm ? s->floor : 0.0;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &began);
    constrain(s, 0, "lbx", x);
    constrain(s, 0, "ubx", x);
    const int status = ocp_nlp_solve(s->solver, s->in, s->out);
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &ended);
    ocp_nlp_get(s->config, s->solver, "qp_iter", iterations);
    *iterations = status == 0 ? *iterations : -1;
    for (int k = 0; k <= s->steps; k++) {
        ocp_nlp_out_get(s->config, s->dims, s->out, k, "x", iterate + (k * width));
        ocp_nlp_out_get(s->config, s->dims, s->out, k, "u", iterate + (k * width) + s->nx);
    }
    return (double)(ended.tv_sec - began.tv_sec) + (1e-9 * (double)(ended.tv_nsec - began.tv_nsec));
}
