"""Which of the runtime's files a controller carries. The emitter and the audit both read this."""

from collections.abc import Mapping
from typing import NamedTuple

TRUSTED = "arith", "reach", "guard"
CONTROLLER_FOLDERS = "include", *TRUSTED, "planner", "host"

# The planner's files that Eva and MC/DC cover too: those round the optimiser, which a call of the
# interface goes through, and those that complete a plan.
_SEARCH = """
    planner no_optimiser meter complete join unwind place no_place propose recover replan filter
    smooth trust
"""
SEARCH = tuple(f"planner/tg_{stem}.c" for stem in _SEARCH.split())
_NOMINAL = "nominal dense integrate terminal_law kalman network"
NOMINAL = tuple(f"planner/tg_{stem}.c" for stem in _NOMINAL.split())


class Row(NamedTuple):
    needs: str
    """Features that the controller must all have, or with a `!` lack."""
    small: bool = False
    """Compiled for size, since it runs seldom or beside far more work."""


# A file without a row of its own takes its folder's.
_TABLE = {
    "include": Row(""),
    "host": Row(""),
    "arith": Row("certifier"),
    "arith/tg_real.h": Row(""),
    "arith/tg_trig.c": Row("certifier own_trig"),
    "arith/tg_exp.c": Row("certifier own_exp"),
    "arith/tg_log.c": Row("certifier own_log"),
    "arith/tg_tanh.c": Row("certifier own_tanh"),
    "arith/tg_atan.c": Row("certifier own_atan"),
    "arith/tg_lookup.c": Row("certifier tables"),
    "arith/tg_table.c": Row("certifier tables"),
    "reach": Row("certifier"),
    "reach/tg_law.h": Row(""),
    "reach/tg_model.h": Row(""),
    "reach/tg_start.h": Row(""),
    "reach/tg_angle.h": Row(""),
    "reach/tg_angle.c": Row("angles"),
    "reach/tg_ambiguity.c": Row("certifier angles", small=True),
    "reach/tg_certifier.c": Row("certifier", small=True),
    "reach/tg_set.c": Row("certifier", small=True),
    "reach/tg_absorb.c": Row("certifier absorbs"),
    "reach/tg_layer.h": Row("certifier layers"),
    "reach/tg_layer.c": Row("certifier layers"),
    "reach/tg_tight.c": Row("certifier !paper"),
    "reach/tg_paper.c": Row("certifier paper"),
    "reach/tg_lagrange.c": Row("certifier paper"),
    "reach/tg_narrow.c": Row("certifier !wide"),
    "reach/tg_sparse.h": Row("certifier wide"),
    "reach/tg_wide.c": Row("certifier wide"),
    "reach/tg_constant.c": Row("certifier constants"),
    "reach/tg_no_constant.c": Row("certifier !constants"),
    "reach/tg_range.h": Row(""),
    "reach/tg_range.c": Row("certifier ranges", small=True),
    "reach/tg_constraint.c": Row("certifier constraints"),
    "reach/tg_no_constraint.c": Row("certifier !constraints"),
    "reach/tg_intersample.c": Row("certifier continuous"),
    "reach/tg_no_intersample.c": Row("certifier !continuous"),
    "reach/tg_unbounded_states.c": Row("certifier loop !sensors", small=True),
    "reach/tg_no_unbounded_states.c": Row("certifier !loop !sensors", small=True),
    "reach/tg_separate.c": Row("certifier !sensors", small=True),
    "reach/tg_step_whole.c": Row("certifier !staged !continuous"),
    "reach/tg_step_stages.c": Row("certifier staged"),
    "reach/tg_stage_rows.c": Row("certifier stage_rows"),
    "reach/tg_pool.c": Row("certifier pools"),
    "reach/tg_coarse.c": Row("certifier coarse"),
    "reach/tg_step_ode.c": Row("certifier continuous"),
    "reach/tg_ode_inclusion.c": Row("certifier continuous"),
    "reach/tg_ode_channel.c": Row("certifier continuous"),
    "reach/tg_ode_path.c": Row("certifier continuous"),
    "reach/tg_no_loop.c": Row("certifier !loop"),
    "reach/tg_loop.c": Row("certifier loop", small=True),
    "reach/tg_linear_model.h": Row("certifier loop"),
    "reach/tg_linear_model.c": Row("certifier loop", small=True),
    "reach/tg_response.h": Row("certifier loop"),
    "reach/tg_response.c": Row("certifier loop"),
    "reach/tg_polytope.h": Row("certifier loop"),
    "reach/tg_polytope.c": Row("certifier loop", small=True),
    "reach/tg_slabs.h": Row("certifier loop"),
    "reach/tg_slabs.c": Row("certifier loop", small=True),
    "reach/tg_orbit.h": Row("certifier loop"),
    "reach/tg_orbit.c": Row("certifier orbit", small=True),
    "reach/tg_standing.c": Row("certifier loop", small=True),
    "reach/tg_consistency.c": Row("certifier !sensors", small=True),
    "reach/tg_observer.h": Row("sensors"),
    "reach/tg_sensors.c": Row("certifier sensors"),
    "reach/tg_sensed_loop.h": Row("certifier loop"),
    "reach/tg_sensed_loop.c": Row("certifier loop sensors"),
    "reach/tg_estimator.h": Row("certifier sensors"),
    "reach/tg_estimator.c": Row("certifier sensors"),
    "reach/tg_cases.c": Row("certifier cases", small=True),
    "reach/tg_learned.c": Row("certifier learned", small=True),
    "guard": Row(""),
    "guard/tg_checksum.c": Row("checksums"),
    "guard/tg_delay.c": Row("delay"),
    "guard/tg_locate.c": Row("angles"),
    "guard/tg_timetable.c": Row("!receding", small=True),
    "guard/tg_profile.c": Row("receding"),
    "guard/tg_window.c": Row("receding"),
    "guard/tg_phases.c": Row("certifier orbit", small=True),
    "guard/tg_begin.c": Row("", small=True),
    "guard/tg_status.c": Row("", small=True),
    "guard/tg_init_fallback.c": Row("!certifier", small=True),
    "guard/tg_init.c": Row("certifier", small=True),
    "guard/tg_scope.h": Row("certifier"),
    "guard/tg_scope_mission.c": Row("certifier !receding", small=True),
    "guard/tg_scope_window.c": Row("certifier receding !loop", small=True),
    "guard/tg_scope_loop.c": Row("certifier loop", small=True),
    "guard/tg_hold.h": Row("certifier"),
    "guard/tg_hold.c": Row("certifier receding", small=True),
    "guard/tg_no_hold.c": Row("certifier !receding", small=True),
    "guard/tg_reading.c": Row("certifier ranges"),
    "guard/tg_write.h": Row("certifier"),
    "guard/tg_write.c": Row("certifier", small=True),
    "guard/tg_monitor_settings.h": Row("certifier"),
    "guard/tg_monitor.c": Row("certifier !sensors", small=True),
    "guard/tg_sensing.c": Row("sensors"),
    "guard/tg_estimate.c": Row("certifier sensors", small=True),
    "guard/tg_listen.c": Row("certifier sensors", small=True),
    "guard/tg_sensed_monitor.c": Row("certifier sensors", small=True),
    "guard/tg_sensed_offer.c": Row("certifier sensors", small=True),
    "guard/tg_adopt.h": Row("certifier"),
    "guard/tg_adopt.c": Row("certifier", small=True),
    "guard/tg_proposal.c": Row("certifier", small=True),
    "guard/tg_update.c": Row("certifier", small=True),
    "guard/tg_offer.c": Row("certifier !receding", small=True),
    "guard/tg_recede.c": Row("certifier receding", small=True),
    "guard/tg_submit.h": Row("optimiser"),
    "guard/tg_submit.c": Row("optimiser", small=True),
    "guard/tg_step.c": Row("optimiser", small=True),
    "guard/tg_frame.h": Row("optimiser"),
    "guard/tg_frame.c": Row("resumable"),
    "guard/tg_ahead.h": Row("resumable"),
    "guard/tg_ahead.c": Row("resumable"),
    "guard/tg_deferred.h": Row("resumable"),
    "guard/tg_deferred.c": Row("resumable", small=True),
    "guard/tg_switch.c": Row("resumable", small=True),
    "planner": Row("optimiser"),
    "planner/tg_planner.h": Row("certifier"),
    "planner/tg_planner.c": Row("optimiser", small=True),
    "planner/tg_no_optimiser.c": Row("certifier !optimiser", small=True),
    "planner/tg_meter.c": Row("optimiser", small=True),
    "planner/tg_complete.h": Row("certifier"),
    "planner/tg_complete.c": Row("certifier", small=True),
    "planner/tg_join.c": Row("certifier receding", small=True),
    "planner/tg_unwind.h": Row("certifier"),
    "planner/tg_unwind.c": Row("certifier receding angles", small=True),
    "planner/tg_nominal.h": Row("certifier"),
    "planner/tg_settings.h": Row("certifier"),
    "planner/tg_cost.h": Row("certifier"),
    "planner/tg_forecast.h": Row("certifier"),
    "planner/tg_kalman.h": Row("certifier"),
    "planner/tg_kalman.c": Row("certifier sensors"),
    "planner/tg_integrate.h": Row("certifier integrator"),
    "planner/tg_free_end.c": Row("optimiser !loop", small=True),
    "planner/tg_no_path.c": Row("optimiser !continuous", small=True),
    "planner/tg_exact_hessian.c": Row("optimiser !inexact_hessian", small=True),
    "planner/tg_nominal.c": Row("certifier"),
    "planner/tg_dense.h": Row("certifier"),
    "planner/tg_dense.c": Row("certifier dense"),
    "planner/tg_network.h": Row("certifier networks"),
    "planner/tg_network.c": Row("certifier networks"),
    "planner/tg_integrate.c": Row("certifier integrator"),
    "planner/tg_terminal_law.h": Row("certifier loop"),
    "planner/tg_terminal_law.c": Row("certifier loop", small=True),
    "planner/tg_adjoint.c": Row("optimiser integrator"),
    "planner/tg_inexact_hessian.c": Row("optimiser inexact_hessian", small=True),
    "planner/tg_path.c": Row("optimiser continuous"),
    "planner/tg_steady_state.c": Row("optimiser loop", small=True),
    "planner/tg_follow_orbit.c": Row("optimiser orbit", small=True),
    "planner/tg_place.c": Row("optimiser loop", small=True),
    "planner/tg_no_place.c": Row("optimiser !loop", small=True),
    "planner/tg_sensitivity.c": Row("optimiser", small=True),
    "planner/tg_sqp.c": Row("optimiser", small=True),
    "planner/tg_trust.c": Row("optimiser", small=True),
    "planner/tg_soft.c": Row("optimiser", small=True),
    "planner/tg_proximal.c": Row("optimiser", small=True),
    "planner/tg_propose.c": Row("optimiser", small=True),
    "planner/tg_recover.c": Row("optimiser", small=True),
    "planner/tg_replan.c": Row("optimiser", small=True),
    "planner/tg_filter.c": Row("optimiser", small=True),
    "planner/tg_smooth.c": Row("optimiser", small=True),
    "planner/tg_pace.c": Row("resumable", small=True),
    "planner/tg_resume.h": Row("resumable"),
    "planner/tg_resume.c": Row("resumable", small=True),
    "planner/tg_round.h": Row("resumable"),
    "planner/tg_round_switch.c": Row("resumable", small=True),
    "planner/tg_round_guide.c": Row("resumable", small=True),
    "planner/tg_round_verdict.c": Row("resumable", small=True),
    "planner/tg_resume_sqp.c": Row("resumable", small=True),
    "planner/tg_resume_law.c": Row("resumable", small=True),
    "planner/tg_stage_settings.h": Row("resumable"),
}
_SMALL_IN_FIRMWARE = (
    "arith/tg_form.c",
    "reach/tg_tube.c",
    "reach/tg_validity.c",
    "planner/tg_warm_start.c",
)
_SMALL_IF_CRAMPED = "guard/tg_profile.c", "guard/tg_window.c", "planner/tg_tighten.c"


