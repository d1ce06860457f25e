"""That the tapes, and the tables that combine their results, are the problem's model."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from tubegen._audit import identity, layout
from tubegen._audit.graph import Derivatives, Graph
from tubegen._audit.image import Image, Values
from tubegen._audit.layout import Exact, Rows
from tubegen._audit.numbers import Difference, Findings, equal, nearest, within
from tubegen._audit.plant import Plant, column, mentions
from tubegen._audit.sizes import Sizes
from tubegen._audit.tape import Stored
from tubegen_bindings import Array

_NOT_DIFFERENTIATED = {"fabs", "fmin", "fmax", "erf", "erfinv"}  # exactly, by CasADi
_MOST_SUBSTEPS, _MOST_ORDER = 64, 64
_OTHER_MACHINE = 1e-10  # of each coefficient of the exponential method


class Model:
    """Of a project that has the certifier."""

    def __init__(self, plant: Plant, size: Sizes, image: Image) -> None:
        self._plant, self._size, self._image = plant, size, image
        self._staged = plant.method is not None and size["STAGES"] > 0 and not size["PAPER"]
        self._by_rate = self._staged or plant.dynamics.continuous
        self._states = plant.names[: plant.nx]
        self._smallest_normal = Fraction(float(np.finfo(image.real).smallest_normal))

    @cached_property
    def _graphs(self) -> dict[str, Graph]:
        plant = self._plant
        functions = {"dynamics": plant.stated if self._by_rate else plant.step}
        functions |= {"path": plant.path, "end": plant.end} if plant.nh else {}
        return {key: plant.graph(function) for key, function in functions.items()}

    @cached_property
    def _exact(self) -> dict[str, Exact]:
        return {
            key: layout.of_graph(graph, sharing=self._by_rate and key == "dynamics", factored=True)
            for key, graph in self._graphs.items()
        }

    def tapes(self) -> Findings:
        plant = self._plant
        for key, graph in self._graphs.items():
            names = self._states if key == "dynamics" else plant.names[plant.nx + plant.nu :]
            (held,), exact = self._image.get(f"function_{key}", "function"), self._exact[key]
            yield from equal(f"the number of results of {key}", held["results"], len(exact.outputs))
            if held["value"]:
                yield from self._tape(
                    f"the tape {key}", held["value"], "FORMS", exact, names, _of(graph)
                )
            else:
                yield from self._derivatives(key, held, graph, names)
        sources = len(self._exact["dynamics"].outputs) if self._by_rate else 0
        yield from self._size.equal("SOURCES", sources)

    def _tape(
        self,
        what: str,
        address: Any,
        slots: str,
        exact: Exact,
        names: Sequence[str],
        true: Callable[[identity.Field, list[int]], list[int]],
    ) -> Findings:
        stored = Stored(what, address, self._size[slots], self._image)
        yield from stored.compare(exact, names, self._plant.tables)
        yield from identity.compare(what, exact, true, names)

    def _derivatives(self, key: str, held: Any, graph: Graph, names: Sequence[str]) -> Findings:
        lookups = {table.name for table in self._plant.tables}
        if not self._size["PAPER"] or graph.operations & (_NOT_DIFFERENTIATED | lookups):
            raise Difference(f"the tape {key} is missing")
        made = Derivatives(graph)
        for order, table, derived, entries in (
            ("first", "jacobian", made.first, made.jacobian),
            ("second", "hessian", made.second, made.hessian),
        ):
            what = f"the {table} of {key}"
            stored = self._image.follow(what, held[table], "entry", held[f"{table}s"])
            yield from _same_entries(what, stored.tolist(), entries)
            results = [*names, *(f"a derivative of {names[entry[0]]}" for entry in entries)]
            exact, true = layout.of_graph(derived, made.constants), _of(derived, made.constants)
            what = f"the tape {key}_{order}"
            yield from self._tape(what, held[order], "INTERVALS", exact, results, true)

    def integration(self) -> Findings:
        method = self._plant.method
        if self._plant.dynamics.continuous:
            yield from self._motion()
        elif method is not None:
            if method.is_exponential and (wrong := method.inaccuracy()):
                i, j, value, true = wrong
                yield (
                    f"the exponential method's coefficient for {self._states[i]}, on the rate of "
                    f"{self._states[j]}, is {value!r}, and should be {true!r}"
                )
            if self._staged:
                yield from self._stages(self._coefficients())

    def _couplings(self) -> tuple[Values, list[int]]:
        starts = self._image.get("first_source_coupling", "int").tolist()
        return self._image.get("source_couplings", "coupling"), starts

    def _coefficients(self) -> list[Array]:
        """Those of an exponential method depend on the machine in their last digits, through the
        Jacobian. So the project's own are taken, if it holds them in full and each is that near."""
        method, nx = self._plant.method, self._plant.nx
        assert method is not None
        if not (method.is_exponential and self._staged and self._image.real.itemsize == 8):
            return method.matrices
        (stored, starts), sources = self._couplings(), len(self._exact["dynamics"].outputs)
        matrices = [np.zeros_like(matrix) for matrix in method.matrices]
        for s, matrix in enumerate(matrices):
            for (weight,), row, source in stored[starts[s] : starts[s + 1]].tolist():
                stage, j = divmod(source, sources)
                if 0 <= row < self._plant.nm and 0 <= stage <= s and j < nx:
                    matrix[row, stage * nx + j] += weight
        pairs = zip(matrices, method.matrices, strict=True)
        near = all(np.allclose(held, true, rtol=_OTHER_MACHINE, atol=0) for held, true in pairs)
        return matrices if near else method.matrices

    def _by_output(self, matrix: Array, factor: Fraction = Fraction(1)) -> Rows:
        """From weights on the rates of some stages, to weights on the outputs of their tape."""
        rate, nx = self._exact["dynamics"], self._plant.nx
        rows: Rows = [[] for _ in matrix]
        for row, numbers in zip(rows, matrix, strict=True):
            for stage, block in enumerate(numbers.reshape(-1, nx).tolist()):
                own = [(j, factor * Fraction(c)) for j, c in enumerate(block) if c]
                shared = [
                    (j, sum((c * share[i] for i, c in own if share[i]), Fraction(0)))
                    for j, share in enumerate(rate.shares, nx)
                ]
                row += [(stage * len(rate.outputs) + j, c) for j, c in own + shared if c]
        return rows

    def _weights(self, what: str, stored: Values, rows: Rows, least: Fraction) -> Findings:
        wanted = [
            (nearest(weight, self._image.real), i, j)
            for i, row in enumerate(rows)
            for j, weight in row
        ]
        held = [(float(weight), i, j) for (weight,), i, j in stored.tolist()]
        yield from _same_entries(what, held, wanted, lambda entry: self._states[entry[1]])
        if any(abs(weight) < least for row in rows for _, weight in row):
            yield f"an entry of {what} may underflow"

    def _without_underflow(self, rows: Rows) -> Rows:
        """A coupling w that might underflow is stored as two on the same source: w + c and -c."""
        c = 2 * self._smallest_normal
        return [
            [(j, part) for j, w in row for part in ([w] if 2 * abs(w) >= c else [w + c, -c])]
            for row in rows
        ]

    def _stages(self, matrices: list[Array]) -> Findings:
        (stored, starts), stages = self._couplings(), [self._by_output(m) for m in matrices]
        written = [self._without_underflow(rows) for rows in stages]
        counts = np.cumsum([0, *(sum(map(len, rows)) for rows in written)]).tolist()
        yield from equal("the list of each stage's first coupling", starts, counts)
        for s, rows in enumerate(written):
            part, least = stored[counts[s] : counts[s + 1]], self._smallest_normal
            yield from self._weights(f"the couplings of stage {s}", part, rows, least)
        if not self._size["COARSE_STEP"]:
            return

        def substep(field: identity.Field, start: list[int]) -> list[int]:
            point, rates = start[: len(self._states)], list[int]()
            for matrix in matrices:
                rates += field.graph(self._graphs["dynamics"], point + start[len(point) :])
                changes = (identity.weighted(row, rates) for row in matrix.tolist())
                point = [x + change for x, change in zip(start, changes, strict=False)]
            return point

        (address,) = self._image.get("substep_tape", "tape *const")
        exact = layout.of_substep(self._exact["dynamics"], stages)
        yield from self._tape("the tape substep", address, "FORMS", exact, self._states, substep)

    def _motion(self) -> Findings:
        plant, size, image, rate = self._plant, self._size, self._image, self._exact["dynamics"]
        (fineness,) = image.get("first_fineness", "fineness")
        yield from within("the number of substeps", fineness["substeps"], 1, _MOST_SUBSTEPS)
        yield from within("the order of the series", fineness["order"], 2, _MOST_ORDER)
        lengths = [nearest(phase, image.real) for phase in plant.phases]
        yield from equal("the list of phases", image.get("phase_length", "real").tolist(), lengths)
        stored = image.get("rate_shares", "coupling").reshape(len(plant.phases), -1)
        for phase, length in enumerate(plant.phases):
            rows = self._by_output(np.eye(plant.nx), length * Fraction(plant.description.dt or 0))
            what = f"the rate's shares in phase {phase}"
            least = self._smallest_normal * _MOST_SUBSTEPS
            yield from self._weights(what, stored[phase], rows, least)

        # Whether a term of the rate has a channel is a choice. No two may share one.
        channels = image.get("channel_of", "int").tolist()
        for item, channel in zip(plant.description.disturbances, channels, strict=False):
            if (channel < 0) != item.constant:
                yield f"the channel of {item.name} is {channel}; only a constant has none"
        used = sorted(channel for channel in channels if channel != -1)
        yield from equal("the list of channels", used, list(range(len(used))))
        yield from size.equal("CHANNELS", len(used))
        yield from size.within("SEGMENTS", 1)
        yield from size.equal("CARRIED", 2 * size["SEGMENTS"] * len(used))

        needs = self._needs(rate)
        pattern = [(i, j) for i, row in enumerate(needs) for j in sorted(row) if j < plant.nx]
        yield from size.equal("NNZ_FIELD", len(pattern))
        held = (
            image.get(f"field_{key}", "int")[: len(pattern)].tolist() for key in ("row", "column")
        )
        yield from _same_entries("the field's pattern", list(zip(*held, strict=False)), pattern)

        if plant.nh:
            path, moving = self._exact["path"], image.get("parameter_moves_plant", "bool")
            fixed = {self._first_parameter + j for j in range(plant.np) if not moving[j]}
            fixed |= set(range(plant.nx))
            flags = zip(plant.names[-plant.nh :], image.get("is_affine", "bool"), strict=True)
            for (name, flag), number in zip(flags, path.outputs, strict=True):
                step = path.steps[number]
                affine = fixed.issuperset(step.operands if step.op == "sum" else [number])
                yield from equal(f"the flag affine of {name}", bool(flag), affine)

    @property
    def _first_parameter(self) -> int:
        return sum(self._graphs["dynamics"].sizes[:3])

    @staticmethod
    def _needs(tape: Exact) -> list[frozenset[int]]:
        """For each result, the arguments that it is computed from."""
        of = tape.arguments_of()
        own = len(tape.outputs) - len(tape.shares)
        shared = list(zip(tape.outputs[own:], tape.shares, strict=True))
        return [
            of[tape.outputs[i]].union(*(of[number] for number, share in shared if share[i]))
            for i in range(own)
        ]

    def dependences(self) -> Findings:
        """A flag must be set if a tape reads the parameter, and clear if the problem never does."""
        plant, image = self._plant, self._image
        for array, label, keys, stated in (
            ("moves_plant", "moves the plant", ["dynamics"], plant.f),
            ("is_certified", "is certified", list(self._exact), column([plant.f, *plant.h])),
        ):
            tapes = [self._exact[key] for key in keys]
            read = {i for tape in tapes for step in tape.steps for i in step.operands}
            read.update(*(tape.outputs for tape in tapes))
            flags = zip(
                plant.description.parameters, image.get(f"parameter_{array}", "bool"), strict=False
            )
            for j, (item, flag) in enumerate(flags, self._first_parameter):
                if not mentions(stated, item.symbol) if flag else j in read:
                    yield f"the flag that {item.name} {label} is {bool(flag)}"
        if plant.description.loop:
            yield from self._returns()

    def _returns(self) -> Findings:
        plant = self._plant
        returns = self._image.get("returns", "bool").astype(bool).tolist()
        needs = self._needs(self._exact["dynamics"])
        needs[plant.nm :] = [frozenset([i + plant.nu]) for i in range(plant.nm, plant.nx)]
        users = [(plant.names[i], need) for i, need in enumerate(needs) if returns[i]]
        for j, output in enumerate(plant.outputs[: plant.nx]):
            limited = (
                np.isfinite(output.lower.values).any() or np.isfinite(output.upper.values).any()
            )
            users += [("its limit", frozenset([j]))] if limited and not output.penalty else []
        if plant.nh:
            users += zip(plant.names[-plant.nh :], self._needs(self._exact["path"]), strict=True)
        for j in np.flatnonzero(np.logical_not(returns)).tolist():
            if j >= plant.nx:
                yield "the flag returns of a remembered input is False"
            for user in [name for name, need in users if j in need and j < plant.nx][:1]:
                yield f"the flag returns of {plant.names[j]} is False, but {user} depends on it"


def _of(
    graph: Graph, constants: Sequence[float] = ()
) -> Callable[[identity.Field, list[int]], list[int]]:
    return lambda field, point: field.graph(graph, [*point, *map(identity.residue, constants)])


def _same_entries(
    what: str,
    stored: Sequence[Any],
    wanted: Sequence[Any],
    name: Callable[[Any], str] | None = None,
) -> Findings:
    for k, (held, entry) in enumerate(zip(stored, wanted, strict=False)):
        if held != entry:
            whose = f", for {name(entry)}," if name else ""
            yield f"entry {k} of {what}{whose} is {held}, and should be {entry}"
            return
    yield from equal(f"the length of {what}", len(stored), len(wanted))
