"""The files of a generated project, as text."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from tubegen._description.sizes import check_size
from tubegen._emission.design import Design
from tubegen._emission.functions import carry_own, print_function
from tubegen._emission.literals import OutOfRange
from tubegen._emission.magnitudes import blaming_units, check_magnitudes
from tubegen._emission.mission import mission_context
from tubegen._emission.networks import network_tables
from tubegen._emission.options import Options
from tubegen._emission.project import coarsening_of
from tubegen._emission.render import VERSION, prefixed, render, runtime_files
from tubegen._emission.tapes import Layer, Table, by_columns, carry_rules, tabulate
from tubegen._emission.witness import witness_file
from tubegen._emission.work import tally_sizes, work_sizes
from tubegen._errors import ProblemError
from tubegen._symbolic.cases import parts_of
from tubegen._symbolic.derivatives import Derivatives, derive
from tubegen._symbolic.flow import MOST_SUBSTEPS, Flow
from tubegen._symbolic.model import Model
from tubegen._symbolic.slabs import slabs_of
from tubegen._variants import CONTROLLER_FOLDERS, features, is_carried, is_small
from tubegen_bindings import Array

_LARGE_MODEL = 10_000  # lines, past which a full optimisation takes minutes
_MOST_SINGLE_GENERATORS = 100_000  # more would outgrow TG_ROUND and TG_TINY


class Sources:
    def __init__(self, model: Model, options: Options, orbit: int = 0) -> None:
        """`orbit` is the period of the loop, if that is not steady."""
        self.model, self.options, self.orbit = model, options, orbit
        if model.window is not None and (options.sensitivity or options.tightening == "paper"):
            option = "sensitivity" if options.sensitivity else "tightening='paper'"
            raise ProblemError(f"{option} is for missions, and {model.name!r} is receding")
        if model.signature.continuous and options.tightening == "paper":
            raise ProblemError(
                f"tightening='paper' is for discrete models, and {model.name!r} is continuous"
            )
        if model.sensing and options.tightening == "paper":
            raise ProblemError(
                f"tightening='paper' needs the whole state, and {model.name!r} estimates it"
            )
        check_magnitudes(model, options)
        self._flow = Flow(model) if model.signature.continuous else None
        self._render = functools.partial(
            render, prefix=model.name, dtype=options.real, options=options
        )

    def for_design(self, design: Design) -> "Sources":
        """The design decides whether the loop is an orbit."""
        same = design.orbit == self.orbit
        return self if same else Sources(self.model, self.options, design.orbit)

    @property
    def _is_staged(self) -> bool:
        """Whether the certifier takes a step stage by stage. The paper's method takes it whole."""
        return self.model.is_staged and self.options.tightening != "paper" and not self._flow

    @property
    def _is_coarse(self) -> bool:
        return self._is_staged and self.options.coarseness > 0

    @property
    def _smallest_normal(self) -> Fraction:
        return Fraction(float(np.finfo(self.options.real).smallest_normal))

    @property
    def _switches(self) -> dict[str, int | str]:
        """The public macros of the configuration header that choose files."""
        signature, options = self.model.signature, self.options
        return {
            "NX": len(signature.states),
            "NM": signature.measured,
            "NH": self.model.nh,
            "SENSORS": len(signature.sensors),
            "LEARNED": len(signature.learned),
            "RECEDING": signature.receding,
            "LOOPS": signature.loop,
            "CONTINUOUS": signature.continuous,
            "PAPER": options.tightening == "paper",
            "HAS_CERTIFIER": options.has_certifier,
            "HAS_OPTIMISER": options.has_optimiser,
            "CHECKSUMS": options.checksums,
            "RESUMABLE": options.is_resumable,
        }

    @cached_property
    def _derivatives(self) -> Derivatives:
        return derive(self.model)

    @cached_property
    def structure(self) -> dict[str, str]:
        """The files that depend neither on the mission's data nor on the design."""
        model, options, name = self.model, self.options, self.model.name
        files: dict[str, str] = {}
        sizes: dict[str, int | str] = {
            "LANES": options.vector_bytes // options.real.itemsize,
            "NOISY": int(np.count_nonzero(model.measurement_error)),
            "NSOFT": int(np.count_nonzero(model.penalties)),
            "NCONST": int(np.count_nonzero(model.constant)),
            "CASES": math.prod(parts_of(model)) if options.has_certifier else 1,
            "ANGLES": int(np.count_nonzero(model.periods)),
            "RANGES": len(model.parameter_ranges.indices) if options.has_certifier else 0,
            "TABLES": len(model.tables),
            "NV": len(model.remembered),
            "PROMISE": model.promise,
            "ORBIT": self.orbit,
            "COARSE_STEP": int(self._is_coarse),
            "COARSENING": coarsening_of(model, options),
            "WIDE": int(model.is_wide),
            "ABSORBS": int(options.tightening == "tight" and model.absorbs),
        }
        if model.sensing:
            sizes["DIRECT"] = int(model.sensing.direct)
        if options.has_certifier:
            with blaming_units(model, options):
                files |= self._point_functions(sizes) | self._tapes(sizes)
        if options.has_certifier and model.signature.loop:
            present, ahead = map(len, slabs_of(model))
            sizes |= {"SLABS": present + ahead, "PRESENT_SLABS": present}
        if options.has_optimiser:
            sizes |= work_sizes(model, self._derivatives)
        if options.is_resumable:
            sizes |= tally_sizes(model, staged=self._is_staged, coarse=self._is_coarse)
        has = features(self._switches | sizes)
        for folder in CONTROLLER_FOLDERS:
            runtime = runtime_files(folder, name)
            files |= {path: text for path, text in runtime.items() if is_carried(path, name, has)}
        files[f"include/{name}.h"] = self._render("main.h")
        files[f"include/{name}_config.h"] = self._render(
            "config.h", signature=model.signature, nh=model.nh, sizes=sizes
        )
        sources = [path for path in files if path.endswith(".c") and not path.startswith("host/")]
        sources = sorted([*sources, f"model/{name}_mission.c"])
        files["sources.txt"] = "".join(f"{path}\n" for path in sources)
        files["CMakeLists.txt"] = self._render(
            "CMakeLists.txt",
            sources=sources,
            small=[
                path
                for path in sources
                if is_small(
                    path,
                    firmware=True,
                    cramped=self.model.signature.loop and not self.options.resumable,
                )
            ],
            version=VERSION,
            large_model=is_large(files.get(f"model/{name}_functions.c", "")),
        )
        return files

    def mission(self, design: Design) -> dict[str, str]:
        """The one file that holds the data and the design."""
        with blaming_units(self.model, self.options):
            text = self._render("mission.c", **mission_context(self.model, self.options, design))
        return {f"model/{self.model.name}_mission.c": text}

    def _point_functions(self, sizes: dict[str, int | str]) -> dict[str, str]:
        model, name, derivatives = self.model, self.model.name, self._derivatives
        functions = []
        for function in derivatives.functions:
            if self.options.has_optimiser or not function.name().startswith(("expand", "way")):
                c = print_function(function, self.options.real, derivatives.networks)
                carry_own(sizes, c.operations)
                body, parameters = ([prefixed(t, name) for t in x] for x in (c.body, c.parameters))
                functions.append(replace(c, body=body, parameters=parameters))
        patterns = {"moved": derivatives.moved, "remembered": model.remembered}
        sizes["NW"] = len(derivatives.moved)
        field = {"field": self._flow.pattern} if self._flow else {}
        for key, entries in (derivatives.patterns | field).items():
            sizes[f"NNZ_{key.upper()}"] = len(entries)
            patterns[f"{key}_row"] = [row for row, _ in entries]
            patterns[f"{key}_column"] = [column for _, column in entries]
        fixed = derivatives.fixed_transition
        sizes["VARYING_TRANSITION"] = len(derivatives.patterns["transition"]) - len(fixed)
        sizes["COMMON_HESSIAN"] = derivatives.common_hessian
        sizes["VARYING_HESSIAN"] = len(derivatives.patterns["hessian"]) - derivatives.common_hessian
        scheme = model.scheme if model.is_staged else None
        couplings = scheme.couplings if scheme else ()
        phases = scheme.phases if scheme else []
        sizes["STAGES"], sizes["SUBSTEPS"] = len(couplings), scheme.all_substeps if scheme else 1
        sizes["PHASES"], sizes["SWITCH"] = len(phases) or 1, scheme.substeps if scheme else 1
        by_rate = self._is_staged or self._flow
        sizes["SOURCES"] = len(model.enclosed_rate.tape.outputs) if by_rate else 0
        sizes["POOLS"] = model.pools if self._is_staged else 0
        sizes["CARRIED"] = model.carried_errors if by_rate else 0
        sizes["WAYPOINTS"] = len(self._flow.waypoints) if self._flow else 0
        sizes["INTEGRATE_IN_C"], sizes["INEXACT_HESSIAN"] = (
            int(derivatives.integrated_in_c),
            int(derivatives.inexact_hessian),
        )
        sizes["DENSE"] = int(derivatives.is_dense(self.options.vector_bytes))
        schemes = {}
        if derivatives.integrated_in_c:
            schemes["coupling"] = _sparse([c for phase in phases for c in phase.couplings])
        if self._is_staged:
            schemes["source_coupling"] = _sparse(model.source_couplings, self._smallest_normal)
        networks = derivatives.networks
        sizes["NETWORKS"] = len(networks)
        files = {
            f"model/{name}_functions.c": self._render(
                "functions.c", functions=functions, tables=model.tables, networks=networks
            ),
            f"model/{name}_patterns.h": self._render("patterns.h", patterns=patterns, fixed=fixed),
        }
        if networks:
            files[f"model/{name}_networks.c"] = self._render(
                "networks.c", networks=network_tables(networks, sizes)
            )
        if schemes:
            files[f"model/{name}_scheme.c"] = self._render("scheme.c", schemes=schemes)
        if self._flow:
            files[f"model/{name}_motion.c"] = self._motion(self._flow, sizes)
        if model.tables:
            files[f"model/{name}_tables.c"] = self._render(
                "tables.c", tables=model.tables, grain=_grain
            )
        return files

    def _motion(self, flow: Flow, sizes: dict[str, int | str]) -> str:
        shares = _sparse([flow.shares])[0]
        least = min(abs(weight) for _, _, weight in shares) * min(flow.phases) / MOST_SUBSTEPS
        if least < self._smallest_normal:
            raise OutOfRange("the weight of a rate in a substep", least, self.options.real)
        channels = self.model.channels
        sizes["SHARES"], sizes["CHANNELS"] = len(shares), sum(channels)
        sizes["SEGMENTS"] = self.model.segments
        return self._render(
            "motion.c",
            shares=shares,
            phases=flow.phases,
            channels=np.where(channels, np.cumsum(channels) - 1, -1).tolist(),
            affine=flow.affine or [False],
            revisited=[j for j, _ in flow.waypoints],
        )

    def _tapes(self, sizes: dict[str, int | str]) -> dict[str, str]:
        model, paper = self.model, self.options.tightening == "paper"
        forms: dict[str, Table] = {}
        intervals: dict[str, Table] = {}
        enclosures: dict[str, dict[str, object]] = {}
        layers: list[Layer] = []
        lookups = [table.name for table in model.tables]
        functions = model.enclosed
        if by_rate := self._is_staged or self._flow:
            functions = functions | {"dynamics": model.enclosed_rate}
        for key, function in functions.items():
            results = function.function.nnz_out(0)
            results += len(function.tape.shares) if results and not paper else 0
            if not results:
                continue
            enclosures[key] = {"results": results, "expansion": paper and function.smooth}
            check_size("operations on a tape", len(function.tape.nodes))
            if paper and function.smooth:
                expansion = function.expansion
                intervals[f"{key}_first"] = tabulate(expansion.first)
                intervals[f"{key}_second"] = tabulate(expansion.second)
                enclosures[key]["jacobian"] = [(*entry, 0) for entry in expansion.jacobian]
                enclosures[key]["hessian"] = expansion.hessian
            else:
                forms[f"{key}_value"] = tabulate(function.tape, lookups, layers)
        if self._is_coarse:
            forms["substep"] = tabulate(model.substep, lookups, layers)
        tables = forms | intervals
        arguments = functions["end"].function.nnz_in()
        curved = functions["dynamics"].tape.curved if by_rate else None
        if curved is not None and self._flow:
            curved |= functions["path"].tape.curved
        sizes["STAGE_ROWS"] = len(model.stage_rows) if self._is_staged else 0
        if curved is not None and sizes["STAGE_ROWS"]:
            curved = model.stage_rows
        each_step = model.nx + model.nd + int(sizes["NOISY"])
        sizes["KEPT"] = model.horizon * each_step if paper else model.kept_generators
        if self.options.precision == "single" and int(sizes["KEPT"]) > _MOST_SINGLE_GENERATORS:
            raise ProblemError(
                f"tightening='paper' would keep {sizes['KEPT']:,} generators, and single precision "
                f"is sound for {_MOST_SINGLE_GENERATORS:,}; use 'tight' or double precision"
            )
        sizes["RANGED_STATES"] = int(not by_rate and functions["dynamics"].tape.has_ranged_output)
        sizes["FORMS"] = max((table.slots for table in forms.values()), default=arguments)
        sizes["INTERVALS"] = max((table.slots for table in intervals.values()), default=0)
        carry_rules(sizes, tables.values())
        sizes["LAYERS"] = len(layers)
        weights = [by_columns(layer.weights, int(sizes["LANES"])) for layer in layers]
        text = self._render(
            "tapes.c",
            layers=list(zip(layers, weights, strict=True)),
            weights=list(dict.fromkeys(weights)),
            tapes=tables,
            enclosures=enclosures,
            curved=None if curved is None else [i in curved for i in range(model.nx)],
        )
        return {f"model/{model.name}_tapes.c": text} | witness_file(tables, layers, model.scheme)


def is_large(functions: str) -> bool:
    return functions.count("\n") > _LARGE_MODEL


def _grain(knots: Array) -> float:
    """A tg_axis's: twice the distance from 0 to the nearer end of the cell that holds it."""
    return 2 * float(np.abs(knots).min()) if knots[0] < 0 < knots[-1] else 0.0


def _sparse(
    couplings: Sequence[Any], least: Fraction = Fraction(0)
) -> tuple[list[tuple[int, int, Any]], list[int]]:
    """The row, column and value of each entry, row by row; and where each matrix begins.

    The certifier allows only for a relative error in a weight. So one below `least`, which could
    underflow, is written as two that cannot, and whose exact sum it is.
    """

    def parts(weight: Any) -> list[Any]:
        return [weight] if abs(weight) >= least else [weight + 2 * least, -2 * least]

    entries = [
        [(i, j, part) for i, j in np.argwhere(c != 0).tolist() for part in parts(c[i, j])]
        for c in couplings
    ]
    return [e for each in entries for e in each], np.cumsum([0, *map(len, entries)]).tolist()
