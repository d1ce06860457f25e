"""The supervisor's contract by WP, and that it fails once the C is weakened."""

import pytest

from proofs.supervisor import PROOFS, prove, writers

pytestmark = pytest.mark.slow

# The proofs of each project. `window` has no loop, and it and `default` have a delay.
PROVED = {
    "default": ("clamp", "inputs", "adoption"),
    "endless": ("clamp", "inputs", "adoption"),
    "window": ("adoption",),
}

_FALLBACK, _REPLAN = "guard/tg_fallback.c", "planner/tg_replan.c"
_ADOPTION = "window", "adoption", "tg_adopt_rows_if_valid"
_ADOPT, _CHECK, _SEAL = "guard/tg_adopt.c", "const bool steady", "tg_seal_head(mission);"

# Each: the project, the proof and the function; the name or kind of what must fail; and the change.
WEAKENED = {
    "a clamp that lets NaN through": (
        *("endless", "clamp", "tg_clamp", "within"),
        ("arith/tg_real.h", "tg_min(tg_max(a, lower), upper)", "tg_min(upper, tg_max(lower, a))"),
    ),
    "a state's limit for an input's": (
        *("default", "inputs", "make_safe", "@invariant"),
        (_FALLBACK, "data.upper[k][TG_NX + i]", "data.upper[k][i]"),
    ),
    "the limits of step 0": (
        *("default", "inputs", "tg_act", "safe"),
        (_FALLBACK, "mission->step, 0, TG_N - 1), u)", "0, 0, TG_N - 1), u)"),
    ),
    "a wish that is passed on unchecked": (
        *("default", "inputs", "tg_filter", "within"),
        ("planner/tg_filter.c", "if (same) {", "if (usable) {"),
    ),
    "a guarantee while not ready": (
        *("default", "inputs", "tg_act", "unready"),
        (_FALLBACK, "result->guaranteed = 0;", "result->guaranteed = 1;"),
    ),
    "an ignored verdict": (
        *("default", *_ADOPTION[1:], "valid"),
        (_ADOPT, "wanted && (verdict.valid != 0)", "wanted"),
    ),
    "a verdict on another plan": (
        *(*_ADOPTION, "valid"),
        (_ADOPT, "&controller->candidate, previous,", "&mission->plan, previous,"),
    ),
    "a flag that is set after a refusal": (
        *(*_ADOPTION, "otherwise"),
        (_ADOPT, _CHECK, f"mission->certified = 1; {_CHECK}"),
    ),
    "the candidate overwritten after the verdict": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _CHECK, f"controller->candidate.u[1][0] = 0; {_CHECK}"),
    ),
    "a limit overwritten after the verdict": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _CHECK, f"mission->data.upper[1][0] = 0; {_CHECK}"),
    ),
    "a gain overwritten once it is stored": (
        *(*_ADOPTION, "@assigns"),
        (_ADOPT, _SEAL, f"mission->plan.gain[1][0][0] = 0; {_SEAL}"),
    ),
    "all rows of a shortened plan promised": (
        *(*_ADOPTION, "promise"),
        (_ADOPT, "shortened ? last : TG_N", "TG_N"),
    ),
    "the failed row promised": (
        *(*_ADOPTION, "promise"),
        (_ADOPT, "verdict.step > last", "verdict.step >= last"),
    ),
    "an inverted test of the guarantee": (
        *("default", "inputs", "is_lost", "lost"),
        (_REPLAN, "return !tg_holds(", "return tg_holds("),
    ),
    "a recovery without that test": (
        *("default", "inputs", "regain", "lost"),
        (_REPLAN, " && is_lost(controller)", ""),
    ),
    "flags that stay set": (
        *("default", "inputs", "store_uncertified", "void"),
        ("planner/tg_recover.c", "= 0;\n    mission->on_track = 0", "= 1"),
    ),
}

# Each: the member, and what is added to the function that raises the alarm.
WRITES = {
    "a write to the plan in the alarm": ("plan", "mission->plan.u[0][0] = 0;"),
    "`certified` set there": ("certified", "mission->certified = 1;"),
    "`on_track` set there": ("on_track", "mission->on_track = 1;"),
}
FAULTS = WEAKENED | WRITES


@pytest.mark.parametrize(("name", "proof"), [(n, p) for n, each in PROVED.items() for p in each])
def test_the_contract_holds(small, name, proof, tmp_path):
    goals = prove(small(name), tmp_path / "copy", PROOFS[proof])
    assert [goal for goal, proved in goals.items() if not proved] == []
    idle = {f for f in PROOFS[proof].functions.split() if not any(g.startswith(f) for g in goals)}
    assert idle <= ({"tg_note_certificate"} if name == "default" else set())
    if proof == "inputs":
        calls = (path.read_text().count("tg_recover(c") for path in small(name).glob("*/*.c"))
        assert sum("call_tg_recover" in goal for goal in goals) == sum(calls) > 0


@pytest.mark.parametrize("fault", WEAKENED)
def test_a_weakened_function_fails(small, fault, tmp_path):
    name, proof, function, goal, change = WEAKENED[fault]
    assert proof in PROVED[name]  # so that the goal is proved, in as many steps, without the change
    only = function, goal
    goals = prove(small(name), tmp_path / "copy", PROOFS[proof], only=only, change=change)
    assert not all(goals.values())


# `begin` starts a mission, and `tg_share` copies a whole one. The compiler cannot see writes of
# bytes: those that clear a mission, and the one that puts a flipped bit back.
ALWAYS = {"tg_adopt_rows_if_valid", "begin", "tg_share"}


@pytest.mark.parametrize(
    ("name", "sliding"), [("default", set()), ("endless", {"tg_slide", "tg_note_certificate"})]
)
def test_nothing_else_writes_the_plan_or_sets_a_flag(small, name, sliding, tmp_path):
    folder = small(name)
    lost = {"store_uncertified", "tg_restart"}  # each clears `certified` first
    assert writers(folder, tmp_path / "a", "plan") == ALWAYS | lost | sliding
    assert writers(folder, tmp_path / "b", "certified") == ALWAYS - {"begin"}
    assert writers(folder, tmp_path / "c", "on_track") == ALWAYS


@pytest.mark.parametrize("fault", WRITES)
def test_another_writer_is_found(small, fault, tmp_path):
    member, write = WRITES[fault]
    change = _FALLBACK, "mission->strayed = 1;", write
    assert "tg_raise_alarm" in writers(small("default"), tmp_path / "a", member, change=change)
