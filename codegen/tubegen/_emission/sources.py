"""The files of a generated project, as text."""

import functools
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np

from tubegen._description.sizes import check_size
from tubegen._emission.functions import print_function
from tubegen._emission.options import Design, Options
from tubegen._emission.render import VERSION, prefixed, render, runtime_files
from tubegen._emission.tapes import Table, operation_mask, tabulate
from tubegen._errors import ProblemError
from tubegen._symbolic.derivatives import derive
from tubegen._symbolic.model import Model
from tubegen_bindings import Array, Data
from tubegen_bindings._internal import rounded

_LARGE_MODEL = 10_000  # lines, past which a full optimisation takes minutes
_SMALL = "_start.c", "_update.c", "_monitor.c", "_recover.c", "_soft.c"  # compiled for size
_MOST_SINGLE_GENERATORS = 100_000  # more would outgrow TG_ROUND and TG_TINY

# Limits are rounded inward and bounds outward. The certifier encloses the rest.
_ROUNDING = {"lower": +1, "upper": -1, "nominal": 0, "below": +1, "above": +1, "parameter": 0}


def rounded_data(data: Data, options: Options) -> Data:
    fields = {k: rounded(getattr(data, k), options.real, way) for k, way in _ROUNDING.items()}
    for kind, values in fields.items():
        if kind not in ("lower", "upper") and not np.isfinite(values).all():
            raise ProblemError(f"a {kind} value is too large for {options.precision} precision")
    return Data(**{kind: values.astype(float) for kind, values in fields.items()})


