"""One flight of each controller, and what the estimator made of it."""

import numpy as np
from matplotlib.figure import Figure
from model import DT, LOWER, UPPER
from world import MASS, Flight

import tubegen as tg

SHOWN = 200  # steps


def draw(ours: Flight, lqr: Flight, estimates: list[tg.Estimate]) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    flown, known = figure.subplots(3, 2, sharex=True).T
    time = DT * np.arange(SHOWN)
    for j, label in enumerate(("across [m]", "height [m]", "tilt [rad]")):
        flown[j].plot(time, lqr.x[:SHOWN, j], color="0.6", label="LQR")
        flown[j].plot(time, ours.x[:SHOWN, j], color="C0", label="tubegen")
        limits = [LOWER[j], UPPER[j]] if j == 2 else [UPPER[j]]
        flown[j].hlines(limits, 0, time[-1], color="C3", linestyle="--", label="limits")
        flown[j].set_ylabel(label)
    truths = {"speed_0": ours.x[:SHOWN, 3], "per_mass": np.full(SHOWN, 1 / MASS), "wind": None}
    labels = "speed across [m/s]", "1 / mass [1/kg]", "wind's push [m/s²]"
    for panel, (name, truth), label in zip(known, truths.items(), labels, strict=True):
        value, lower, upper = np.transpose([one[name] for one in estimates[:SHOWN]])
        panel.fill_between(time, lower, upper, color="C0", alpha=0.25, label="bounds")
        panel.plot(time, value, color="C0", label="estimate")
        if truth is not None:
            panel.plot(time, truth, color="k", linestyle=":", label="truth")
        panel.set_ylabel(label)
    for top, _, bottom in flown, known:
        top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        bottom.set_xlabel("time [s]")
    return figure
