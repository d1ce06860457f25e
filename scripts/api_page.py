"""Write docs/api.md from the docstrings: python scripts/api_page.py

Docstrings have Google's sections, and one entry may describe several names, as in "lower, upper:".
An argument is described once. Another function shares it by "Other arguments are as for `build`.",
and must give it the same type. Whatever is public and not described is an error.
"""

import ast
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import griffe

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "api.md"
INTRODUCTION = """\
<!-- Written by scripts/api_page.py. Edit the docstrings, and run it again. -->
# Python API

These are the public names after `import tubegen as tg`; `help()` shows the same text. In a
signature, `...` stands for keyword-only arguments. `Array` is a NumPy array of `float64`, and `SX`
a CasADi expression. `__version__` is the release.

`tubegen_bindings` needs only NumPy and cffi. It has `load` and the classes under
[Using a controller](#using-a-controller), and it alone has `Data`, `Signature`, `Signal`, `Limit`
and `Array`."""
IN_INTRODUCTION = {"Array", "__version__", "examples", "integrations"}
SECTIONS = {
    "Describing a problem": "Problem periodic table read_profile fit_bounds FittedBounds",
    "Making a controller": "build generate export audit Audit load reference margin "
    "DisturbanceMargin",
    "Using a controller": "Controller CompiledController Step Status Progress Alarm Estimate "
    "Bounded Plan Loop Certificate Violation Data Signature Signal Limit",
    "Simulation and verification": "simulate nominal campaign verify assert_equivalent "
    "Simulation Margin FinePath Campaign Verification Check",
    "Errors": "ProblemError NoValidPlan Diagnosis BuildError",
}
SUBMODULES = {"Integrations": "integrations", "Examples": "examples"}
SHORT_TYPES = {"Expression": "SX", "PathLike": "Path", "NDArray": "ndarray"} | {
    name: name for name in ("Array", "Callable", "Mapping", "dict", "tuple")
}
SHARING = re.compile(
    r" (Other a|A)rguments(?P<errors> and errors)? are as for `(?P<source>[\w.]+)`\."
)

Entry = tuple[list[str], str]


class Undocumented(Exception):
    pass


def load() -> griffe.Module:
    loader = griffe.GriffeLoader(search_paths=[ROOT / "codegen", ROOT / "python_bindings"])
    loader.load("tubegen_bindings")
    return loader.load("tubegen")


def exported(module: griffe.Module) -> dict[str, griffe.Object]:
    members = {str(name): module[str(name)] for name in module.exports}
    return {name: one.final_target if one.is_alias else one for name, one in members.items()}


def text(thing: griffe.Object) -> str:
    sections = thing.docstring.parse("google", warnings=False) if thing.docstring else []
    if not sections or sections[0].kind.value != "text":
        raise Undocumented(f"{thing.path} has no docstring")
    return re.sub(r"(?<!\n)\n(?!\n)", " ", sections[0].value)


def entries(thing: griffe.Object, kind: str) -> Iterator[Entry]:
    """The names and the description of each entry in one section of a docstring."""
    for section in griffe.Docstring(thing.docstring.value).parse("google", warnings=False):
        for entry in section.value if section.kind.value == kind else ():
            # Griffe takes the names after the first for a type.
            heading = f"{getattr(entry, 'name', '')} {entry.annotation or ''}"
            yield re.findall(r"\w+", heading), " ".join(entry.description.split())


def choices(annotation: object, module: griffe.Module) -> list[str]:
    """The members of a union, with private aliases written out."""
    node = ast.parse(str(annotation), mode="eval").body
    match node:
        case ast.BinOp(left, _, right):
            return choices(ast.unparse(left), module) + choices(ast.unparse(right), module)
        case ast.Subscript(ast.Name("Literal"), values):
            return [f'"{one.value}"' for one in getattr(values, "elts", [values])]
        case ast.Constant(value):
            return [str(value)]
    written = re.sub(r"\b(ca|os|np)\.", "", ast.unparse(node))
    if (head := written.partition("[")[0]) in SHORT_TYPES:
        return [SHORT_TYPES[head]]
    if isinstance(node, ast.Subscript) and _alias(ast.unparse(node.slice), module):
        return [head]
    alias = _alias(written, module)
    return choices(alias.value, alias.module) if alias else [written]


def _alias(name: str, module: griffe.Module) -> griffe.Attribute | None:
    """The definition of a type alias of ours."""
    try:
        found = module[name]
        found = found.final_target if found.is_alias else found
    except (KeyError, griffe.AliasResolutionError):
        return None
    return found if found.is_attribute else None


def arguments(thing: griffe.Object) -> dict[str, griffe.Parameter]:
    """Of a function, or of a class that users construct, as its Args section shows."""
    if thing.is_class and not any(entries(thing, "parameters")):
        return {}
    return {one.name: one for one in thing.parameters if one.name not in ("self", "cls")}


def argument_type(thing: griffe.Object, name: str) -> str:
    argument = arguments(thing)[name]
    found = choices(argument.annotation, thing.module)
    return union([one for one in found if one != "None" or str(argument.default) != "None"])


def with_default(argument: griffe.Parameter) -> str:
    default = "" if argument.default is None else f"={argument.default}".replace("'", '"')
    return argument.name + default


