"""The configuration header, and the patterns that index arrays."""

from collections.abc import Mapping

import numpy as np

from tubegen._audit.grammar import Config
from tubegen._audit.image import Image
from tubegen._audit.numbers import NEAREST, Difference, Findings, equal, rounding, within
from tubegen._audit.plant import Plant

_SWITCHES = "SINGLE PAPER HAS_CERTIFIER HAS_OPTIMISER WIDE ABSORBS COARSE_STEP CHECKSUMS RESUMABLE"
_MOST_SINGLE_COLUMNS = 100_000  # which keeps the roundings in a sum below 2^18
_MOST_CARRIED = 2**13
_LONGEST_ORBIT = 2**20  # Any period is sound whose rows can be counted.


class Sizes(dict[str, float]):
    def __missing__(self, name: str) -> float:
        raise Difference(f"the size {name} is not defined")

    def equal(self, name: str, wanted: float) -> Findings:
        return equal(f"the size {name}", self[name], wanted)

    def within(self, name: str, least: float, most: float = 2**31 - 1) -> Findings:
        if not isinstance(self[name], int):
            yield f"the size {name} is not a whole number"
        yield from within(f"the size {name}", self[name], least, most)


def of_problem(plant: Plant, size: Sizes) -> Findings:
    description, n = plant.description, plant.horizon
    ends_early = any(o.last < n and not o.steered and not o.penalty for o in plant.outputs)
    noisy = 0 if plant.sensors else int(np.count_nonzero(plant.sensor))
    exact = {
        **{"N": n, "NX": plant.nx, "NM": plant.nm, "NU": plant.nu, "ND": plant.nd},
        **{"NP": plant.np, "NH": plant.nh, "NV": len(plant.remembered), "NOISY": noisy},
        "RECEDING": description.receding,
        "LOOPS": description.loop,
        "CONTINUOUS": plant.dynamics.continuous,
        "NSOFT": sum(output.penalty > 0 for output in plant.outputs),
        "NCONST": sum(plant.constant),
        "SENSORS": len(plant.sensors),
        "LEARNED": len(plant.learned),
        "ANGLES": sum(item.period > 0 for item in description.states),
        "RANGES": sum(plant.ranged) if size["HAS_CERTIFIER"] else 0,
        "TABLES": len(plant.tables),
        "PROMISE": n - ends_early,
    }
    for name, wanted in exact.items():
        yield from size.equal(name, int(wanted))
    for name in _SWITCHES.split():
        yield from size.within(name, 0, 1)
    yield from size.within("ORBIT", 0, _LONGEST_ORBIT * description.loop)
    if plant.sensors:
        for name, value in ("DIRECT", int(plant.direct)), ("ABSORBS", 1), ("ORBIT", 0):
            yield from size.equal(name, value)
    if size["LANES"] not in (2, 4, 8, 16):
        yield f"the size LANES is {size['LANES']}, and should be 2, 4, 8 or 16"
    if description.receding or plant.dynamics.continuous or plant.sensors:
        yield from size.equal("PAPER", 0)
    if not size["HAS_CERTIFIER"]:
        yield from size.equal("HAS_OPTIMISER", 0)
        return

    # The paper's sets are never reduced, so every generator needs a column.
    least = n * (plant.nx + plant.nd + noisy) if size["PAPER"] else 1
    yield from size.within("KEPT", least, _MOST_SINGLE_COLUMNS if size["SINGLE"] else 2**24)
    yield from size.within("CARRIED", 0, _MOST_CARRIED)
    yield from size.within("POOLS", 0, 0 if plant.dynamics.continuous else size["SOURCES"])
    yield from size.within("COARSENING", 0)
    staged = size["STAGES"] and not (size["PAPER"] or plant.dynamics.continuous)
    yield from size.within("STAGE_ROWS", 0, plant.nx if staged and size["WIDE"] else 0)
    yield from size.within("FORMS", 1)
    yield from size.within("RANGED_STATES", 0, 1)
    if description.loop:
        yield from size.within("SLABS", 0)
    yield from size.equal("PHASES", len(plant.phases))
    method, substeps = plant.method, plant.dynamics.substeps
    if not plant.dynamics.continuous:
        staged = method is not None and len(method.matrices) * substeps > 1
        yield from size.equal("STAGES", len(method.matrices) if method and staged else 0)
        yield from size.equal("SUBSTEPS", substeps if staged else 1)
        yield from size.equal("SWITCH", size["SUBSTEPS"])
    if size["PAPER"] or plant.dynamics.continuous or not size["STAGES"]:
        yield from size.equal("COARSE_STEP", 0)


