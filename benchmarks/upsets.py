"""After a shove, against a clipped LQR on the same cost: python benchmarks/upsets.py [PLANT...]"""

import sys
from pathlib import Path

import tubegen as tg
from markdown_table import Column, Row, Table, significant

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from plants.regulators import REGULATORS, Regulator

SHARES = 0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 1.0
FLIGHTS = {
    "calm": {},
    "disturbed": {"disturbance": "random"},
    "single": {"precision": "single"},
    "act first": {"mode": "improve"},
}
TABLE = Table(
    "The worst ratio of the cost to a clipped LQR's, at its share of the largest shove",
    Column("plant"),
    Column("unstable"),
    Column("largest shove", significant(3)),
    *map(Column, FLIGHTS),
)


def compare(plant: Regulator, largest: float, precision: str = "double", **options: str) -> str:
    """The worst ratio of costs, and the limits that only we broke."""
    ours = tg.build(plant.problem(), precision=precision, progress=False)
    world = {key: value for key, value in options.items() if key != "mode"}
    ratios, broken = {}, []
    for share in SHARES:
        flight = plant.fly(ours, share * largest, **options)
        rival = plant.fly(plant.lqr(), share * largest, **world)
        ratios[share] = flight.cost / rival.cost
        names = {v.name for v in flight.violations} - {v.name for v in rival.violations}
        broken += [f"{name} at {share:g}" for name in sorted(names)]
    worst = max(ratios, key=ratios.__getitem__)
    return f"{ratios[worst]:.2f} at {worst:g}" + "".join(f"; breaks {what}" for what in broken)


def row(name: str) -> Row:
    plant = REGULATORS[name]
    largest = plant.largest_shove()
    ratios = [compare(plant, largest, **options) for options in FLIGHTS.values()]
    return name, "yes" if plant.unstable else "no", largest, *ratios


def main() -> None:
    TABLE.show(map(row, sys.argv[1:] or REGULATORS))


if __name__ == "__main__":
    main()