def code(words: Sequence[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def union(types: Sequence[str]) -> str:
    """Strings to choose from are a list, so that a long one can wrap."""
    return code(types) if types[0].startswith('"') else f"`{'|'.join(types)}`"


class Page:
    def __init__(self, package: griffe.Module) -> None:
        self._package = package
        self._public = exported(package.modules_collection["tubegen_bindings"]) | exported(package)

    def markdown(self) -> str:
        listed = IN_INTRODUCTION.union(*(names.split() for names in SECTIONS.values()))
        if left := sorted(set(self._public) - listed):
            raise Undocumented(f"add {', '.join(left)} to SECTIONS in {Path(__file__).name}")
        blocks = [INTRODUCTION]
        for title, names in SECTIONS.items():
            blocks.append(f"## {title}")
            for name in names.split():
                blocks += self._described(self._public[name], name, "###")
        for title, name in SUBMODULES.items():
            blocks += [f"## {title}", f"These are in `tg.{name}`."]
            blocks += self._members(exported(self._package[name]), [], name, "###")
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _described(self, thing: griffe.Object, name: str, level: str) -> Iterator[str]:
        yield f"{level} {name}"
        yield f"{self._signature(thing)} {SHARING.sub('', text(thing))}".strip()
        errors = [f"- Raises {code(names)}: {why}" for names, why in entries(thing, "raises")]
        yield "\n".join([*self._arguments(thing), *errors])
        if thing.is_class:
            grouped = list(entries(thing, "attributes"))
            yield "Members:" if grouped and arguments(thing) else ""
            yield from self._members(self._own_members(thing), grouped, name, level + "#")

    def _link(self, name: str, beside: griffe.Object) -> str:
        heading = name if name.split(".")[0] in self._public else beside.module.name + name
        return f"[`{name}`](#{heading.replace('.', '').lower()})"

    def _signature(self, thing: griffe.Object) -> str:
        given = arguments(thing).values()
        if thing.is_class and not given:
            bases = [str(base) for base in thing.bases]
            bases = [base for base in bases if base in self._public or base.endswith("Error")]
            return f"Extends {code(bases)}." if bases else ""
        shown = [one.name for one in given if one.kind is not griffe.ParameterKind.keyword_only]
        shown += ["..."] * (len(shown) < len(given))
        result = " | ".join(choices(thing.returns, thing.module)) if thing.is_function else "None"
        arrow = "" if result in ("None", "Any") else f" -> {result}"
        return f"`{thing.name}({', '.join(shown)}){arrow}`:"

    def _arguments(self, thing: griffe.Object) -> Iterator[str]:
        left = arguments(thing)
        for names, description in entries(thing, "parameters"):
            if unknown := [name for name in names if name not in left]:
                raise Undocumented(f"{thing.path} has no argument {unknown[0]}, or names it twice")
            types = dict.fromkeys(argument_type(thing, name) for name in names)
            shown = [with_default(left.pop(name)) for name in names]
            yield f"- {code(shown)} ({', '.join(types)}): {description}"
        for name in left:
            if not self._is_shared(thing, name, argument_type(thing, name)):
                raise Undocumented(f"{thing.path} does not describe its argument {name}")
        if left and (sharing := SHARING.search(text(thing))):
            errors = ", with its errors" if sharing["errors"] else ""
            shown = [with_default(one) for one in left.values()]
            yield f"- As for {self._link(sharing['source'], thing)}{errors}: {code(shown)}"

    def _is_shared(self, thing: griffe.Object, name: str, kind: str) -> bool:
        """Whether a function to which this one refers describes an argument of that type."""
        if not (sharing := SHARING.search(text(thing))):
            return False
        owner, _, method = sharing["source"].partition(".")
        other = self._public[owner] if owner in self._public else thing.module[owner]
        other = self._own_members(other)[method] if method else other
        if any(name in names for names, _ in entries(other, "parameters")):
            return argument_type(other, name) == kind
        return self._is_shared(other, name, kind)

    def _own_members(self, owner: griffe.Class) -> dict[str, griffe.Object]:
        """Those of a class and of its private bases, less what a public base has already."""
        own, inherited = {}, set()
        for one in [owner, *owner.mro()]:
            members = {name: m for name, m in one.members.items() if not name.startswith("_")}
            if one is not owner and (one.name in self._public or inherited):
                inherited |= set(members)
            else:
                own |= {name: member for name, member in members.items() if name not in own}
        return {name: member for name, member in own.items() if name not in inherited}

    def _members(
        self, members: dict[str, griffe.Object], grouped: list[Entry], owner: str, level: str
    ) -> Iterator[str]:
        """A list of the attributes and of the calls without arguments, then the other calls."""
        lines, calls = [], []
        for names, description in grouped:
            if unknown := [name for name in names if name not in members]:
                raise Undocumented(f"{owner} has no member {unknown[0]}, or names it twice")
            lines.append(_attributes([members.pop(name) for name in names], description))
        for name, member in members.items():
            if not member.is_function:
                lines.append(_attributes([member], text(member)))
            elif arguments(member):
                calls += self._described(member, f"{owner}.{name}", level)
            else:
                lines.append(f"- `{name}()`: {text(member)}")
        yield "\n".join(lines)
        yield from calls


def _attributes(members: Sequence[griffe.Object], description: str) -> str:
    """With their type, if they have the same."""
    types = {union(choices(one.annotation, one.module)) for one in members}
    kind = f" ({types.pop()})" if len(types) == 1 and types != {"`None`"} else ""
    return f"- {code([one.name for one in members])}{kind}: {description}"


if __name__ == "__main__":
    PAGE.write_text(Page(load()).markdown(), encoding="utf-8")
