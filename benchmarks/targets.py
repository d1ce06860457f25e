"""The resources of the examples on the targets, as the tables in docs/targets.md."""

import functools
from typing import Any

import tubegen as tg
from markdown_table import Column, Row, Table
from tubegen._product.generate import resources
from tubegen._targets.table import TARGETS

CASES = [
    *(("ftms", target, "full") for target in TARGETS),
    *(("ftms", "cortex-m4f", parts) for parts in ("certifier", "fallback")),
    *(("satellite", target, "full") for target in TARGETS[:2]),
    *((name, "cortex-m4f", "full") for name in tg.examples.RECEDING_NAMES),
    *(("regulator", "cortex-m4f", parts) for parts in ("certifier", "fallback")),
]
# Each heading, with its key in the resource report.
FIGURES = {
    "flash": "flash_bytes",
    "RAM": "ram_bytes",
    "of it, stack": "stack_bytes",
    "`act`": "act",
    "`certify`": "certify",
    "usual `step`": "usual_step",
    "`step`": "step",
    "full-budget `step`": "step_full_budget",
}
FILTER_FIGURES = {
    "flash, all calls": "flash_with_filter_bytes",
    "flash, `init` and `filter`": "flash_filter_only_bytes",
    "RAM": "ram_bytes",
    "`filter`, budget 0": "filter_without_iterations",
    "`filter`, most": "filter",
}
RESOURCES = Table(
    "Memory in bytes, and calls in instructions",
    *map(Column, ("plant", "target", "parts")),
    *(Column(heading, ",d") for heading in FIGURES),
)
FILTER = Table(
    "The filter on the Cortex-M4F",
    Column("plant"),
    *(Column(heading, ",d") for heading in FILTER_FIGURES),
)


@functools.cache
def measured(name: str, target: str, parts: str) -> dict[str, Any]:
    report = resources(tg.examples.load(name), target=target, parts=parts, progress=False)
    return report["target"] | (report["target"]["instructions"] or {})


def cells(case: tuple[str, str, str], figures: dict[str, str]) -> Row:
    return [measured(*case).get(key) for key in figures.values()]


def main() -> None:
    RESOURCES.show((*case, *cells(case, FIGURES)) for case in CASES)
    filtering = [case for case in CASES if case[1:] == ("cortex-m4f", "full")]
    FILTER.show((case[0], *cells(case, FILTER_FIGURES)) for case in filtering)


if __name__ == "__main__":
    main()
