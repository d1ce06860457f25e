/* Testing each step's consistency with the model, which shows a breach that the plan's wide boxes
 * hide. */
#include "../reach/tg_consistency.h"
#include "tg_adopt.h"
#include "tg_monitor_settings.h"
#include "tg_write.h"

/* One test of a step, under some factor on the disturbance bounds. */
typedef struct {
    tg_real factor;
    tg_consistency fit;
    tg_finding finding;
} tg_probe;

/* Under a tight work limit, a step is tested only as closely as a share of that limit allows. */
static bool may_test(const tg_controller *controller, int times) {
    return tg_has_room(&controller->planner, &controller->guard.data, times);
}

static void test_factor(tg_controller *controller, const tg_transition *transition, tg_real factor,
                        tg_probe *probe) {
    const tg_data *data = &controller->guard.data;
    tg_fit_test(&controller->planner, data);
    probe->factor = factor;
    probe->fit = tg_test_consistency(data, transition, factor,
                                     &controller->planner.shared.certifier, &probe->finding);
    tg_charge_monitor(&controller->planner, data);
}

/* Where a bisection would end, if the estimate were right. */
static tg_real rounded_up(tg_real estimate, tg_real too_small, tg_real enough) {
    tg_real low = too_small;
    tg_real high = enough;
    for (int i = 0; i < TG_BISECTIONS; ++i) {
        const tg_real middle = TG_HALF * (low + high);
        if (middle < estimate) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return high;
}

/* An interval that holds the least factor. */
typedef struct {
    tg_real low;
    tg_real high;
    bool explains; /* whether `high` is known to explain the step */
} tg_bracket;

/* Returns whether it is still wider than the tolerance. */
static bool narrow_bracket(const tg_probe *probe, tg_real tolerance, tg_bracket *bracket) {
    if (probe->fit == TG_INCONSISTENT) {
        bracket->low = probe->factor;
    } else {
        bracket->high = probe->factor;
        bracket->low = tg_max(probe->finding.factor, bracket->low);
        bracket->explains = probe->fit == TG_CONSISTENT;
    }
    return (bracket->high - bracket->low) > tolerance;
}

/* From a factor that is too small and a probe of one that is not, the least that explains the step.
 * It errs upward, by a thousandth of the gap. It is infinite if the model's domain ends before one
 * does. The probes' own estimates are followed first, and mostly leave nothing to bisect. */
static tg_real least_factor(tg_controller *controller, const tg_transition *transition,
                            tg_real too_small, tg_probe *probe) {
    const tg_real enough = probe->factor;
    const tg_real tolerance = (enough - too_small) * TG_FACTOR_TOLERANCE;
    tg_bracket bracket = {too_small, enough, false};
    bool open = narrow_bracket(probe, tolerance, &bracket);
    for (int i = 0; open && (i < (TG_GUESSES + TG_BISECTIONS)) && may_test(controller, 1); ++i) {
        const tg_real guess = rounded_up(probe->finding.factor, too_small, enough);
        const bool guided = (i < TG_GUESSES) && (guess > bracket.low) && (guess < bracket.high);
        test_factor(controller, transition,
                    guided ? guess : (TG_HALF * (bracket.low + bracket.high)), probe);
        open = narrow_bracket(probe, tolerance, &bracket);
    }
    return bracket.explains ? bracket.high : TG_INF;
}

static tg_real factor_of_breach(tg_controller *controller, const tg_transition *transition,
                                tg_probe *probe) {
    for (int i = 0;
         (i < TG_DOUBLINGS) && (probe->fit == TG_INCONSISTENT) && may_test(controller, 1); ++i) {
        test_factor(controller, transition, TG_TWO * probe->factor, probe);
    }
    return least_factor(controller, transition, TG_HALF * probe->factor, probe);
}

/* Steps that are past keep their factor, and one that is under way keeps a larger one. */
static void widen(tg_guard *guard, tg_real factor, int first) {
    for (int k = first; k < (TG_RECEDING ? (TG_LAST_STANDING + 1) : TG_N); ++k) {
        tg_row row;
        tg_read_row(guard, k, &row);
        row.leeway.widening = (k < guard->step) ? tg_max(factor, row.leeway.widening) : factor;
        tg_write_row(guard, k, &row);
    }
    guard->monitor.widening = factor;
    tg_protect_head(guard);
}

static void handle_breach(tg_controller *controller, const tg_transition *transition,
                          tg_probe *probe) {
    tg_guard *guard = &controller->guard;
    const int step = transition->step + 1;
    const int state = probe->finding.state;
    const tg_real factor = factor_of_breach(controller, transition, probe);
    (void)tg_check_head(guard);
    tg_raise_alarm(guard, step, state);
    guard->alarm.factor = tg_max(factor, guard->alarm.factor);
    /* A plan that starts after the breach owes nothing to the step that had it. */
    if (guard->plan.start < step) {
        guard->on_track = 0;
    }
    tg_protect_head(guard);
    const tg_real allowed = tg_min(factor, guard->monitor.most_widening);
    if (tg_finite(factor) && (allowed > guard->monitor.widening)) {
        widen(guard, allowed, step);
    }
}

/* Most steps need one enclosure: they fit the factor that has been seen so far. */
bool tg_check_consistency(tg_controller *controller) {
    tg_guard *guard = &controller->guard;
    const int step = guard->monitor.pending;
    tg_real factor = guard->alarm.factor;
    bool breach = false;
    if ((step > 0) && (step == guard->measured_step)) {
        (void)tg_check_part(guard, TG_DATA_ROW + (step - 1));
        const tg_transition transition = {step - 1,
                                          tg_measured_set(&guard->data, guard->monitor.before),
                                          (step == guard->step) ? guard->applied : guard->earlier,
                                          tg_measured_set(&guard->data, guard->measurement)};
        const tg_real in_force = guard->data.leeway[step - 1].widening;
        tg_begin_monitor(&controller->planner);
        const bool thorough = may_test(controller, 2);
        const tg_real so_far = thorough ? tg_min(factor, in_force) : in_force;
        tg_probe probe = {TG_ZERO, TG_UNDECIDED, {TG_NO_STATE, TG_ZERO}};
        test_factor(controller, &transition, so_far, &probe);
        if (probe.fit == TG_INCONSISTENT) {
            if (thorough) {
                test_factor(controller, &transition, in_force, &probe);
            }
            breach = probe.fit == TG_INCONSISTENT;
            if (breach) {
                handle_breach(controller, &transition, &probe);
            } else {
                factor = tg_min(least_factor(controller, &transition, so_far, &probe), in_force);
            }
        }
    }
    if (step != 0) {
        (void)tg_check_head(guard);
        guard->alarm.factor = breach ? guard->alarm.factor : factor;
        guard->monitor.pending = 0;
        tg_protect_head(guard);
    }
    return breach;
}

tg_error tg_monitor(tg_controller *controller) {
    const tg_error error = tg_enter(controller);
    if (error == TG_OK) {
        (void)tg_check_consistency(controller);
        tg_drop_past_rows(&controller->guard); /* so that the next tg_act need not */
    }
    return tg_leave(controller, error);
}

tg_error tg_set_widening(tg_controller *controller, tg_real most) {
    tg_error error = tg_enter(controller);
    if ((error == TG_OK) && !(most >= TG_ONE)) {
        error = TG_ERROR_ARGUMENT;
    }
    if (error == TG_OK) {
        tg_guard *guard = &controller->guard;
        guard->monitor.most_widening = most;
        tg_protect_head(guard);
        /* A plan that is valid for wider bounds stays so. */
        widen(guard, tg_min(most, guard->monitor.widening), guard->step);
    }
    return tg_leave(controller, error);
}

tg_real tg_widening(const tg_controller *controller) {
    return (tg_check_ready(controller) == TG_OK) ? controller->guard.monitor.widening : TG_ZERO;
}
