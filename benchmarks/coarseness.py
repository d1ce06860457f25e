"""What `coarseness` buys and costs, against 0: python benchmarks/coarseness.py [PLANT...]"""

import sys

import tubegen as tg
from continuous import EFFORT, step_times
from reach import header, row
from speed.catalogue import load

PLANTS = "satellite", "reactor", "quadrotor10", "chain9", "quadrotor13"
SETTINGS = 0.0, 1.0, 8.0
COLUMNS = "plant", "coarseness", "step", "cost", "certified disturbance", "fallbacks"


def main() -> None:
    header("As ratios to a coarseness of 0, but for the fallbacks", *COLUMNS)
    for name in sys.argv[1:] or PLANTS:
        problem = load(name)
        options = [{"coarseness": setting, "progress": False} for setting in SETTINGS]
        controllers = [tg.build(problem, **given) for given in options]
        times = step_times([problem] * len(SETTINGS), controllers)
        flown = [
            tg.campaign(problem, controller, missions=20, workers=1, progress=False)
            for controller in controllers
        ]
        margins = [tg.margin(problem, effort=EFFORT, **given).scale for given in options]
        for i, setting in enumerate(SETTINGS[1:], 1):
            cost = f"{flown[i].cost.mean() / flown[0].cost.mean():.4f}"
            fallbacks = f"{flown[i].fallbacks.sum()}, against {flown[0].fallbacks.sum()}"
            ratios = f"{times[i] / times[0]:.2f}", cost, f"{margins[i] / margins[0]:.3f}"
            row(name, setting, *ratios, fallbacks)


if __name__ == "__main__":
    main()
