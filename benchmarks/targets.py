"""The resources of the examples on the targets, as the tables in docs/targets.md."""

import tubegen as tg
from tubegen._product.generate import resources
from tubegen._targets.table import TARGETS

CASES = [
    *(("ftms", target, "full") for target in TARGETS),
    *(("ftms", "cortex-m4f", parts) for parts in ("certifier", "fallback")),
    *(("satellite", target, "full") for target in TARGETS[:2]),
    *((name, "cortex-m4f", "full") for name in tg.examples.RECEDING_NAMES),
    *(("regulator", "cortex-m4f", parts) for parts in ("certifier", "fallback")),
]
MEMORY = "flash", "ram", "stack"
CALLS = "act", "certify", "usual_step", "step", "step_full_budget"
FILTER_MEMORY = "flash_with_filter", "flash_filter_only", "ram"
FILTER_CALLS = "filter_without_iterations", "filter"


def row(labels, measured, memory, calls):
    figures = [measured[f"{kind}_bytes"] for kind in memory]
    figures += [(measured["instructions"] or {}).get(call) for call in calls]
    cells = ("" if figure is None else f"{figure:,}" for figure in figures)
    return f"| {' | '.join([*labels, *cells])} |"


def main():
    print("| plant | target | parts | flash | RAM | of it, stack ", end="")
    print("| `act` | `certify` | usual `step` | `step` | full-budget `step` |")
    print("|---|---|---|" + "---:|" * 8)
    filtering = []
    for name, target, parts in CASES:
        report = resources(tg.examples.load(name), target=target, parts=parts, progress=False)
        print(row([name, target, parts], report["target"], MEMORY, CALLS), flush=True)
        if (target, parts) == ("cortex-m4f", "full"):
            filtering.append(row([name], report["target"], FILTER_MEMORY, FILTER_CALLS))
    print("\n| plant | flash, all calls | flash, `init` and `filter` | RAM ", end="")
    print("| `filter`, budget 0 | `filter`, most |")
    print("|---|" + "---:|" * 5, *filtering, sep="\n")


if __name__ == "__main__":
    main()
