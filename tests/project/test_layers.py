"""What depends on what, as docs/architecture.md gives it."""

import ast
import graphlib
import re
from importlib.util import resolve_name

import pytest

import tubegen as tg
from helpers import TESTS

PACKAGE = TESTS.parent / "codegen" / "tubegen"
BINDINGS = TESTS.parent / "python_bindings" / "tubegen_bindings"


def floors():
    """Each package's row in the manual's table."""
    page = (TESTS.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.split("## The Python")[1].split("\n## ")[0], re.M)
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)`", cell)}


def imports():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not own.startswith("__"):
                yield own, node.module


def test_no_import_runs_upward():
    floor = floors()
    pairs = {(own, used.split(".")[1]) for own, used in imports() if used.startswith("tubegen.")}
    assert len(pairs) > 30
    assert [(a, b) for a, b in pairs if a != b and floor[a] <= floor[b]] == []


def circle(package):
    """Modules that import one another, if any do. Imports for types and in functions count."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        used = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name(
                    "." * node.level + (node.module or ""), name.rpartition(".")[0]
                )
                inner = (f"{source}.{alias.name}" for alias in node.names)
                used.update(one if one in modules else source for one in inner)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("package", [PACKAGE, BINDINGS], ids=lambda package: package.name)
def test_no_modules_import_one_another(package):
    assert circle(package) == []


@pytest.mark.parametrize(
    "back",
    [
        "import toy.a",
        "from . import a",
        "def f():\n    from toy.a import x",
        "if TYPE_CHECKING:\n    from .a import x",
        "from toy import x",
    ],
)
def test_a_hidden_circle_is_found(back, tmp_path):
    (toy := tmp_path / "toy").mkdir()
    for name, text in {
        "__init__": "from toy.a import x",
        "a": "from toy import b",
        "b": "",
    }.items():
        (toy / f"{name}.py").write_text(text)
    assert circle(toy) == []
    (toy / "b.py").write_text(back)
    assert {"toy.a", "toy.b"} <= set(circle(toy))


def test_the_bindings_have_one_private_door():
    private = {used for _, used in imports() if used.startswith("tubegen_bindings.")}
    assert private == {"tubegen_bindings._internal"}


def uses_of_a_problems_insides(text):
    """The lines that name a private member of Problem, on any object but `self`."""
    members = {*vars(tg.Problem("plant", 1)), *vars(tg.Problem)}
    private = {name for name in members if re.fullmatch(r"_[a-z_]*[a-z]", name)}
    if not re.search(rf"\b({'|'.join(private)})\b", text):
        return
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.Attribute(owner, name) | ast.Call(_, [owner, ast.Constant(str(name)), *_]):
                if name in private and ast.unparse(owner) != "self":
                    yield node.lineno


def test_only_the_description_knows_what_a_problem_holds():
    folders = "codegen", "python_bindings", "examples", "benchmarks", "tests"
    paths = [path for folder in folders for path in (TESTS.parent / folder).rglob("*.py")]
    assert len(paths) > 300
    assert [
        f"{path}:{line}"
        for path in paths
        if path.parent != PACKAGE / "_description"
        for line in uses_of_a_problems_insides(path.read_text(encoding="utf-8"))
    ] == []


@pytest.mark.parametrize(
    "text", ["p._states", "self.p._weights = None", "f(p)._items()", "getattr(p, '_loop')"]
)
def test_a_use_of_a_problems_insides_is_found(text):
    assert list(uses_of_a_problems_insides(f"self._states, p.horizon\n{text}")) == [2]
