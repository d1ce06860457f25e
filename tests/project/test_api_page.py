"""docs/api.md is what the docstrings say, and they leave nothing public out."""

import inspect
import re
import runpy

import pytest

import tubegen
import tubegen_bindings
from helpers import TESTS

SCRIPT = runpy.run_path(str(TESTS.parent / "scripts" / "api_page.py"))


@pytest.fixture(scope="module")
def package():
    return SCRIPT["load"]()


def test_the_page_is_current(package):
    written = SCRIPT["PAGE"].read_text(encoding="utf-8")
    assert written == SCRIPT["Page"](package).markdown(), "run python scripts/api_page.py"


def public():
    """The heading, the object and its members, as Python itself sees them."""
    for prefix, module in [
        ("", tubegen),
        ("", tubegen_bindings),
        ("integrations.", tubegen.integrations),
    ]:
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield prefix + name, thing


def test_the_page_has_every_argument_and_member_that_python_sees(package):
    parts = re.split(r"^#{3,4} (.*)$", SCRIPT["Page"](package).markdown(), flags=re.MULTILINE)
    sections, expected = dict(zip(parts[1::2], parts[2::2], strict=True)), []
    for name, thing in public():
        if inspect.isfunction(thing):
            expected += [(name, argument) for argument in inspect.signature(thing).parameters]
            continue
        for member in {*vars(thing), *inspect.get_annotations(thing)}:
            owner = "Controller" if name == "CompiledController" else name
            owner = owner if hasattr(tubegen.Controller, member) else name
            if (method := f"{owner}.{member}") in sections:
                arguments = inspect.signature(getattr(thing, member)).parameters
                expected += [(method, argument) for argument in arguments if argument != "self"]
            elif not member.startswith("_"):
                expected.append((owner, member))
    assert len(expected) > 400
    assert [
        (at, word) for at, word in expected if not re.search(f"`{word}[`=(]", sections[at])
    ] == []


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("build", "    effort: ", "    ", "build does not describe its argument effort"),
        ("build", "effort:", "labour:", "build has no argument labour"),
        ("margin", "`build`", "`nominal`", "margin does not describe its argument precision"),
        ("campaign", "    seed: ", "        ", "campaign does not describe its argument seed"),
        ("Step", "    iterations: ", "        ", "Step.iterations has no docstring"),
        ("Step", "iterations:", "rounds:", "Step has no member rounds"),
    ],
)
def test_a_gap_in_a_docstring_is_refused(package, monkeypatch, name, old, new, message):
    docstring = package[name].docstring
    monkeypatch.setattr(docstring, "value", docstring.value.replace(old, new))
    with pytest.raises(SCRIPT["Undocumented"], match=message):
        SCRIPT["Page"](package).markdown()
