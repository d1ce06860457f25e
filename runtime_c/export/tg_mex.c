/* The MEX file behind the MATLAB class:
 *
 *     [memory, answer] = tg_mex(command, memory, ...)
 *
 * It keeps nothing. The controller is a sealed array of bytes that the caller owns, so clearing the
 * MEX file loses nothing, and a call that raises an error has changed nothing. */
#include "tg_export.h"

#include <math.h>
#include <mex.h>
#include <string.h>

#define TG_MEX_FAIL(...) mexErrMsgIdAndTxt("tubegen:argument", __VA_ARGS__)

/* The arguments after the memory. */
typedef struct {
    tg_controller *controller;
    const mxArray **given;
    int count;
} tg_mex_call;

static int length_of(const mxArray *array, const char *what) {
    if (!mxIsDouble(array) || mxIsComplex(array) || mxIsSparse(array)) {
        TG_MEX_FAIL("%s must be real numbers", what);
    }
    const size_t length = mxGetNumberOfElements(array);
    const bool flat = (mxGetM(array) <= 1) || (mxGetN(array) <= 1);
    return (flat && (length <= INT32_MAX)) ? (int)length : -1;
}

static const double *vector(const mxArray *array, int length, const char *what) {
    if (length_of(array, what) != length) {
        TG_MEX_FAIL("%s must be a vector of length %d", what, length);
    }
    return mxGetPr(array);
}

static int whole(const mxArray *array, int most, const char *what) {
    const double value = *vector(array, 1, what);
    if (!((value >= 0.0) && (value <= most) && (value == floor(value)))) {
        TG_MEX_FAIL("%s must be a whole number from 0 to %d", what, most);
    }
    return (int)value;
}

static tg_budget budget_at(const tg_mex_call *call, int i, int usual) {
    const bool given = (i < call->count) && (length_of(call->given[i], "the budget") != 0);
    const tg_budget budget = {
        given ? whole(call->given[i], TG_MOST_ITERATIONS, "the budget") : usual, NULL, NULL};
    return budget;
}

static tg_real smooth_at(const tg_mex_call *call, int i) {
    const double smooth = (i < call->count) ? *vector(call->given[i], 1, "smooth") : 0.0;
    if (!(smooth >= 0.0)) {
        TG_MEX_FAIL("smooth must be a number of steps, 0 or more");
    }
    return (tg_real)fmin(smooth, TG_N);
}

static void measure(const tg_mex_call *call, tg_real x[TG_READINGS]) {
    const char *what = (TG_SENSORS > 0) ? "the readings" : "the state";
    tg_export_measurement(x, vector(call->given[0], TG_READINGS, what));
}

static void check(tg_error error, const char *cause) {
    if (error == TG_ERROR_NO_EFFECT) {
        TG_MEX_FAIL("no step is left at which the change would count");
    } else if (error == TG_ERROR_ARGUMENT) {
        TG_MEX_FAIL("%s", cause);
    } else if (error == TG_ERROR_ARITHMETIC) {
        mexErrMsgIdAndTxt("tubegen:controller", "this thread does not round to nearest");
    } else if (error != TG_OK) {
        mexErrMsgIdAndTxt("tubegen:controller", "the controller failed with error %d", (int)error);
    }
}

static mxArray *record(void) {
    return mxCreateStructMatrix(1, 1, 0, NULL);
}

static void put(mxArray *answer, const char *field, mxArray *value) {
    mxSetFieldByNumber(answer, 0, mxAddField(answer, field), value);
}

static void put_flag(mxArray *answer, const char *field, int value) {
    put(answer, field, mxCreateLogicalScalar(value != 0));
}

static void put_number(mxArray *answer, const char *field, double value) {
    put(answer, field, mxCreateDoubleScalar(value));
}

static void put_column(mxArray *answer, const char *field, const tg_real *values, int length) {
    mxArray *column = mxCreateDoubleMatrix((mwSize)length, 1, mxREAL);
    for (int i = 0; i < length; ++i) {
        mxGetPr(column)[i] = (double)values[i];
    }
    put(answer, field, column);
}

static void put_promise(mxArray *answer, int steps) {
    put_flag(answer, "guaranteed", steps > 0);
    put_number(answer, "certified_steps", (steps == TG_FOR_EVER) ? mxGetInf() : (double)steps);
}

static mxArray *outcome(tg_error error, const tg_result *result) {
    static const char *const statuses[] = {"OPTIMIZED",       "FALLBACK", "OUTSIDE_SET",
                                           "BAD_MEASUREMENT", "FINISHED", "BAD_INPUT"};
    check(error, "a value is out of range");
    mxArray *answer = record();
    put_column(answer, "u", result->u, TG_NU);
    put(answer, "status", mxCreateString(statuses[result->status]));
    put_promise(answer, result->certified_steps);
    put_flag(answer, "assumptions_held", result->assumptions_held);
    put_flag(answer, "best_effort", result->best_effort);
    put_flag(answer, "intervened", result->intervened);
    put_flag(answer, "converged", result->converged);
    put_number(answer, "iterations", result->iterations);
    return answer;
}

