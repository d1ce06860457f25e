"""That the tapes, and the tables that combine their results, are the problem's model."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from tubegen._audit import identity
from tubegen._audit.exact import Exact
from tubegen._audit.graph import Derivatives, Graph
from tubegen._audit.image import Image, Values
from tubegen._audit.layers import Layer, read_layer
from tubegen._audit.numbers import Difference, Findings, equal, nearest, require, within
from tubegen._audit.plant import Plant, column, mentions
from tubegen._audit.project import WITNESS
from tubegen._audit.sizes import Sizes
from tubegen._audit.tape import Role, Stored
from tubegen._audit.witness import Witness
from tubegen_bindings import Array

NOT_DIFFERENTIATED = {"fabs", "fmin", "fmax", "erf", "erfinv", "lt", "le", *identity.ON_TRUTHS}
"""The operations whose derivatives in CasADi are not exact."""
_MOST_SUBSTEPS, _MOST_ORDER = 64, 64  # that the runtime's bounds on rounding cover
_OTHER_MACHINE = 1e-10  # how far, relatively, its coefficients of the exponential method may differ

Rows: TypeAlias = list[list[tuple[int, Fraction]]]
"""A sparse matrix: the columns and the entries of each row."""
Truth: TypeAlias = Callable[[identity.Field, list[int]], list[int]]
"""The problem's function, in the field."""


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
        is_given = self._by_rate or plant.method is None
        functions = {"dynamics": plant.stated if is_given else plant.step_with(self._coefficients)}
        functions |= {"path": plant.path, "end": plant.end} if plant.nh else {}
        functions |= {"sensors": plant.readings} if plant.sensors else {}
        return {key: plant.graph(function) for key, function in functions.items()}

    @cached_property
    def _witness(self) -> Witness:
        return Witness(self._image.project)

    @cached_property
    def _tapes(self) -> dict[str, list[tuple[Stored, Truth]]]:
        """Each function's own tape, or those of its derivatives, with what each must compute."""
        plant, found = self._plant, {}
        for key, graph in self._graphs.items():
            names = self._states if key == "dynamics" else plant.names[plant.nx + plant.nu :]
            names = [sensor.name for sensor in plant.sensors] if key == "sensors" else names
            (held,) = self._image.get(f"function_{key}", "function")
            results = len(names)
            if held["value"]:
                shares = self._by_rate and key == "dynamics"
                role = Role(f"the tape {key}", self._arguments, names, self._size["FORMS"], shares)
                tape = self._read(role, f"{key}_value", held["value"])
                found[key], results = [(tape, _of(graph))], len(tape.exact.outputs)
            else:
                found[key] = list(self._derivatives(key, held, graph, names))
            require(equal(f"the number of results of {key}", held["results"], results))
        return found

    @cached_property
    def _exact(self) -> dict[str, Exact]:
        """Each function's first tape, whose first results are the function's own."""
        return {key: tapes[0][0].exact for key, tapes in self._tapes.items()}

    @property
    def _arguments(self) -> int:
        return sum(self._graphs["dynamics"].sizes)

    def _read(self, role: Role, name: str, address: Any, *, by_forms: bool = True) -> Stored:
        numbers, tables = self._witness.tape(name), self._plant.tables
        return Stored(
            role, address, self._image, numbers, tables, self._layer if by_forms else None
        )

    def _layer(self, number: int) -> Layer:
        return read_layer(number, self._image, self._witness)

    def tapes(self) -> Findings:
        for tapes in self._tapes.values():
            for tape, true in tapes:
                yield from _is_faithful(tape, true)
        sources = len(self._exact["dynamics"].outputs) if self._by_rate else 0
        yield from self._size.equal("SOURCES", sources)

    def _derivatives(
        self, key: str, held: Any, graph: Graph, names: Sequence[str]
    ) -> Iterator[tuple[Stored, Truth]]:
        inexact = NOT_DIFFERENTIATED | {table.name for table in self._plant.tables}
        by_hessians = self._size["PAPER"] and not self._by_rate and not self._size["LOOPS"]
        if not by_hessians or graph.operations & inexact:
            raise Difference(f"the tape {key} is missing")
        made = Derivatives(graph)
        for order, table, derived, entries in (
            ("first", "jacobian", made.first, made.jacobian),
            ("second", "hessian", made.second, made.hessian),
        ):
            what, name = f"the {table} of {key}", f"{key}_{order}"
            stored = self._image.follow(what, held[table], "entry", held[f"{table}s"])
            require(_same_entries(what, stored.tolist(), entries))
            results = [*names, *(f"a derivative of {names[entry[0]]}" for entry in entries)]
            role = Role(f"the tape {name}", self._arguments, results, self._size["INTERVALS"])
            yield self._read(role, name, held[order], by_forms=False), _of(derived, made.constants)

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
                yield from self._stages(self._coefficients)

    @cached_property
    def _coefficients(self) -> list[Array]:
        """The method's matrices. Those of an exponential method depend on the machine in their last
        digits, through the Jacobian. So the witness's are taken, once each is known to be near."""
        method = self._plant.method
        assert method is not None
        if not method.is_exponential:
            return method.matrices
        given, what = self._witness.coefficients(), f"the exponential method in {WITNESS}"
        sizes = [matrix.size for matrix in method.matrices]
        require(equal(f"the size of each matrix of {what}", [*map(len, given)], sizes))
        matrices = []
        for stage, (numbers, true) in enumerate(zip(given, method.matrices, strict=True)):
            held = np.reshape([nearest(number, true.dtype) for number in numbers], true.shape)
            for i, j in np.argwhere(~np.isclose(held, true, rtol=_OTHER_MACHINE, atol=0)).tolist():
                item = f"the coefficient of {what}, for {self._states[i]} in stage {stage},"
                require(equal(item, held[i, j], true[i, j]))
            matrices.append(held)
        return matrices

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
        stored = self._image.get("source_couplings", "coupling")
        starts = self._image.get("first_source_coupling", "int").tolist()
        stages = [self._by_output(matrix) for matrix in matrices]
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
        role = Role("the tape substep", self._arguments, self._states, self._size["FORMS"])
        yield from _is_faithful(self._read(role, "substep", address), substep)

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
            steady = [not (moving[j] or ranged) for j, ranged in enumerate(plant.ranged)]
            fixed = {self._first_parameter + j for j in range(plant.np) if steady[j]}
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
            tapes = [tape.exact for key in keys for tape, _ in self._tapes[key]]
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
        if plant.sensors:
            read = self._image.get("loop_reads", "bool")
            sensors = zip(plant.sensors, self._needs(self._exact["sensors"]), read, strict=True)
            users += [(f"sensor {sensor.name}", need) for sensor, need, flag in sensors if flag]
        # Within a step of several stages or a path, a user also meets what moves its states.
        for _ in range(plant.nx if self._by_rate else 0):
            users = [
                (name, need.union(*(needs[i] for i in need if i < plant.nx and not returns[i])))
                for name, need in users
            ]
        # An angle that does not return is taken to be anywhere, so anything may depend on it.
        angles = [j for j, item in enumerate(plant.description.states) if item.period]
        for j in np.setdiff1d(np.flatnonzero(np.logical_not(returns)), angles).tolist():
            if j >= plant.nx:
                yield "the flag returns of a remembered input, or of the observer, is False"
            for user in [name for name, need in users if j in need and j < plant.nx][:1]:
                yield f"the flag returns of {plant.names[j]} is False, but {user} depends on it"


def _is_faithful(tape: Stored, true: Truth) -> Findings:
    yield from tape.check()
    yield from identity.compare(tape.role.what, tape.exact, true, tape.role.results)


def _of(graph: Graph, constants: Sequence[float] = ()) -> Truth:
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
