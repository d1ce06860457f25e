"""Draw the README's picture.

python benchmarks/picture.py
"""

from pathlib import Path

import tubegen as tg
from tubegen._simulation import plots

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "ftms.png"


def main():
    problem = tg.examples.ftms()
    controller = tg.build(problem)
    signature, plan, j = controller.signature, controller.plan, 2
    robust, nominal = tg.simulate(problem, controller), tg.simulate(problem, tg.nominal(problem))

    figure, (left, right) = plots.panels(signature, [signature.states[j]] * 2)
    plots.band(left, signature, j, plan.x_lower[:, j], plan.x_upper[:, j])
    plots.trace(left, signature, j, plan.x[:, j], color=plots.GREY, label="plan")
    plots.trace(right, signature, j, nominal["T1"], color=plots.ORANGE, label="nominal NMPC")
    plots.trace(right, signature, j, robust["T1"], color=plots.BLUE, label="tubegen")
    titles = "The certified first plan", "In flight, under a square-wave heat load"
    for ax, title in zip((left, right), titles, strict=True):
        plots.draw_limits(ax, signature, j, robust.lower[:, j], robust.upper[:, j])
        ax.set(ylim=(310, 346))
        ax.set_ylabel("fuel temperature [K]")
        ax.set_title(title, fontsize="medium")
    figure.set_size_inches(8.8, 3)
    plots.with_legend(figure).savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
