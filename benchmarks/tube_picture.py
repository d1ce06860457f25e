"""Draw the picture of docs/theory.md: a pendulum's first plan, its tube, and runs under it.

python benchmarks/tube_picture.py
"""

from pathlib import Path

import casadi as ca
import numpy as np
from matplotlib.figure import Figure

import tubegen as tg
from tubegen._simulation.plots import BLUE, GREEN, GREY, RED

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "tube.png"
HORIZON, STEPS = 20, 36
ANGLE_LIMIT, RATE_LIMIT = 1.0, 2.0


def pendulum() -> tg.Problem:
    """Its goal lies past the limit, so the tube comes to lie on that."""
    p = tg.Problem("pendulum", horizon=HORIZON, dt=0.05, receding=True)
    angle = p.state("angle", initial=0, lower=-0.5, upper=ANGLE_LIMIT, measurement_error=0.01)
    rate = p.state("rate", initial=0, lower=-RATE_LIMIT, upper=RATE_LIMIT)
    torque = p.input("torque", lower=-16, upper=16)
    gust = p.disturbance("gust", bound=1.5)
    p.set_ode([rate, torque + gust - 9.81 * ca.sin(angle)])
    p.minimize(stage=(angle - 1.2) ** 2 + 0.01 * p.delta(torque) ** 2)
    p.set_feedback([400, 20], [1])
    return p


def main() -> None:
    problem = pendulum()
    controller = tg.build(problem)
    plan, loop = controller.plan, controller.plan.loop
    assert loop is not None
    patterns = [("upper", 0), ("lower", 0), *(("vertex", seed) for seed in range(6))]
    runs = [
        tg.simulate(problem, controller, mode="fallback", steps=STEPS, disturbance=kind, seed=seed)
        for kind, seed in patterns
    ]
    assert all(run.guaranteed.all() and not run.violations for run in runs)

    figure = Figure(figsize=(8.8, 3.4), layout="constrained")
    steps = np.arange(HORIZON + 1)
    panels = ("angle", "rad", ANGLE_LIMIT), ("rate", "rad/s", RATE_LIMIT)
    for j, (ax, (name, unit, limit)) in enumerate(zip(figure.subplots(1, 2), panels, strict=True)):
        lower, upper = plan.x_lower[:, j], plan.x_upper[:, j]
        ax.fill_between(steps, lower, upper, color=BLUE, alpha=0.3, lw=0, label="tube")
        terminal = [HORIZON, STEPS], lower[-1], upper[-1]
        ax.fill_between(*terminal, color=GREEN, alpha=0.3, lw=0, label="terminal bounds")
        lines = ax.plot(np.column_stack([run[name] for run in runs]), color=GREY, lw=0.6)
        lines[0].set_label("runs, never replanned")
        ax.plot(steps, plan.x[:, j], color="black", label="nominal trajectory")
        ax.axhline(limit, color=RED, ls="--", label="limit")
        ax.axvline(HORIZON, color="black", ls=":", lw=0.8)
        ax.set_xticks([0, 10, HORIZON, 30], ["0", "10", f"N = {HORIZON}", "30"])
        ax.set(xlim=(0, STEPS), xlabel="step", ylabel=f"{name} [{unit}]")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