class Sources:
    def __init__(self, model: Model, options: Options) -> None:
        self.model, self.options = model, options
        self._render = functools.partial(
            render, prefix=model.name, dtype=options.real, options=options
        )

    @property
    def _is_staged(self) -> bool:
        """Whether the certifier takes a step stage by stage. The paper's method takes it whole."""
        return self.model.is_staged and self.options.tightening != "paper"

    @cached_property
    def structure(self) -> dict[str, str]:
        """The files that depend neither on the mission's data nor on the design."""
        model, options, name = self.model, self.options, self.model.name
        files: dict[str, str] = {}
        folders = ["include", "common", "supervisor", "host"]
        folders += ["certifier"] * options.has_certifier + ["optimiser"] * options.has_optimiser
        for folder in folders:
            files |= runtime_files(folder, name)
        paper = options.tightening == "paper"
        unneeded = [] if options.has_optimiser else ["replan", "propose", "recover"]
        unneeded += [] if options.has_certifier else ["adopt", "update", "monitor"]
        unneeded += ["tight"] if paper else ["paper", "lagrange"]
        unneeded += ["whole_step"] if self._is_staged else ["stages"]
        unneeded += [] if model.is_staged else ["integrate", "adjoint"]
        unneeded += [] if model.tables else ["lookup", "table"]
        left_out = {f"{name}_{part}.c" for part in unneeded}
        files = {path: text for path, text in files.items() if path.split("/")[1] not in left_out}

        sizes: dict[str, int | str] = {
            "LANES": options.vector_bytes // options.real.itemsize,
            "NOISY": int(np.count_nonzero(model.measurement_error)),
            "NSOFT": int(np.count_nonzero(model.penalties)),
            "TABLES": len(model.tables),
            "NV": len(model.remembered),
        }
        if options.has_certifier:
            files |= self._point_functions(sizes) | self._tapes(sizes)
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
            small=[path for path in sources if path.endswith(_SMALL)],
            version=VERSION,
            large_model=files.get(f"model/{name}_functions.c", "").count("\n") > _LARGE_MODEL,
        )
        return files

    def mission(self, design: Design) -> dict[str, str]:
        """The one file that holds the data and the design."""
        model, options, plan, weights = self.model, self.options, design.plan, design.weights
        data = rounded_data(model.data, options)
        for k, j in np.argwhere(data.lower > data.upper):
            raise ProblemError(
                f"no number in {options.precision} precision lies between the limits of "
                f"{model.signature.limits[j].name!r} at step {k}; widen them, or use a value that "
                "is exact in binary, such as 0.25"
            )
        limits = zip(model.signature.limits, model.steered.tolist(), strict=True)
        spans = [(limit.first, limit.last, steered) for limit, steered in limits]
        series = {
            kind: [_packed(c) for c in getattr(data, kind).T] or [[0.0]] for kind in _ROUNDING
        }
        for kind in ("lower", "upper"):
            columns = zip(getattr(data, kind).T, spans, strict=True)
            series[kind] = [
                _packed(column[first : last + 1]) for column, (first, last, _) in columns
            ]

        records: dict[str, dict[str, object]] = {}
        if options.has_certifier:
            records["weights"] = {"q": weights.Q, "r": weights.R, "q_end": weights.Qf}
        if options.has_optimiser:
            tuning = asdict(replace(design.tuning, sensitivity=int(options.sensitivity)))
            records["tuning"] = tuning | {"recovery": list(tuning["recovery"].values())}
        records["plan"] = {"start": 0, "cost": plan.cost, "origin": plan.origin, "x": plan.x}
        records["plan"] |= {
            "u": plan.u,
            "gain": plan.K,
            "lower": plan.y_lower,
            "upper": plan.y_upper,
        }

        text = self._render(
            "mission.c",
            spans=spans,
            previous=model.previous_input,
            series=series,
            sensor=rounded(model.measurement_error, options.real, +1),
            certified_parameters=model.certified_parameters or [False],
            plant_parameters=model.plant_parameters or [False],
            negligible=model.negligible,
            penalties=model.penalties,
            records=records,
        )
        return {f"model/{model.name}_mission.c": text}

    def _point_functions(self, sizes: dict[str, int | str]) -> dict[str, str]:
        model, name, derivatives = self.model, self.model.name, derive(self.model)
        functions = []
        for function in derivatives.functions:
            if self.options.has_optimiser or not function.name().startswith("expand"):
                c = print_function(function, self.options.real)
                body, parameters = ([prefixed(t, name) for t in x] for x in (c.body, c.parameters))
                functions.append(replace(c, body=body, parameters=parameters))
        patterns = {"moved": derivatives.moved, "remembered": model.remembered}
        sizes["NW"] = len(derivatives.moved)
        for key, entries in derivatives.patterns.items():
            sizes[f"NNZ_{key.upper()}"] = len(entries)
            patterns[f"{key}_row"] = [row for row, _ in entries]
            patterns[f"{key}_column"] = [column for _, column in entries]
        scheme = model.scheme if model.is_staged else None
        couplings = scheme.couplings if scheme else ()
        sizes["STAGES"], sizes["SUBSTEPS"] = len(couplings), scheme.substeps if scheme else 1
        sizes["SOURCES"] = len(model.enclosed_rate.tape.outputs) if self._is_staged else 0
        sizes["CARRIED"] = model.carried_errors if self._is_staged else 0
        schemes = {"coupling": _sparse(couplings)}
        if self._is_staged:
            schemes["source_coupling"] = _sparse(model.source_couplings)
        files = {
            f"model/{name}_functions.c": self._render(
                "functions.c", functions=functions, tables=model.tables
            ),
            f"model/{name}_patterns.h": self._render("patterns.h", patterns=patterns),
        }
        if scheme:
            files[f"model/{name}_scheme.c"] = self._render("scheme.c", schemes=schemes)
        if model.tables:
            files[f"model/{name}_tables.c"] = self._render(
                "tables.c", tables=model.tables, grain=_grain
            )
        return files

    def _tapes(self, sizes: dict[str, int | str]) -> dict[str, str]:
        model, paper = self.model, self.options.tightening == "paper"
        forms: dict[str, Table] = {}
        intervals: dict[str, Table] = {}
        enclosures: dict[str, dict[str, object]] = {}
        lookups = [table.name for table in model.tables]
        functions = model.enclosed | ({"dynamics": model.enclosed_rate} if self._is_staged else {})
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
                forms[f"{key}_value"] = tabulate(function.tape, lookups)
        tables = forms | intervals
        arguments = functions["end"].function.nnz_in()
        curved = functions["dynamics"].tape.curved if self._is_staged else None
        each_step = model.nx + model.nd + int(sizes["NOISY"])
        sizes["KEPT"] = model.horizon * each_step if paper else model.kept_generators
        if self.options.precision == "single" and int(sizes["KEPT"]) > _MOST_SINGLE_GENERATORS:
            raise ProblemError(
                f"tightening='paper' would keep {sizes['KEPT']:,} generators, and single precision "
                f"is sound for {_MOST_SINGLE_GENERATORS:,}; use 'tight' or double precision"
            )
        sizes["FORMS"] = max((table.slots for table in forms.values()), default=arguments)
        sizes["INTERVALS"] = max((table.slots for table in intervals.values()), default=0)
        sizes["OPERATIONS"] = f"0x{operation_mask(tables.values()):X}UL"
        text = self._render(
            "tapes.c",
            tapes=tables,
            enclosures=enclosures,
            curved=None if curved is None else [i in curved for i in range(model.nx)],
        )
        return {f"model/{model.name}_tapes.c": text}


def _packed(values: Array) -> list[float]:
    """One value if they are all the same."""
    return [float(v) for v in (values[:1] if (values == values[0]).all() else values)]


def _grain(knots: Array) -> float:
    """A tg_axis's: twice the distance from 0 to the nearer end of the cell that holds it."""
    return 2 * float(np.abs(knots).min()) if knots[0] < 0 < knots[-1] else 0.0


def _sparse(couplings: Sequence[Any]) -> tuple[list[tuple[int, int, Any]], list[int]]:
    """The row, column and value of each entry, row by row; and where each matrix begins."""
    entries = [[(int(i), int(j), c[i, j]) for i, j in np.argwhere(c != 0)] for c in couplings]
    if any(abs(weight) < 1e-37 for each in entries for _, _, weight in each):
        raise ProblemError(
            "a coefficient of the integration scheme is too small; rescale the model"
        )
    return [e for each in entries for e in each], np.cumsum([0, *map(len, entries)]).tolist()
