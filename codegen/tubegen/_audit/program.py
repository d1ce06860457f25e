"""The whole controller, linked and run: its first plan, and its functions at a few points."""

from pathlib import Path

import casadi as ca
import numpy as np

from tubegen._audit.graph import Graph, elements, symbolic
from tubegen._audit.image import build_and_run
from tubegen._audit.numbers import Findings, Real
from tubegen._audit.plan import Plan
from tubegen._audit.plant import Plant
from tubegen._audit.project import Project
from tubegen_bindings import Array

_POINTS = 8  # These functions are not trusted, so a few points are enough.
_PERTURBATION = 1e-3  # This share of each value moves it off the plan's round numbers.
_TOLERANCE = 256  # times the rounding noise, since the C may order its operations otherwise
_UNDER_ROOTS = {4: 1e-24, 8: 1.25e-100}  # by the bytes of a number: what a build adds there


def run(project: Project, plant: Plant, plan: Plan, real: Real, folder: Path) -> Findings:
    project.write(folder, runtime=True)
    text = project.own(Path(__file__).with_name("probe.c").read_text(encoding="utf-8"))
    main = "audit-probe.c"  # which no single file can be named
    (folder / main).write_text(text, encoding="utf-8")
    points = _points(plant, plan).astype(real)
    (folder / "points.bin").write_bytes(points.tobytes())
    build_and_run(project, folder, [main, *project.sources], "points.bin", "values.bin")
    error, *values = np.frombuffer((folder / "values.bin").read_bytes(), real).tolist()
    if error:
        yield "the first plan is refused by the project's own certifier"
    if not values:
        return

    limited = plant.names[plant.nx + plant.nu :]
    checked = [(plant.costs[0], ["the stage cost"]), (plant.costs[1], ["the terminal cost"])]
    checked += [(plant.path, limited), (plant.end, [f"{name} at the end" for name in limited])]
    if not plant.dynamics.continuous:  # Its step only serves the optimiser as a prediction.
        checked.append((plant.step, [f"the next {name}" for name in plant.names[: plant.nx]]))
    found = iter(np.reshape(values, (len(points), -1)).T)
    for function, names in checked:
        if not names:
            continue
        true, noise = _with_noise(function, points.astype(float), real)
        for name, wanted, allowed in zip(names, true, _TOLERANCE * noise, strict=True):
            value = next(found)
            for k in np.flatnonzero(np.isfinite(allowed) & ~(abs(value - wanted) <= allowed))[:1]:
                yield f"the point function for {name} gives {value[k]}, and should give {wanted[k]}"


def _points(plant: Plant, plan: Plan) -> Array:
    """Rows of (x, u, d, p, previous u), near the plan."""
    description, rows = plant.description, []
    for k in np.linspace(0, plant.horizon - 1, _POINTS).astype(int):
        d = [item.nominal[k] + item.above[k] / 2 for item in description.disturbances]
        p = [item.value[k] for item in description.parameters]
        rows.append([*plan.x[k], *plan.u[k], *d, *p, *plan.u[k - 1]])
    changes = _PERTURBATION * np.random.default_rng(0).uniform(-1, 1, np.shape(rows))
    return np.asarray(np.array(rows) * (1 + changes))


def _with_noise(function: ca.Function, points: Array, real: Real) -> tuple[Array, Array]:
    """Its results at each point, and how far they move if each operation is off by eps, and each
    square root has a little more under it."""
    graph, chance, eps = Graph(function), np.random.default_rng(0), float(np.finfo(real).eps)
    guard = ca.SX.sym("guard")
    arguments, errors = graph.symbols(), ca.SX.sym("error", 61)
    factors = elements([1 + errors])

    def rounded(value: ca.SX) -> ca.SX:
        return value * factors[chance.integers(len(factors))]

    def apply(op: str, operands: list[ca.SX]) -> ca.SX:
        if op == "sqrt":
            return rounded(ca.sqrt(operands[0] + guard))
        value = symbolic(op, operands)
        return rounded(ca.hypot(value, ca.sqrt(guard)) if op == "hypot" else value)

    results = graph.run(
        [rounded(a) for a in elements(arguments)], lambda c: rounded(ca.SX(c)), apply
    )
    perturbed = ca.Function(
        "perturbed", [ca.vertcat(*arguments), errors, guard], [ca.vertcat(*results)]
    )
    at, added = points[:, : sum(graph.sizes)].T, _UNDER_ROOTS[real.itemsize]
    true = perturbed(at, 0, 0).full()
    others = [perturbed(at, eps * chance.integers(-2, 3, len(factors)), added) for _ in range(8)]
    with np.errstate(all="ignore"):
        noise = np.abs([other.full() - true for other in others]).max(axis=0)
        return true, noise + eps * np.abs(true) + float(np.finfo(real).smallest_normal)
