"""The table of the options of `build`, `generate`, `reference`, `margin` and `export`.

Each field below is one row: name, type, default, check, the functions that take it, and its flag.
Validation, the command's flags, the manifest and the cache's keys all follow from the rows.
"""

# ruff: noqa: RUF009 (`option` returns a dataclass field)

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from tubegen._emission.option import (
    Flag,
    NoneOrOneOf,
    OneOf,
    any_truth_value,
    apply_checks,
    from_zero_to,
    none_or_count,
    option,
    positive,
    rows,
    true_or_false,
    unchecked,
)
from tubegen._errors import ProblemError

Precision: TypeAlias = Literal["double", "single"]
Tightening: TypeAlias = Literal["tight", "paper"]
Parts: TypeAlias = Literal["full", "certifier", "fallback"]
Solver: TypeAlias = Literal["ipopt", "sl"]
Format: TypeAlias = Literal["fmu", "mex"]
Fmi: TypeAlias = Literal["2.0", "3.0"]


@dataclass(frozen=True)
class Options:
    """Those that shape the controller. Each is in its manifest and in its cache key."""

    precision: Precision = option(
        "double",
        OneOf(Precision),
        "build generate export margin",
        Flag("--precision", "default: the target's, or double"),
    )
    tightening: Tightening = option(
        "tight",
        OneOf(Tightening),
        "build generate export margin reference",
        Flag("--tightening", "default: tight"),
    )
    parts: Parts = option(
        "full",
        OneOf(Parts),
        "build generate",
        Flag(
            "--parts",
            "everything (default), no optimiser, or the first plan's feedback law alone",
            commands="generate",
        ),
        affects_design=False,
    )
    sensitivity: bool = option(False, any_truth_value, "build generate export")
    vector_bytes: int = option(16, unchecked, calls="")
    """The width of the vectors that the C's loops are shaped for. The compiler decides it."""
    effort: float = option(
        1.0,
        positive,
        "build generate export margin",
        Flag(
            "--effort",
            "multiplies the work that the search for a plan may take (default: 1)",
            metavar="FACTOR",
        ),
    )
    coarseness: float = option(
        1.0,
        from_zero_to(1000),
        "build generate export margin reference",
        Flag(
            "--coarseness",
            "multiplies the width that the tube may gain for the sake of time (default: 1)",
            metavar="FACTOR",
        ),
    )
    checksums: bool = option(
        True,
        true_or_false,
        "build generate export",
        Flag(
            "--no-checksums", "leave out the guard against flipped bits in the controller's memory"
        ),
        affects_design=False,
    )
    resumable: bool = option(
        True,
        true_or_false,
        "build generate export",
        Flag(
            "--resumable",
            "plan across calls under a tight work limit (default: yes, but not for cortex-m4f)",
            negatable=True,
        ),
        affects_design=False,
    )

    def __post_init__(self) -> None:
        apply_checks(self)
        if self.sensitivity and (self.tightening == "paper" or not self.has_optimiser):
            raise ProblemError("sensitivity needs tightening='tight' and the optimiser")

    def for_design(self) -> "Options":
        """With the default for each that does not affect the design, so that one search serves
        all their values."""
        idle = {name: row for name, row in rows(self).items() if not row.affects_design}
        defaults: dict[str, Any] = {name: row.default for name, row in idle.items()}
        return replace(self, **defaults)

    def public(self) -> dict[str, Any]:
        """Those that a user can choose, by name."""
        return {name: getattr(self, name) for name, row in rows(self).items() if row.calls}

    @property
    def has_certifier(self) -> bool:
        return self.parts != "fallback"

    @property
    def has_optimiser(self) -> bool:
        return self.parts == "full"

    @property
    def is_resumable(self) -> bool:
        return self.resumable and self.has_optimiser

    @property
    def real(self) -> np.dtype[Any]:
        return np.dtype(np.float32 if self.precision == "single" else np.float64)


@dataclass(frozen=True)
class CallOptions:
    """Those that leave the controller's C as it is. They are neither stored nor hashed."""

    progress: bool = option(
        True,
        any_truth_value,
        "build generate export margin",
        Flag("-q --quiet", "show no progress"),
    )
    tuned: bool = option(True, any_truth_value, "build")
    """It chooses the compiler's flags, which are in the cache key themselves."""
    single_file: bool = option(
        False,
        true_or_false,
        "generate",
        Flag(
            "--single-file",
            "write only NAME.c and NAME.h, which need no include path and no build system",
            commands="generate",
        ),
    )
    frame: int | None = option(
        None,
        none_or_count,
        "generate",
        Flag(
            "--frame",
            "report the work limit for calls of at most N instructions on a Cortex-M target",
            commands="generate",
            metavar="N",
        ),
    )
    solver: Solver = option("ipopt", OneOf(Solver), "reference")
    feasibility_only: bool = option(False, any_truth_value, "reference")
    format: Format = option(
        "fmu", OneOf(Format), "export", Flag("--format", None, commands="export", required=True)
    )
    fmi: Fmi | None = option(
        None,
        NoneOrOneOf(Fmi, "FMI version"),
        "export",
        Flag("--fmi", "an FMU's version of the standard (default: 2.0)", commands="export"),
    )
    controller_first: bool = option(
        False,
        any_truth_value,
        "export",
        Flag(
            "--controller-first",
            "an FMU's master steps the controller first, and gives the plant the new output for "
            "the same interval; without this the problem needs a delay",
            commands="export",
        ),
    )
    ports: Sequence[str] = option(
        (),
        unchecked,
        "export",
        Flag(
            "--port",
            "make this tunable parameter an input of the FMU; may be repeated",
            commands="export",
            metavar="NAME",
        ),
    )

    def __post_init__(self) -> None:
        apply_checks(self)


TABLE = rows(Options) | rows(CallOptions)


def keywords(call: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `given` that are options of the public function named `call`."""
    return {
        name: value for name, value in given.items() if name in TABLE and call in TABLE[name].calls
    }


def checked(call: str, arguments: Mapping[str, Any]) -> tuple[Options, CallOptions]:
    """The options of the public function named `call`, which passes its `locals()`."""

    def taken(group: type) -> dict[str, Any]:
        return {name: arguments[name] for name, row in rows(group).items() if call in row.calls}

    return Options(**taken(Options)), CallOptions(**taken(CallOptions))
