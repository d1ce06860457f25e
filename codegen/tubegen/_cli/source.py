"""Reading PROBLEM: an example's name, or a user's Python file. Their other files are read alike."""

import codecs
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tubegen_bindings
from tubegen import examples
from tubegen._cli.reads import FileClash, watched
from tubegen._description.problem import Problem
from tubegen._emission.render import PACKAGE
from tubegen._errors import BuildError, NoValidPlan, ProblemError
from tubegen._simulation.changes import Changes
from tubegen._simulation.flight import Pilot
from tubegen._simulation.pilots import PILOTS

EXAMPLES = examples.NAMES + examples.RECEDING_NAMES
_OURS = PACKAGE, Path(tubegen_bindings.__file__).resolve().parent


def read_problem(source: str) -> Problem:
    if source in EXAMPLES:
        return examples.load(source)
    defined = _read(source, "an example; the examples are " + ", ".join(EXAMPLES))
    if "problem" not in defined:
        others = [name for name, value in defined.items() if isinstance(value, Problem)]
        hint = f"; add the line: problem = {others[0]}" if others else " at its top level"
        raise ProblemError(f"{source} does not define `problem`{hint}")
    if not isinstance(problem := defined["problem"], Problem):
        kind = type(problem).__name__
        raise ProblemError(f"`problem` in {source} must be a tubegen.Problem, not a {kind}")
    return problem


def read_pilot(source: str) -> Pilot:
    defined = _read(source, "a pattern; the patterns are " + ", ".join(PILOTS))
    return _function(source, defined.get("pilot"), "pilot(step, x)", "the pilot")


def read_changes(source: str) -> Changes:
    changes = _read(source).get("changes")
    return _function(source, changes, "changes(step, controller)", "the changes")


def _function(source: str, function: object, call: str, role: str) -> Callable[[int, Any], Any]:
    """The user's function of a step, whose failure is bad input."""
    if not callable(function):
        raise ProblemError(f"{source} does not define a function `{call}`")

    def explained(k: int, argument: Any) -> Any:
        try:
            with watched(role):
                return function(k, argument)
        except FileClash:
            raise
        except Exception as error:
            raise ProblemError(_explain(f"{role} failed at step {k}", error)) from None

    return explained


def _read(source: str, otherwise: str | None = None) -> dict[str, object]:
    path = Path(source)
    if not path.is_file():
        what = "not a file" if otherwise is None else f"neither a file nor {otherwise}"
        raise ProblemError(f"{source!r} is {what}")
    if path.suffix.lower() != ".py":
        raise ProblemError(f"{source} is not a .py file")
    with watched(source):
        return _execute(path)


def _execute(path: Path) -> dict[str, object]:
    """Run the file as a script, but not as __main__, and without the command's arguments."""
    module = types.ModuleType("__tubegen_problem__")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    content, folder = path.read_bytes(), path.resolve().parent
    search, argv, loaded = sys.path[:], sys.argv, set(sys.modules)
    sys.path.insert(0, str(folder))
    sys.argv = [str(path)]
    try:
        # Windows PowerShell writes UTF-16, which Python itself refuses.
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        exec(compile(content.decode("utf-16") if wide else content, path, "exec"), vars(module))
    except (NoValidPlan, BuildError):
        raise
    except SystemExit:
        raise ProblemError(
            f'{path} exits while it is read; put that under `if __name__ == "__main__":`'
        ) from None
    except Exception as error:
        raise ProblemError(_explain(f"cannot read {path}", error)) from None
    finally:
        sys.path[:], sys.argv = search, argv
        # The true plant may lie in another folder, beside other modules of the same names.
        for name in set(sys.modules) - loaded:
            top = folder / name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            if file == top.with_suffix(".py") or file.is_relative_to(top):
                del sys.modules[name]
    return vars(module)


def _explain(what: str, error: Exception) -> str:
    """The user's part of the traceback."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not any(Path(frame.filename).resolve().is_relative_to(ours) for ours in _OURS)
    ]
    cause = traceback.format_exception_only(error)
    if isinstance(error, ProblemError):
        cause = [f"{error}\n"]
    elif isinstance(error, SyntaxError) and "utf-8" in str(error).lower():
        cause.append("Save the file as UTF-8.")
    return "".join([f"{what}\n", *traceback.format_list(frames), *cause]).rstrip()
