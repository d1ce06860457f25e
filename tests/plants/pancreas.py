"""Insulin dosing, in minutes, through a day whose meals are announced only as they are eaten.

The numbers are those of DLSHhaotian/artificial_pancreas, NMPC_single. The doubt about the liver is
ours. All states are measured, or with `sensed` only the last, as there. No state has a hard limit,
and no input an upper one.
"""

import casadi as ca

import tubegen as tg

DAY = 288
MEALS = {72: 50, 144: 60, 216: 70}
"""Grams, by step."""


def pancreas(most_bolus=None, *, sensed=False):
    pace, clearance, sensitivity, liver, gut = 0.0182, 1.5, 0.00092, 1.25, 0.027
    resting = liver / 108 / sensitivity
    p = tg.Problem("pancreas", horizon=72, dt=5.0, receding=True)
    skin, plasma = p.state("skin", resting), p.state("plasma", resting)
    effect, glucose = p.state("effect", liver / 108), p.state("glucose", 108)
    stomach, bowel, sensor = p.state("stomach", 0), p.state("bowel", 0), p.state("sensor", 108)
    basal = p.input("basal", lower=0, initial=resting * clearance)
    bolus = p.input("bolus", lower=0, upper=most_bolus)
    meal, drift = p.parameter("meal", 0.0), p.disturbance("drift", bound=0.25)
    insulin = [(basal + bolus) / clearance - skin, skin - plasma, sensitivity * plasma - effect]
    rise = liver + drift - effect * glucose + gut * bowel / 200
    digestion = [meal - gut * stomach, gut * (stomach - bowel)]
    p.set_ode(
        [*(pace * r for r in insulin), rise, *digestion, (glucose - sensor) / 6.7], substeps=4
    )
    if sensed:
        p.measure("reading", sensor, error=2)
    p.constrain("high", glucose, upper=180, penalty=1)
    p.constrain("low", glucose, lower=70, penalty=3e5)
    doses = 100 * ca.sqrt(1 + bolus**2) + 150 * (basal - resting * clearance) ** 2
    p.minimize(stage=0.01 * (glucose - 108) ** 2 + doses)
    return p


def meals(step, controller):
    if step in MEALS:
        controller.set_parameter("meal", [MEALS[step] * 1000 / 5] + [0] * 72)