static mxArray *progress_of(tg_error error, const tg_progress *progress) {
    check(error, "a value is out of range");
    mxArray *answer = record();
    put_flag(answer, "adopted", progress->adopted);
    put_flag(answer, "guaranteed", progress->guaranteed);
    put_number(answer, "iterations", progress->iterations);
    return answer;
}

/* As in Python, reading a flag first judges the measurement that tg_act has left unjudged. */
static mxArray *run_flags(const tg_mex_call *call) {
    check(tg_monitor(call->controller), "");
    const tg_alarm *evidence = tg_stored_alarm(call->controller);
    const bool raised = evidence->count > 0;
    mxArray *alarm = record();
    put_number(alarm, "count", evidence->count);
    put_number(alarm, "step", raised ? (double)evidence->step : mxGetNaN());
    put_number(alarm, "state", raised ? evidence->state : TG_NO_STATE);
    put_column(alarm, "measurement", evidence->measurement, raised ? TG_NM : 0);
    put_number(alarm, "factor", (double)evidence->factor);
    mxArray *answer = record();
    put_promise(answer, tg_certified_steps(call->controller));
    put_flag(answer, "assumptions_held", !raised);
    put_number(answer, "step_index", tg_step_index(call->controller));
    put_number(answer, "widening", (double)tg_widening(call->controller));
    put(answer, "alarm", alarm);
    return answer;
}

#if TG_SENSORS > 0
static mxArray *run_estimate(const tg_mex_call *call) {
    static const char *const fields[3] = {"value", "lower", "upper"};
    tg_estimate estimate;
    tg_real columns[3][TG_EXPORT_ESTIMATED];
    check(tg_get_estimate(call->controller, &estimate), "");
    for (int i = 0; i < TG_EXPORT_ESTIMATED; ++i) {
        const tg_bounded one = tg_export_estimated(&estimate, i);
        columns[0][i] = one.value;
        columns[1][i] = one.lower;
        columns[2][i] = one.upper;
    }
    mxArray *answer = record();
    put_number(answer, "step", estimate.step);
    put_flag(answer, "guaranteed", estimate.guaranteed);
    for (int n = 0; n < 3; ++n) {
        put_column(answer, fields[n], columns[n], TG_EXPORT_ESTIMATED);
    }
    return answer;
}
#endif

static mxArray *run_step(const tg_mex_call *call) {
    const tg_budget budget = budget_at(call, 1, TG_DEFAULT_ITERATIONS);
    tg_real x[TG_READINGS];
    tg_result result;
    measure(call, x);
    return outcome(tg_step(call->controller, x, &budget, &result), &result);
}

static mxArray *run_filter(const tg_mex_call *call) {
    const tg_budget budget = budget_at(call, 2, TG_DEFAULT_ITERATIONS);
    const tg_real smooth = smooth_at(call, 3);
    tg_real x[TG_READINGS];
    tg_real wish[TG_NU];
    tg_result result;
    measure(call, x);
    tg_export_wish(wish, vector(call->given[1], TG_NU, "the input"));
    return outcome(tg_filter_smooth(call->controller, x, wish, smooth, &budget, &result), &result);
}

static mxArray *run_act(const tg_mex_call *call) {
    tg_real x[TG_READINGS];
    tg_result result;
    measure(call, x);
    check(tg_monitor(call->controller), "");
    return outcome(tg_act(call->controller, x, &result), &result);
}

static mxArray *run_improve(const tg_mex_call *call) {
    const tg_budget budget = budget_at(call, 0, TG_DEFAULT_ITERATIONS);
    tg_progress progress;
    return progress_of(tg_improve(call->controller, &budget, &progress), &progress);
}

static mxArray *run_commit(const tg_mex_call *call) {
    const tg_budget budget = budget_at(call, 0, TG_EXPORT_COMMIT_ITERATIONS);
    tg_progress progress;
    return progress_of(tg_commit(call->controller, &budget, &progress), &progress);
}

static mxArray *run_restart(const tg_mex_call *call) {
    tg_real start[TG_NM];
    tg_export_state(start, vector(call->given[0], TG_NM, "the state"));
    check(tg_restart(call->controller, start), "the state must be finite");
    return record();
}

static mxArray *run_reset(const tg_mex_call *call) {
    check(tg_init(call->controller), "");
    return record();
}

static mxArray *run_acknowledge(const tg_mex_call *call) {
    check(tg_acknowledge(call->controller), "");
    return record();
}

static mxArray *run_widen(const tg_mex_call *call) {
    const double most = *vector(call->given[0], 1, "the factor");
    check(tg_set_widening(call->controller, (tg_real)most),
          (TG_SENSORS > 0) ? "with sensors the factor must be 1" : "the factor must be 1 or more");
    return record();
}

