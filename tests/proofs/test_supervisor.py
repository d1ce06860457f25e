"""The guard's contract by WP, and that it fails once the C is weakened."""

import pytest

from proofs.supervisor import PROOFS, prove, writers

pytestmark = pytest.mark.slow

# The proofs of each project. `window` has no loop, and it and `default` have a delay.
# `sensed` has `measure`, and `learning` estimates from the whole state.
PROVED = {
    "default": ("clamp", "inputs", "adoption"),
    "endless": ("clamp", "inputs", "adoption"),
    "window": ("adoption",),
    "sensed": ("inputs", "adoption", "doubt"),
    "learning": ("doubt",),
}

_ACT, _SUBMIT, _ESTIMATE = "guard/tg_act.c", "guard/tg_submit.c", "guard/tg_estimate.c"
_ADOPTION = "window", "adoption", "adopt_if_valid"
_ADOPT, _CHECK, _SEAL = "guard/tg_adopt.c", "const bool intact", "guard->breached = 0;"

# Each: the project, the proof and the function; the name or kind of what must fail; and the change.
WEAKENED = {
    "a clamp that lets NaN through": (
        *("endless", "clamp", "tg_clamp", "within"),
        ("arith/tg_real.h", "tg_min(tg_max(a, lower), upper)", "tg_min(upper, tg_max(lower, a))"),
    ),
    "a state's limit for an input's": (
        *("default", "inputs", "make_safe", "@invariant"),
        (_ACT, "data.upper[k][TG_NX + i]", "data.upper[k][i]"),
    ),
    "the limits of step 0": (
        *("default", "inputs", "tg_act", "safe"),
        (_ACT, "guard->step, 0, TG_N - 1), u)", "0, 0, TG_N - 1), u)"),
    ),
    "a wish that is passed on unchecked": (
        *("default", "inputs", "end_filter", "within"),
        ("guard/tg_step.c", "if (same) {", "if (asked.usable) {"),
    ),
    "a guarantee while not ready": (
        *("default", "inputs", "tg_act", "unready"),
        (_ACT, "result->guaranteed = 0;", "result->guaranteed = 1;"),
    ),
    "an ignored verdict": (
        *("default", *_ADOPTION[1:], "valid"),
        (_ADOPT, "terms.wanted && (verdict.valid != 0)", "terms.wanted"),
    ),
    "a verdict on another plan": (
        *(*_ADOPTION, "valid"),
        (_ADOPT, "&planner->candidate, &start,", "&guard->plan, &start,"),
    ),
    "a flag that is set after a refusal": (
        *(*_ADOPTION, "otherwise"),
        (_ADOPT, _CHECK, f"guard->certified = 1; {_CHECK}"),
    ),
    "the candidate overwritten after the verdict": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _CHECK, f"planner->candidate.u[1][0] = 0; {_CHECK}"),
    ),
    "the planner called after the verdict": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _CHECK, f"tg_claim_candidate(planner); {_CHECK}"),
    ),
    "a limit overwritten after the verdict": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _CHECK, f"guard->data.upper[1][0] = 0; {_CHECK}"),
    ),
    "a gain overwritten once it is stored": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _SEAL, f"guard->plan.gain[1][0][0] = 0; {_SEAL}"),
    ),
    "all rows of a shortened plan promised": (
        *(*_ADOPTION, "promise"),
        (_ADOPT, "shortened ? terms.last : TG_N", "TG_N"),
    ),
    "the failed row promised": (
        *(*_ADOPTION, "promise"),
        (_ADOPT, "verdict.step > terms.last", "verdict.step >= terms.last"),
    ),
    "an inverted test of the guarantee": (
        *("default", "inputs", "tg_submit_best_effort", "lost"),
        (_SUBMIT, "if (!tg_holds(guard))", "if (tg_holds(guard))"),
    ),
    "a best effort without that test": (
        *("default", "inputs", "tg_submit_best_effort", "lost"),
        (_SUBMIT, "if (!tg_holds(guard))", "if (true)"),
    ),
    "a flag that stays set": (
        *("default", "inputs", "tg_submit_best_effort", "void"),
        (_SUBMIT, "guard->on_track = 0;", ""),
    ),
    "a guarantee from a guess": (
        *("sensed", "inputs", "tg_act", "certain"),
        (_ACT, "!over && tg_promises(guard)", "!over && tg_holds(guard)"),
    ),
    "the box of a plan that does not hold": (
        *("sensed", "doubt", "start_afresh", "guess"),
        (_ESTIMATE, "else if (tg_holds(guard))", "else if (guard->certified != 0)"),
    ),
    "a plan that outlasts the guess": (
        *("learning", "doubt", "start_afresh", "outlasts"),
        (_ESTIMATE, "guard->on_track = 0; /*", "/*"),
    ),
    "a refuted estimate that is trusted": (
        *("sensed", "doubt", "note_refutation", "lost"),
        (_ESTIMATE, "tg_doubt_estimate(guard);\n    return", "return"),
    ),
    "an alarm for a refuted guess": (
        *("sensed", "doubt", "note_refutation", "silent"),
        (_ESTIMATE, "evidence = guard->sensing.doubted == 0", "evidence = true"),
    ),
}

