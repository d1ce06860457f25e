"""Record what a release writes and offers: python tests/stored/record.py FOLDER [PART...]

Run it with PYTHONPATH set to codegen and python_bindings of that release's `git archive`. The parts
are interface, reports, project and plans; the default is all. tests/project/test_promises.py holds
later releases to the record.
"""

import contextlib
import enum
import importlib
import importlib.util
import inspect
import io
import json
import re
import runpy
import sys
import tarfile
import tempfile
from pathlib import Path

import tubegen as tg
from tubegen._cli import main

COMMANDS = "generate run verify margin report audit bounds cache export prove"
PACKAGES = "tubegen tubegen_bindings tubegen.examples tubegen.integrations"

# Whose plans are stored, as far as the release has them. A suffix is a precision.
CASES = "tutorial reactor rover satellite quadrotor ftms ftms-single regulator tracker"

LATER = 5
"""The step of the plan that is saved in flight. The sets are thinned at other steps."""


def problem():
    p = tg.Problem("tank", horizon=6, dt=0.5)
    level = p.state("level", 1.0, lower=0.2, measurement_error=1e-3, unit="m")
    flow = p.input("flow", lower=-1, upper=1)
    p.set_ode(flow + p.disturbance("rain", bound=0.1), method="euler")
    p.minimize(stage=(level - p.parameter("goal", 0.0)) ** 2 + 0.1 * flow**2)
    p.set_feedback(Q=1, R=1)
    return p


def built(case, folder):
    """The problem and its controller. A tutorial is the one that `folder` holds."""
    name, _, precision = case.partition("-")
    if name == "tutorial":
        described = runpy.run_path(str(folder / "tutorial.py"))["problem"]
    else:
        described = tg.examples.load(name)
    return described, tg.build(described, precision=precision or "double")


def fly_undisturbed(controller):
    """From step 0 to step LATER, by the stored plan. Returns the state there."""
    states = controller.plan.x
    for x in states[:LATER]:
        assert controller.act(x).guaranteed
    return states[LATER]


def interface():
    """Each public name, with the arguments of what can be called and the value of what is fixed."""
    found = {}

    def note(name, thing):
        found[name] = thing.value if isinstance(thing, enum.Enum) else None
        own = inspect.isclass(thing) and inspect.isfunction(thing.__init__)
        if inspect.isfunction(thing) or inspect.ismethod(thing) or own:
            arguments = inspect.signature(thing.__init__ if own else thing).parameters.values()
            found[name] = [
                [a.name, a.kind.name, None if a.default is a.empty else repr(a.default)]
                for a in arguments
            ]

    for package in map(importlib.import_module, filter(importlib.util.find_spec, PACKAGES.split())):
        for name in getattr(package, "__all__", ()):
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            note(path, thing)
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                inherited = set(dir(tuple))
                for member in {*dir(thing), *inspect.get_annotations(thing)} - inherited:
                    if not member.startswith("_"):
                        note(f"{path}.{member}", getattr(thing, member, None))
    for command in COMMANDS.split():
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for flag in re.findall(r"(?m)(?:^  |, )(--?[a-z][a-z-]*)", text.getvalue()):
            found[f"tubegen {command} {flag}"] = None
    return dict(sorted(found.items()))


def pack(source, path):
    def anonymous(member):
        return member.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(path, "w:xz") as archive:
        archive.add(source, source.name, filter=anonymous)


def record_interface(folder):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_reports(folder):
    tg.build(problem()).plan.save(folder / "plan.json")
    tg.verify(problem(), missions=4, workers=1).to_json(folder / "verification.json")


def record_project(folder):
    with tempfile.TemporaryDirectory() as scratch:
        project = tg.generate(problem(), Path(scratch, "tank"), target="host")
        pack(project, folder / "project.tar.xz")


def record_plans(folder):
    """Of each case, the first plan and one from a flight."""
    page = (Path(tg.__file__).parents[2] / "docs/tutorial.md").read_text()
    (folder / "tutorial.py").write_text(re.search(r"(?s)```python\n(.*?)```", page)[1])
    known = "tutorial", *tg.examples.NAMES, *getattr(tg.examples, "RECEDING_NAMES", ())
    with tempfile.TemporaryDirectory() as scratch:
        for case in (case for case in CASES.split() if case.partition("-")[0] in known):
            _, controller = built(case, folder)
            (place := Path(scratch, "plans", case)).mkdir(parents=True)
            controller.plan.save(place / "first.json")
            assert controller.step(fly_undisturbed(controller)).guaranteed
            assert controller.plan.start == LATER, case
            controller.plan.save(place / "later.json")
        pack(Path(scratch, "plans"), folder / "plans.tar.xz")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for part in sys.argv[2:] or ("interface", "reports", "project", "plans"):
        globals()[f"record_{part}"](Path(sys.argv[1]))
