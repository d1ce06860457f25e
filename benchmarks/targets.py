"""The resources of ftms and satellite on each target, as the table in docs/targets.md."""

import tubegen as tg
from tubegen._product.generate import resources
from tubegen._targets.table import TARGETS

CASES = [
    *(("ftms", target, "full") for target in TARGETS),
    *(("ftms", "cortex-m4f", parts) for parts in ("certifier", "fallback")),
    *(("satellite", target, "full") for target in TARGETS[:2]),
]


def main():
    print("| plant | target | parts | flash | RAM | of it, stack ", end="")
    print("| `act` | `certify` | `step` | full-budget `step` |")
    print("|---|---|---|" + "---:|" * 7)
    for name, target, parts in CASES:
        report = resources(tg.examples.load(name), target=target, parts=parts, progress=False)
        measured = report["target"]
        counts = measured["instructions"] or {}
        figures = [measured[f"{kind}_bytes"] for kind in ("flash", "ram", "stack")]
        figures += [counts.get(call) for call in ("act", "certify", "step", "step_full_budget")]
        cells = ("" if figure is None else f"{figure:,}" for figure in figures)
        print(f"| {name} | {target} | {parts} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