# Each: the member, and what is added to the function that raises the alarm.
WRITES = {
    "a write to the plan in the alarm": ("plan", "guard->plan.u[0][0] = 0;"),
    "`certified` set there": ("certified", "guard->certified = 1;"),
    "`on_track` set there": ("on_track", "guard->on_track = 1;"),
    "a write to a limit there": ("data", "guard->data.upper[0][0] = 0;"),
}
FAULTS = WEAKENED | WRITES


@pytest.mark.parametrize(("name", "proof"), [(n, p) for n, each in PROVED.items() for p in each])
def test_the_contract_holds(small, name, proof, tmp_path):
    goals = prove(small(name), tmp_path / "copy", PROOFS[proof])
    assert [goal for goal, proved in goals.items() if not proved] == []
    idle = {f for f in PROOFS[proof].functions.split() if not any(g.startswith(f) for g in goals)}
    assert idle <= ({"tg_note_certificate"} if name == "default" else set())


@pytest.mark.parametrize("fault", WEAKENED)
def test_a_weakened_function_fails(small, fault, tmp_path):
    name, proof, function, goal, change = WEAKENED[fault]
    assert proof in PROVED[name]  # so that the goal is proved, in as many steps, without the change
    only = function, goal
    goals = prove(small(name), tmp_path / "copy", PROOFS[proof], only=only, change=change)
    assert not all(goals.values())


# `tg_begin` starts a flight, and `tg_share` copies a whole state. The compiler cannot see writes of
# bytes: those that clear the state, and the one that puts a flipped bit back.
ALWAYS = {"adopt_if_valid", "store_switched", "tg_begin", "tg_share", "tg_look_ahead"}
# `tg_look_ahead` makes a copy of the state, for a certificate that takes several calls. These write
# that copy's plan, which the compiler cannot tell from the guard's own.
AHEAD = {"tg_submit_ahead", "take_early_step", "certify_row", "begin_terminal", "give_up"}
AHEAD |= {"close_case"}
SLIDING = {"slide", "tg_note_certificate", "tg_begin_again"}
ENTERING = {
    "tg_enter_row",
    "tg_copy_row",
    "tg_slide_data",
    "write_goal",
    "make_standing_row",
    "tg_make_steady_row",
    "tg_open_ranges",
    "tg_enter_ranges",
    "cover_future",
    "renew_ranges",
    "tg_write_ranged",
}


@pytest.mark.parametrize("name", ["default", "endless"])
def test_nothing_else_writes_the_plan_or_the_data_or_sets_a_flag(small, name, tmp_path):
    folder, window = small(name), name == "endless"
    lost = {"tg_submit_best_effort", "tg_restart"}  # each clears `certified` first
    others = {"record_held_step"} | AHEAD  # the first is a part of `store_switched`
    others |= SLIDING | {"lead_into_loop", "test_loop"} if window else set()
    assert writers(folder, tmp_path / "a", "plan") == ALWAYS | lost | others
    assert writers(folder, tmp_path / "b", "certified") == ALWAYS - {"tg_begin"}
    assert writers(folder, tmp_path / "c", "on_track") == ALWAYS
    starting = {"tg_load_described", "tg_load_data", "tg_begin", "tg_share", "tg_look_ahead"}
    moving = ENTERING | {"tg_expect_standing"} if window else set()
    assert writers(folder, tmp_path / "d", "data") == {"tg_write_row"} | starting | moving


@pytest.mark.parametrize("fault", WRITES)
def test_another_writer_is_found(small, fault, tmp_path):
    member, write = WRITES[fault]
    change = _ACT, "guard->breached = 1;", write
    assert "tg_raise_alarm" in writers(small("default"), tmp_path / "a", member, change=change)