def names(plant: Plant, config: Config, image: Image) -> Findings:
    description = plant.description
    groups = {
        "X": plant.names[: plant.nx],
        "U": plant.names[plant.nx : plant.nx + plant.nu],
        "D": [item.name for item in description.disturbances],
        "P": [item.name for item in description.parameters],
        "LIMIT": plant.names,
    }
    if plant.sensors:
        groups["Y"] = [sensor.name for sensor in plant.sensors]
        groups["LEARNED"] = [description.disturbances[j].name for j in plant.learned]
    wanted: dict[str, int] = {}
    for key, group in groups.items():
        wanted |= {f"{key}_{name}": i for i, name in enumerate(group)} or {f"{key}_NONE": -1}
        firsts = (vector for vector, _ in description.vectors if f"{vector}_0" in group)
        wanted |= {f"{key}_{vector}": group.index(f"{vector}_0") for vector in firsts}
    given = [*config.indices, *config.aliases]
    yield from (f"the index {name} is not in the problem" for name in given if name not in wanted)
    for name, index in wanted.items():
        if name in given:
            yield from equal(f"the index {name}", int(image.numbers[name]), index)
        else:
            yield f"the index {name} is missing"

    yield from equal("the size SINGLE", config.numbers["SINGLE"], int(image.real.itemsize == 4))
    for name, value in ("DT", description.dt), ("DELAY", description.delay):
        if value is None:
            yield from [f"the size {name} is not in the problem"] * (name in image.numbers)
        else:
            stored = Sizes(image.numbers)[name]
            yield from rounding(f"the size {name}".format, stored, value, image.real, NEAREST)


def patterns(plant: Plant, size: Sizes, image: Image) -> Findings:
    """The patterns of the point functions only have to stay within their arrays."""
    remembered = image.get("remembered", "int")[: len(plant.remembered)].tolist()
    yield from equal("the list of remembered inputs", remembered, plant.remembered)
    nx, nz = plant.nx, plant.nx + plant.nu
    nt = nz + size["NW"]
    yield from size.within("NW", 0, plant.nu)
    yield from _indices(image, "moved", size["NW"], plant.nu)
    shapes: Mapping[str, tuple[float, float]] = {
        **{"slopes": (nx, nz), "rate_slopes": (nx, nz), "curvature": (nz, nz), "hessian": (nt, nt)},
        "transition": (nx + size["NW"], nt),
        "rows": (plant.nh + size["WAYPOINTS"], nt),
    }
    for name, (rows, columns) in shapes.items():
        count = size.get(f"NNZ_{name.upper()}")
        if count is not None:
            yield from _indices(image, f"{name}_row", count, rows)
            yield from _indices(image, f"{name}_column", count, columns)
    yield from size.within("VARYING_HESSIAN", 0, size["NNZ_HESSIAN"])
    yield from size.equal("COMMON_HESSIAN", size["NNZ_HESSIAN"] - size["VARYING_HESSIAN"])
    yield from size.within("VARYING_TRANSITION", 0, size["NNZ_TRANSITION"])
    fixed = max(size["NNZ_TRANSITION"] - size["VARYING_TRANSITION"], 1)
    stored = image.get("fixed_transition", "real")
    yield from equal("the length of the fixed transition", len(stored), fixed)
    if size["INTEGRATE_IN_C"] or size["INEXACT_HESSIAN"]:
        yield from _filled_in(plant, size, image)
    if size["WAYPOINTS"] and size["HAS_OPTIMISER"]:
        yield from _indices(image, "waypoint_limit", size["WAYPOINTS"], len(plant.outputs))


def _filled_in(plant: Plant, size: Sizes, image: Image) -> Findings:
    """The C itself writes the transition's first nonzeros, from a step's slopes in (x, u)."""
    count = int(size["VARYING_TRANSITION"])
    rows, columns = (image.get(f"transition_{key}", "int")[:count] for key in ("row", "column"))
    if (rows >= plant.nx).any() or (
        (plant.nx <= columns) & (columns < plant.nx + size["NW"])
    ).any():
        yield "the size VARYING_TRANSITION counts an entry that is no slope of the dynamics"
    yield from size.equal("VARYING_TRANSITION", size["NNZ_SLOPES"])
    if size["INTEGRATE_IN_C"]:
        yield from size.equal("COMMON_HESSIAN", 0)


def _indices(image: Image, name: str, count: float, end: float) -> Findings:
    stored = image.get(name, "int")
    yield from equal(f"the length of the pattern {name}", len(stored), max(count, 1))
    if count and not 0 <= stored.min() <= stored.max() < end:
        yield f"the pattern {name} has an index that is out of range"
