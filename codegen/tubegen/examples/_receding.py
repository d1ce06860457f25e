"""Three made-up plants that run without end."""

import casadi as ca
import numpy as np

from tubegen._description.problem import Problem
from tubegen._description.series import periodic


def regulator() -> Problem:
    """A ball on a beam, with one set point past its end."""
    p = Problem("regulator", horizon=40, dt=0.05, receding=True)
    place = p.state("place", initial=0, lower=-0.4, upper=0.4, measurement_error=5e-4, unit="m")
    speed = p.state("speed", initial=0, lower=-0.5, upper=0.5, unit="m/s")
    tilt = p.state("tilt", initial=0, lower=-0.2, upper=0.2, unit="rad")
    turn = p.input("turn", lower=-1, upper=1, unit="rad/s")
    draught = p.disturbance("draught", bound=0.03, unit="m/s^2")
    goal = p.parameter("goal", periodic(np.repeat([0.2, -0.3, 0.5, 0.0], 80)), unit="m")
    p.set_ode([speed, (place * turn**2 - 9.81 * ca.sin(tilt)) * 5 / 7 + draught, turn])
    p.minimize(stage=10 * (place - goal) ** 2 + speed**2 + tilt**2 + 0.1 * turn**2)
    return p


def tracker() -> Problem:
    """A car that weaves between the edges of a road."""
    p = Problem("tracker", horizon=30, dt=0.1, receding=True)
    p.state("distance", initial=0, unit="m")
    offset = p.state("offset", initial=0, lower=-1.5, upper=1.5, measurement_error=0.02, unit="m")
    heading = p.state("heading", initial=0, lower=-0.4, upper=0.4, unit="rad")
    speed = p.state("speed", initial=10, lower=5, upper=15, unit="m/s")
    steer = p.input("steer", lower=-0.3, upper=0.3, unit="rad")
    pedal = p.input("pedal", lower=-3, upper=2, unit="m/s^2")
    phase = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    bend = p.disturbance("bend", nominal=periodic(0.004 * np.cos(phase)), bound=0.002, unit="1/m")
    slope = p.disturbance("slope", bound=0.2, unit="m/s^2")
    line = p.parameter("line", periodic(1.6 * np.sin(phase)), unit="m")
    along, across = speed * ca.cos(heading), speed * ca.sin(heading)
    p.set_ode([along, across, speed * (steer / 2.7 - bend), pedal - slope])
    p.constrain("steering_rate", p.delta(steer), lower=-0.08, upper=0.08, unit="rad")
    p.minimize(stage=(offset - line) ** 2 + (speed - 12) ** 2 + 10 * steer**2 + 0.1 * pedal**2)
    return p


def envelope() -> Problem:
    """A light aircraft in pitch, with no cost, for `filter`."""
    p = Problem("envelope", horizon=30, dt=0.1, receding=True)
    speed = p.state("speed", initial=50, lower=32, upper=70, unit="m/s")
    alpha = p.state("alpha", initial=0.032, lower=-0.1, upper=0.22, unit="rad")
    rate = p.state("rate", initial=0, lower=-0.6, upper=0.6, unit="rad/s")
    pitch = p.state("pitch", initial=0.04, lower=-0.4, upper=0.45, unit="rad")
    elevator = p.input("elevator", lower=-0.4, upper=0.4, unit="rad")
    gust = p.disturbance("gust", bound=0.003, unit="rad")
    surge = p.disturbance("surge", bound=0.05, unit="m/s^2")

    lift, pressure, climb = 0.3 + 4.6 * (alpha + gust), (speed / 50) ** 2, pitch - alpha
    drag = 22 * pressure * (0.035 + 0.055 * lift**2)
    moment = pressure * (14 * (0.032 - alpha - gust) - 20 * elevator) - 0.06 * speed * rate
    turn = (22 * pressure * lift - 9.81 * ca.cos(climb)) / speed
    p.set_ode(
        [1.1 - drag - 9.81 * ca.sin(climb) + surge, rate - turn, moment, rate], method="euler"
    )
    return p
