"""What `coarseness` buys and costs, against 0: python benchmarks/coarseness.py [PLANT...]"""

import sys
from collections.abc import Iterator

import tubegen as tg
from continuous import EFFORT, step_times
from markdown_table import Column, Row, Table
from speed.catalogue import load

PLANTS = "satellite", "reactor", "quadrotor10", "chain9", "quadrotor13"
SETTINGS = 0.0, 1.0, 8.0
TABLE = Table(
    "Against a coarseness of 0",
    Column("plant"),
    Column("coarseness", "g"),
    Column("ratio of step times", ".2f"),
    Column("ratio of costs", ".4f"),
    Column("ratio of margins", ".3f"),
    Column("fallbacks", "d", detail=True),
    Column("fallbacks at 0", "d", detail=True),
)


def rows(name: str) -> Iterator[Row]:
    problem = load(name)
    options = [{"coarseness": setting, "progress": False} for setting in SETTINGS]
    controllers = [tg.build(problem, **given) for given in options]
    times = step_times([problem] * len(SETTINGS), controllers)
    flown = [
        tg.campaign(problem, controller, missions=20, workers=1, progress=False)
        for controller in controllers
    ]
    costs = [missions.cost.mean() for missions in flown]
    margins = [tg.margin(problem, effort=EFFORT, **given).scale for given in options]
    for i, setting in enumerate(SETTINGS[1:], 1):
        ratios = [figures[i] / figures[0] for figures in (times, costs, margins)]
        yield name, setting, *ratios, flown[i].fallbacks.sum(), flown[0].fallbacks.sum()


def main() -> None:
    TABLE.show(row for name in sys.argv[1:] or PLANTS for row in rows(name))


if __name__ == "__main__":
    main()