def features(size: Mapping[str, object]) -> dict[str, bool]:
    """What a controller has, by the macros of its configuration header."""

    def on(macro: str) -> bool:
        return bool(size.get(macro))

    return {
        "certifier": on("HAS_CERTIFIER"),
        "optimiser": on("HAS_OPTIMISER"),
        "checksums": on("CHECKSUMS"),
        "resumable": on("RESUMABLE"),
        "paper": on("PAPER"),
        "receding": on("RECEDING"),
        "loop": on("LOOPS"),
        "orbit": on("ORBIT"),
        "continuous": on("CONTINUOUS"),
        "delay": size["NX"] != size["NM"],
        "tables": on("TABLES"),
        "layers": on("LAYERS"),
        "networks": on("NETWORKS"),
        "constants": on("NCONST"),
        "sensors": on("SENSORS"),
        "learned": on("LEARNED"),
        "cases": size.get("CASES", 1) != 1,
        "angles": on("ANGLES"),
        "ranges": on("RANGES"),
        "constraints": on("NH"),
        "wide": on("WIDE"),
        "absorbs": on("ABSORBS"),
        "staged": on("STAGES") and not on("PAPER") and not on("CONTINUOUS"),
        "stage_rows": on("STAGE_ROWS"),
        "pools": on("POOLS"),
        "coarse": on("COARSE_STEP"),
        "integrator": on("INTEGRATE_IN_C"),
        "dense": on("DENSE"),
        "inexact_hessian": on("INEXACT_HESSIAN"),
    } | {
        f"own_{part}": on(f"OWN_{part.upper()}") for part in ("trig", "exp", "log", "tanh", "atan")
    }


def is_carried(path: str, name: str, has: Mapping[str, bool]) -> bool:
    """For a file of the runtime, by its path in the project of controller `name`."""
    folder, _, file = path.partition("/")
    row = _TABLE.get(f"{folder}/tg{file.removeprefix(name)}", _TABLE[folder])
    return all(has[need.removeprefix("!")] != need.startswith("!") for need in row.needs.split())


def is_small(path: str, *, firmware: bool = False, cramped: bool = False) -> bool:
    """Whether a project's file is compiled for size, whatever the controller's name. More are in
    `firmware`, and yet more if that is `cramped`: it has a terminal test, which takes much flash,
    and is not resumable, as for a small chip."""
    files = [file for file, row in _TABLE.items() if row.small]
    if firmware:
        files += [*_SMALL_IN_FIRMWARE, *(_SMALL_IF_CRAMPED if cramped else ())]
    rows = (file.split("/tg") for file in files)
    return any(path.startswith(f"{folder}/") and path.endswith(end) for folder, end in rows)
