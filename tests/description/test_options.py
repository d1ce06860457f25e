"""The table of options, and what must follow from it."""

import inspect
from dataclasses import asdict, replace

import pytest

import tubegen as tg
from helpers import TESTS
from tubegen._cli import _parser, main
from tubegen._cli.arguments import options_of
from tubegen._emission.keys import key_of
from tubegen._emission.options import TABLE, Options, checked

CALLS = "build", "generate", "reference", "margin", "export"
NOT_OPTIONS = {"target", "first_plan", "residual"}  # Each is a thing that the function works on.
OWN_DEFAULTS = {
    "generate": {"precision": None, "resumable": None},  # They follow the target.
    "export": {"format": inspect.Parameter.empty},
}
OTHER_VALUES = {
    **{"precision": "single", "tightening": "paper", "parts": "fallback", "sensitivity": True},
    **{"vector_bytes": 32, "effort": 2.0, "coarseness": 0.0, "checksums": False},
    "resumable": False,
}


def keywords_of(call):
    parameters = inspect.signature(getattr(tg, call)).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


@pytest.mark.parametrize("call", CALLS)
def test_a_function_has_the_keywords_and_defaults_of_its_rows(call):
    wanted = {name: row.default for name, row in TABLE.items() if call in row.calls}
    wanted |= OWN_DEFAULTS.get(call, {})
    assert {k: v for k, v in keywords_of(call).items() if k not in NOT_OPTIONS} == wanted


def test_every_row_names_real_functions_and_has_its_flag_in_the_manual():
    manual = (TESTS.parent / "docs" / "command.md").read_text(encoding="utf-8")
    for row in TABLE.values():
        assert set(row.calls) <= set(CALLS)
        assert row.flag is None or f"`{row.flag.spellings.split()[-1]}" in manual


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("precision", "quad", "unknown precision 'quad'; use 'double' or 'single'"),
        ("tightening", None, "unknown tightening None"),
        ("parts", "some", "unknown parts 'some'"),
        ("effort", True, "effort must be a positive number"),
        ("effort", float("inf"), "effort must be a positive number"),
        ("coarseness", float("nan"), "coarseness must be from 0 to 1000"),
        ("checksums", "no", "checksums must be True or False"),
        ("solver", "osqp", "unknown solver 'osqp'"),
        ("format", "zip", "unknown format 'zip'"),
        ("fmi", 2, "unknown FMI version 2"),
    ],
)
def test_every_function_that_takes_an_option_refuses_a_bad_value(name, value, message, tmp_path):
    problem = tg.examples.rover()
    for call in TABLE[name].calls:
        place = [tmp_path / "out.fmu"] * (call in ("generate", "export"))
        given = {"format": "fmu"} if call == "export" else {}
        with pytest.raises(tg.ProblemError, match=message):
            getattr(tg, call)(problem, *place, **given | {name: value})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", asdict(Options()))
def test_an_option_changes_the_controllers_key_and_only_if_it_says_so_the_designs(name):
    other = replace(Options(), **{name: OTHER_VALUES[name]})
    assert key_of(other) != key_of(Options())
    shares_design = key_of(other.for_design()) == key_of(Options().for_design())
    assert shares_design == (name in ("parts", "checksums", "resumable"))


def test_equal_values_of_other_types_have_one_key():
    assert key_of(Options(effort=1, checksums=1, sensitivity=0)) == key_of(Options())


def test_the_flags_reach_the_function():
    flags = "--precision single --effort 2 --no-checksums -q --format fmu --port a --port b"
    arguments = _parser().parse_args(["export", "rover", "-o", "x", *flags.split()])
    options, call = checked("export", keywords_of("export") | options_of(arguments, "export"))
    assert options == Options(precision="single", effort=2.0, checksums=False)
    assert (call.progress, call.ports, call.controller_first) == (False, ["a", "b"], False)


def test_a_flag_that_is_not_given_leaves_the_functions_default():
    arguments = _parser().parse_args(["generate", "rover", "-o", "x"])
    assert options_of(arguments, "generate") == {
        "checksums": True,
        "progress": True,
        "single_file": False,
    }
    assert options_of(arguments, "margin") == {"progress": True}


def test_the_reference_gets_the_commands_coarseness(capsys):
    assert main(["run", "rover", "--controller", "reference", "--coarseness", "-1"]) == 2
    assert "coarseness must be from 0 to 1000" in capsys.readouterr().err
