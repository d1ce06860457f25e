"""Which files a project holds, that the copied ones are unchanged, and how they are built."""

import itertools
import re
from collections.abc import Mapping
from itertools import zip_longest

from tubegen._audit import single_file
from tubegen._audit.numbers import Findings
from tubegen._audit.project import FOLDERS, Project
from tubegen._variants import features, is_carried

_OPTIONAL = "host/", "selftest/"  # Firmware needs neither.
_MANY = 5  # So many changed files are no slip of an editor.
_AGAIN = "audit it with the release that wrote it, or generate it again"


def release(project: Project) -> Findings:
    lists, ours = project.files.get("CMakeLists.txt", ""), project.installation.version
    stated = re.search(r"^project\(\w+ VERSION (\S+)", lists, re.MULTILINE)
    theirs = project.single.release if project.single else stated[1] if stated else ours
    if theirs != ours:
        yield f"the project is from tubegen {theirs}, and this is {ours}; {_AGAIN}"
    elif len(changed := list(_copies(project))) >= _MANY:
        yield (
            f"the project seems to be from another release of tubegen: {len(changed)} of its "
            f"runtime's files differ from the installed ones; {_AGAIN}"
        )
    else:
        yield from changed


def _copies(project: Project) -> Findings:
    for path, text in sorted(project.files.items()):
        folder, _, file = path.partition("/")
        if path in project.runtime:
            original = project.runtime[path]
            # A local name that starts like the project's own is moved out of their way.
            for local in set(re.findall(rf"\bown_({project.name}_\w+)", text)):
                original = re.sub(rf"\b{local}\b", f"own_{local}", original)
            original = project.own(original)
        elif folder == "target" and (project.installation.resources / _target(file)).is_file():
            original = project.installed(_target(file))
        else:
            continue
        if text != original:
            pairs = zip_longest(text.split("\n"), original.split("\n"))
            line = next(number for number, (a, b) in enumerate(pairs, 1) if a != b)
            yield f"{path} differs from the installed runtime, from line {line} on"


def _target(file: str) -> str:
    return f"runtime_c/targets/{file}"


def _wanted(project: Project, size: Mapping[str, float]) -> dict[str, bool]:
    """Whether the project must hold each file, or must not.

    With the wrong one of two that define the same functions, a controller would still link.
    """
    has = features(size)
    certifier = has["certifier"]
    generated = {
        "include/tg.h": True,
        "include/tg_config.h": True,
        "model/tg_mission.c": True,
        "model/tg_functions.c": certifier,
        "model/tg_patterns.h": certifier,
        "model/tg_tapes.c": certifier,
        "model/tg_scheme.c": certifier and (has["staged"] or has["integrator"]),
        "model/tg_motion.c": certifier and has["continuous"],
        "model/tg_networks.c": certifier and has["networks"],
        "model/tg_tables.c": certifier and has["tables"],
    }
    runtime = (path for path in project.runtime if not path.startswith(_OPTIONAL))
    return {path: is_carried(path, project.name, has) for path in runtime} | {
        project.own(path): wanted for path, wanted in generated.items()
    }


def _selftest(project: Project, size: Mapping[str, float]) -> list[str]:
    """Its files, without the program that runs it."""
    files = ["selftest.h", "selftest.c", "vectors.h", "vectors.c"]
    files += ["selftest_filter.c"] * features(size)["optimiser"]
    return [f"selftest/{project.name}_{file}" for file in files]


def inventory(project: Project, size: Mapping[str, float]) -> Findings:
    wanted = _wanted(project, size)
    if project.single:
        carried = [path for path in wanted if wanted[path]] + _selftest(project, size)
        yield from single_file.order(project.single, carried)
        return
    allowed = {path for path in (*project.runtime, *wanted) if wanted.get(path, True)}
    allowed.add(project.own("selftest/tg_vectors.c"))
    for path in wanted:
        if wanted[path] and path not in project.files:
            yield f"{path} is missing"
    for path in project.files:
        if path.split("/")[0] in (*FOLDERS, "model") and path not in allowed:
            yield f"{path} does not belong in this project"


def build_lists(project: Project) -> Findings:
    for name in () if project.single else ("sources.txt", "CMakeLists.txt"):
        if (text := project.files.get(name)) is None:
            yield f"{name} is missing"
            continue
        listed = text.split()
        if name != "sources.txt":
            yield from _cmake(project, text)
            library = re.search(rf"^add_library\({project.name} STATIC(.*?)\)", text, re.M | re.S)
            listed = library[1].split() if library else []
        for path in sorted({*listed, *project.sources}):
            if path not in project.sources:
                yield f"{path} is in {name}, but is not among the project's sources"
            elif listed.count(path) != 1:
                yield f"{path} is in {name} {listed.count(path)} times"


def _cmake(project: Project, text: str) -> Findings:
    """It must be the template's lines, with nothing but names of files and a version filled in."""
    template: list[tuple[re.Pattern[str], bool]] = []
    depth = 0
    for line in _commands(project.own(project.installed("templates/CMakeLists.txt.jinja"))):
        if line.startswith("{%"):
            depth += bool(re.match(r"\{%-? (if|for)", line)) - bool(re.match(r"\{%-? end", line))
            continue
        fixed = re.split(r"\{\{.*?\}\}", line.replace("{{ name }}", project.name))
        filled = rf"(?:{re.escape(project.installation.version)}|(?:\w+/\w+\.c ?)*)"
        template.append((re.compile(filled.join(map(re.escape, fixed))), depth > 0))
    lines, at = _commands(text), 0
    for pattern, optional in template:
        matching = itertools.takewhile(pattern.fullmatch, lines[at : None if optional else at + 1])
        count = len(list(matching))
        at += count
        if not count and not optional:
            break
    else:
        if at == len(lines):
            return
    found = repr(lines[at]) if at < len(lines) else "its end"
    yield f"CMakeLists.txt is not as tubegen writes it, at {found}; set flags from outside it"


def _commands(text: str) -> list[str]:
    """A comment that starts with #[ could go on past its line, so it is kept."""
    lines = (line.strip() for line in re.split(r"[\r\n]", text))
    return [line for line in lines if line and not re.match(r"#(?!\[)", line)]