/* The arguments are a tg_export_setter, the item's index, and three series, which may be empty. */
static mxArray *run_set(const tg_mex_call *call) {
    static const char *const causes[3] = {
        "no value would lie between lower and upper",
        "a forecast must be finite, and a bound finite and not negative",
        "a parameter must be finite"};
    static const int items[3] = {TG_NY, TG_ND, TG_NP};
    const tg_export_setter setter = (tg_export_setter)whole(call->given[0], 2, "the setter");
    const int item = whole(call->given[1], items[setter] - 1, "the item");
    tg_export_series series[3];
    int count = TG_REMAINING;
    for (int i = 0; i < 3; ++i) {
        const int length = length_of(call->given[2 + i], "the values");
        const bool each_step = (length > 1) && ((length == TG_N) || (length == (TG_N + 1)));
        if (!each_step && (length != 0) && (length != 1)) {
            TG_MEX_FAIL("give one number, or one for each of the %d steps", TG_N);
        }
        if (TG_RECEDING && each_step && (count != TG_REMAINING) && (count != length)) {
            TG_MEX_FAIL("the arrays must have the same length");
        }
        count = each_step ? length : count;
        series[i].values = mxGetPr(call->given[2 + i]);
        series[i].length = length;
    }
    if (!TG_RECEDING) {
        count = (setter == TG_EXPORT_DISTURBANCE) ? TG_N : (TG_N + 1);
    }
    check(tg_export_set(call->controller, setter, item, count, series), causes[setter]);
    return record();
}

static mxArray *run_new(const tg_mex_call *call) {
    char message[TG_EXPORT_MESSAGE_SIZE];
    if (!tg_export_start(call->controller, message)) {
        mexErrMsgIdAndTxt("tubegen:selftest", "%s", message);
    }
    return record();
}

static const struct {
    const char *name;
    mxArray *(*run)(const tg_mex_call *call);
    int least;
    int most;
} commands[] = {
    {"new", run_new, 0, 0},
    {"flags", run_flags, 0, 0},
    {"step", run_step, 1, 2},
    {"filter", run_filter, 2, 4},
    {"act", run_act, 1, 1},
    {"improve", run_improve, 0, 1},
    {"commit", run_commit, 0, 1},
    {"restart", run_restart, 1, 1},
    {"reset", run_reset, 0, 0},
    {"acknowledge", run_acknowledge, 0, 0},
    {"set_widening", run_widen, 1, 1},
    {"set", run_set, 5, 5},
#if TG_SENSORS > 0
    {"estimate", run_estimate, 0, 0},
#endif
};

static bool says(const mxArray *array, const char *text) {
    char given[TG_EXPORT_TOKEN_SIZE];
    return mxIsChar(array) && (mxGetString(array, given, sizeof given) == 0) &&
           (strcmp(given, text) == 0);
}

/* In place of the memory, "new" takes the token of the class that calls. */
static void load(tg_controller *controller, const mxArray *memory, bool is_new) {
    if (is_new) {
        if (!says(memory, tg_export_token)) {
            mexErrMsgIdAndTxt("tubegen:build", "the MEX file is out of date; run tg_build again");
        }
        return;
    }
    const char *fault =
        (mxIsUint8(memory) && !mxIsComplex(memory))
            ? tg_export_fault(mxGetData(memory), mxGetNumberOfElements(memory), sizeof *controller)
            : "it is not an array of bytes";
    if (fault != NULL) {
        mexErrMsgIdAndTxt("tubegen:memory", "the controller's memory cannot be used: %s", fault);
    }
    memcpy(controller, (const char *)mxGetData(memory) + sizeof(tg_export_seal),
           sizeof *controller);
}

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    const size_t known = sizeof commands / sizeof commands[0];
    size_t c = 0;
    while ((nrhs >= 2) && (c < known) && !says(prhs[0], commands[c].name)) {
        ++c;
    }
    if ((nlhs != 2) || (nrhs < 2) || (c == known)) {
        TG_MEX_FAIL("this function is for the class tg_controller alone");
        return;
    }
    if (((nrhs - 2) < commands[c].least) || ((nrhs - 2) > commands[c].most)) {
        TG_MEX_FAIL("%s takes from %d to %d arguments", commands[c].name, commands[c].least,
                    commands[c].most);
    }
    const size_t size = sizeof(tg_export_seal) + sizeof(tg_controller);
    mxArray *memory = mxCreateNumericMatrix((mwSize)size, 1, mxUINT8_CLASS, mxREAL);
    tg_export_seal *seal = mxGetData(memory);
    const tg_mex_call call = {(tg_controller *)(void *)(seal + 1), &prhs[2], nrhs - 2};
    load(call.controller, prhs[1], commands[c].run == run_new);
    plhs[1] = commands[c].run(&call);
    *seal = tg_export_seal_of(call.controller, sizeof *call.controller);
    plhs[0] = memory;
}
