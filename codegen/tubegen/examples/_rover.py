"""A made-up plant with what real ones have: a table, a kink, an obstacle and noisy sensors."""

import casadi as ca

from tubegen._description.problem import Problem
from tubegen._description.table import table


def rover() -> Problem:
    """An omnidirectional rover that drives round a rock, against a wind that mostly blows west."""
    p = Problem("rover", horizon=40, dt=0.25)
    east = p.state("east", initial=0, lower=-1, upper=11, measurement_error=0.02, unit="m")
    north = p.state("north", initial=0, lower=-3, upper=3, measurement_error=0.02, unit="m")
    ve = p.state("v_east", initial=0, lower=-2, upper=2, measurement_error=0.01, unit="m/s")
    vn = p.state("v_north", initial=0, lower=-2, upper=2, measurement_error=0.01, unit="m/s")
    ae = p.input("drive_east", lower=-1, upper=1, guess=0.1)
    an = p.input("drive_north", lower=-1, upper=1, guess=0.02)
    wind_east = p.disturbance("wind_east", below=0.08, above=0.03, unit="m/s^2")
    wind_north = p.disturbance("wind_north", bound=0.05, unit="m/s^2")
    goal = p.parameter("goal", value=10, unit="m")

    def acceleration(drive: ca.SX, speed: ca.SX) -> ca.SX:
        traction = table(ca.fabs(speed), [0.5, 1.2, 2.0], [2.0, 1.7, 1.1])
        return ca.SX(traction * drive - 0.1 * speed * ca.fabs(speed))

    p.set_ode(
        [ve, vn, acceleration(ae, ve) + wind_east, acceleration(an, vn) + wind_north],
        method="euler",
    )
    p.constrain("rock", ca.hypot(east - 5, north + 0.4), lower=1.2, unit="m")
    miss = (east - goal) ** 2 + north**2
    moves = p.delta(ae) ** 2 + p.delta(an) ** 2
    p.minimize(stage=0.1 * miss + ae**2 + an**2 + moves, terminal=5 * (miss + ve**2 + vn**2))
    p.set_feedback(Q=[2, 2, 1, 1], R=1)
    return p
