"""A plant without end: `heading` is an angle that rests, and `spoke` one that keeps turning."""

import casadi as ca

import tubegen as tg

problem = p = tg.Problem("tg", horizon=6, dt=0.2, receding=True)
heading = p.state("heading", initial=3.0, period=2 * ca.pi, measurement_error=1e-3)
spoke = p.state("spoke", initial=0.0, period=360)
odometer = p.state("odometer", initial=0.0)
steer = p.input("steer", lower=-2, upper=2)
slip, skid = p.disturbance("slip", bound=0.05), p.disturbance("skid", bound=1)

p.set_next([heading + 0.2 * (steer + slip), spoke + 100 + skid, odometer + 1 + 0.1 * slip])
p.minimize(stage=1 - ca.cos(heading - p.parameter("goal", value=3.0)) + 0.01 * steer**2)
p.set_feedback(Q=[1, 0, 0], R=[0.1])
