"""Record what a release writes and offers: python tests/stored/record.py FOLDER

Run it with that release installed. tests/project/test_promises.py holds later ones to the record.
"""

import contextlib
import enum
import inspect
import io
import json
import re
import sys
import tarfile
import tempfile
from pathlib import Path

import tubegen as tg
import tubegen_bindings
from tubegen._cli import main

COMMANDS = "generate", "run", "verify", "margin", "report"


def problem():
    p = tg.Problem("tank", horizon=6, dt=0.5)
    level = p.state("level", 1.0, lower=0.2, measurement_error=1e-3, unit="m")
    flow = p.input("flow", lower=-1, upper=1)
    p.set_ode(flow + p.disturbance("rain", bound=0.1), method="euler")
    p.minimize(stage=(level - p.parameter("goal", 0.0)) ** 2 + 0.1 * flow**2)
    p.set_feedback(Q=1, R=1)
    return p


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

    for package in tg, tubegen_bindings, tg.examples:
        for name in getattr(package, "__all__", ()):
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            note(path, thing)
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                inherited = set(dir(tuple))
                for member in {*dir(thing), *inspect.get_annotations(thing)} - inherited:
                    if not member.startswith("_"):
                        note(f"{path}.{member}", getattr(thing, member, None))
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for flag in re.findall(r"(?m)(?:^  |, )(--?[a-z]+)", text.getvalue()):
            found[f"tubegen {command} {flag}"] = None
    return dict(sorted(found.items()))


def record(folder):
    folder.mkdir(exist_ok=True)
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    tg.build(problem()).plan.save(folder / "plan.json")
    tg.verify(problem(), missions=4, workers=1).to_json(folder / "verification.json")
    with tempfile.TemporaryDirectory() as scratch:
        project = tg.generate(problem(), Path(scratch, "tank"), target="host")
        with tarfile.open(folder / "project.tar.xz", "w:xz") as archive:
            archive.add(
                project, "tank", filter=lambda m: m.replace(mtime=0, uname="", gname="", deep=False)
            )


if __name__ == "__main__":
    record(Path(sys.argv[1]))
