"""Problems that were published with other tools. Each credits the source of its numbers.

None gives weights or a guess. A limit is soft where it is so in the source.
"""

import casadi as ca
import numpy as np
from scipy import integrate, optimize

import tubegen as tg


def tanks():
    """Four tanks: casadi/casadi, QuadTank.mop. The pumps' limits, cost and uncertainty are ours."""
    p = tg.Problem("tanks", horizon=100, dt=2.0)
    level = p.state("level", [0.04103, 0.06608, 0.00394, 0.00557], lower=1e-4, upper=0.2, unit="m")
    pump = p.input("pump", size=2, lower=0, upper=10, initial=2, unit="V")
    flow = ca.DM([3.14e-6, 3.29e-6]) * p.disturbance("gain", size=2, nominal=1, bound=0.05) * pump
    drained = ca.DM([7.1e-6, 5.7e-6] * 2) * ca.sqrt(2 * 9.81 * level)
    filled = ca.vertcat(drained[2:] + 0.7 * flow, 0.3 * flow[[1, 0]])
    p.set_ode((filled - drained) / ca.DM([2.8e-3, 3.2e-3] * 2))
    miss = 4e4 * ca.sumsqr(level - ca.DM([0.0641, 0.10324, 0.00616, 0.0087]))
    p.minimize(stage=miss + ca.sumsqr(pump - 2.5), terminal=miss)
    return p


def cartpole():
    """A swing-up: acados/acados, getting_started. The push is ours."""
    p = tg.Problem("cartpole", horizon=100, dt=0.02)
    q, v = p.state("q", [0, np.pi]), p.state("v", [0, 0])
    force, sin, cos = p.input("force", lower=-80, upper=80), ca.sin(q[1]), ca.cos(q[1])
    along = force + p.disturbance("push", bound=1.0) - 0.08 * sin * v[1] ** 2
    turning = (along * cos + 1.1 * 9.81 * sin) / 0.8
    p.set_ode(ca.vertcat(v, ca.vertcat(along + 0.981 * cos * sin, turning) / (1.1 - 0.1 * cos**2)))
    miss = 1e3 * ca.sumsqr(q) + 1e-2 * ca.sumsqr(v)
    p.minimize(stage=0.02 * (miss + 1e-2 * force**2), terminal=miss)
    return p


def house():
    """A day's heating, in hours: marwasha/AdaptiveThermostat. Weather and prices are ours."""
    p, hour = tg.Problem("house", horizon=144, dt=1 / 6), np.arange(144) / 6
    awake = (hour >= 7) & (hour < 22)
    air = p.state("air", 20, lower=17 + 3 * awake, upper=24)
    wall, radiator, probe = ca.vertsplit(p.state("mass", [20] * 3, measurement_error=[0, 0, 0.1]))
    heat = p.input("heat", lower=0, upper=5.1)
    outside = p.disturbance("outside", nominal=2 - 4 * np.cos((hour - 3) * np.pi / 12), bound=2)
    shine = 0.15 * np.sin(np.clip(hour - 8, 0, 8) * np.pi / 8).clip(min=0)
    sun = p.disturbance("sun", nominal=shine, bound=0.3 * shine)
    tariff = np.select([(hour >= 17) & (hour < 21), awake], [0.45, 0.25], 0.1)
    lost, given, felt = (air - wall) / 0.897, (radiator - air) / 0.146, (air - probe) / 1.89
    gains = [given - lost - felt + 5.75 * sun, lost + (outside - wall) / 4.38 + 3.87 * sun]
    capacity = ca.DM([0.0928, 3.32, 0.889, 0.0549])
    p.set_ode(ca.vertcat(*gains, heat - given, felt) / capacity, method="exponential")
    p.minimize(stage=p.parameter("price", tariff) * heat / 6)
    return p


def cstr():
    """A Van de Vusse reactor, in hours: do-mpc/do-mpc, CSTR, with its uncertainty."""
    p = tg.Problem("cstr", horizon=50, dt=0.005)
    a, b = ca.vertsplit(p.state("concentration", [0.8, 0.5], lower=0.1, upper=2))
    core, jacket = ca.vertsplit(p.state("T", [134.14, 130], lower=50, upper=[None, 140]))
    u = p.input("u", size=2, lower=[5, -8500], upper=[100, 0])
    doubt = p.disturbance("factor", size=2, nominal=1, bound=[0.05, 0.1])
    cold = 1 / (core + 273.15)
    speed = 1.287e12 * ca.exp(-9758.3 * cold)
    made, spoilt = doubt[1] * speed * a, speed * b
    wasted = 9.043e9 * ca.exp(-8560 * doubt[0] * cold) * a**2
    cooling = 4032 * 0.215 * (core - jacket)
    warmth = (11 * spoilt + 41.85 * wasted - 4.2 * made - cooling / 10.01) / (0.9342 * 3.01)
    reacting = ca.vertcat(-made - wasted, made - spoilt, warmth)
    p.set_ode(
        ca.vertcat(reacting + u[0] * ca.vertcat(5.1 - a, -b, 130 - core), (u[1] + cooling) / 10)
    )
    p.constrain("hot", core, upper=140, penalty=100)
    moves = ca.dot(ca.DM([0.1, 1e-3]), (p.delta(u) / ca.DM([100, 2000])) ** 2)
    p.minimize(stage=(b - 0.6) ** 2 + moves, terminal=(b - 0.6) ** 2)
    return p


def kite():
    """A towing kite's mean pull: fmesserer/plain-siro. Its ellipsoid is a box here."""
    p = tg.Problem("kite", horizon=80, dt=0.3)
    zenith, azimuth, heading = ca.vertsplit(p.state("angle", np.radians([20, 30, 0])))
    steer, drift = p.input("steer", lower=-10, upper=10), p.disturbance("drift", size=3, bound=1e-4)
    glide = 5 - 0.028 * steer**2
    speed = p.disturbance("wind", nominal=10, bound=1) * glide * ca.cos(zenith) / 400
    across = -speed * ca.sin(heading) / ca.sin(zenith)
    down = speed * (ca.cos(heading) - ca.tan(zenith) / glide)
    p.set_ode(ca.vertcat(down, across, speed * steer + across * ca.cos(zenith)) + drift)
    p.constrain("height", 400 * ca.sin(zenith) * ca.cos(azimuth), lower=100)
    p.minimize(stage=-15 / 80 * ca.cos(zenith) ** 3 * (glide + 1) * ca.sqrt(glide**2 + 1))
    return p


def lander():
    """A descent on Mars: OpenSCvx/OpenSCvx, 3DoF_pdg. The gusts, the box and the 80 s are ours."""
    p, cant = tg.Problem("lander", horizon=80, dt=1.0), np.cos(np.radians(27))
    r = p.state("r", [2000, 0, 1500], lower=[None, None, 0])
    v, mass = p.state("v", [80, 30, -75], lower=-139, upper=139), p.state("mass", 1905, lower=1505)
    thrust = p.input("thrust", size=3, lower=-18600, upper=18600)
    falling = p.disturbance("gust", size=3, bound=0.02) - ca.DM([0, 0, 3.7114])
    p.set_ode(ca.vertcat(v, thrust / mass + falling, -ca.norm_2(thrust) / (225 * 9.807 * cant)))
    p.constrain("throttle", ca.norm_2(thrust), lower=5580 * cant, upper=14880 * cant)
    p.constrain("glide", ca.norm_2(r[:2]) - np.tan(np.radians(86)) * r[2], upper=0)
    box = np.repeat([3, 1], 3)
    p.constrain("landed", ca.vertcat(r, v), lower=-box, upper=box, at="terminal")
    p.minimize(terminal=-mass)
    return p


def racecar(*, soft=True, shares=(1.0, 1.0)):
    """A 1:43 car on its track: acados/acados, race_cars. The disturbances are ours, and `shares`
    multiply their bounds. Without `soft`, every limit is hard."""
    p = tg.Problem("racecar", horizon=250, dt=0.02)
    distance, offset = (
        p.state("distance", 0),
        p.state("offset", 0, lower=-0.12, upper=0.12, penalty=1e3 if soft else None),
    )
    heading, speed = p.state("heading", 0), p.state("speed", 0)
    controls = p.state("controls", [0, 0], lower=[-1, -0.4], upper=[1, 0.4])
    rates = p.input("rates", size=2, lower=[-10, -2], upper=[10, 2])
    slip = p.disturbance("slip", size=2, bound=np.multiply(shares, [0.05, 0.1]))
    duty, steer = ca.vertsplit(controls)
    joints = np.array(
        [1, 1.785, 2.57, 3.355, 3.855, 4.248, 4.748, 5.533, 6.033, 6.818, 7.818, 8.21]
    )
    bends = [0, -4, 4, -4, 0, -4, 0, 4, 0, -4, 0, -4, 0]
    bend = tg.table(distance, np.add.outer(joints, [-0.06, 0]).ravel(), np.repeat(bends, 2)[1:-1])
    drive = ((0.28 - 0.05 * speed) * duty - 0.006 * speed**2 - 0.011 * ca.tanh(5 * speed)) / 0.043
    course = heading + steer / 2
    progress = speed * ca.cos(course) / (1 - bend * offset)
    turning = ca.vertcat(15.5 * speed * steer - bend * progress, drive * ca.cos(steer / 2)) + slip
    p.set_ode(ca.vertcat(progress, speed * ca.sin(course), turning, rates))
    p.constrain("lateral", 15.5 * speed**2 * steer + drive * ca.sin(steer / 2), lower=-4, upper=4)
    p.constrain("forward", drive, lower=-4, upper=4, penalty=1 if soft else None)
    behind = 0.1 * (distance - p.parameter("pace", 0.06 * np.arange(251))) ** 2
    effort = ca.dot(ca.DM([1e-3, 5e-3]), controls**2 + rates**2)
    p.minimize(stage=behind + effort, terminal=behind + 0.2 * offset**2)
    return p


def hanging_chain():
    """Three masses and a driven end: acados/acados, chain_mass. Its ball is a box here."""

    def accelerations(places):
        links = ca.diff(ca.horzcat(ca.DM.zeros(3), ca.reshape(places, 3, 4)), 1, 1)
        pulls = [(1 / 0.033 - 1 / ca.norm_2(link)) * link for link in ca.horzsplit(links)]
        return ca.vertcat(*(pulls[i + 1] - pulls[i] - ca.DM([0, 0, 9.81]) for i in range(3)))

    def numbers(places):
        return accelerations(ca.DM(places)).full().ravel()

    end = np.array([0.792, 0, 0])
    hanging = optimize.fsolve(lambda q: numbers(np.r_[q, end]), np.kron([0.25, 0.5, 0.75], end))
    rest = np.r_[hanging, end, np.zeros(9)]
    shaken = integrate.solve_ivp(
        lambda _, x: np.r_[x[12:], -1, 1, 1, numbers(x[:12])], (0, 1), rest, rtol=1e-8
    )
    p, start = tg.Problem("hanging_chain", horizon=40, dt=0.2), shaken.y[:, -1].round(6)
    places, speeds = p.state("places", start[:12]), p.state("speeds", start[12:])
    u, w = p.input("u", size=3, lower=-1, upper=1), p.disturbance("w", size=9, bound=0.1)
    p.set_ode(ca.vertcat(speeds, u, accelerations(places) + w), substeps=2)
    p.constrain("wall", places[1::3], lower=-0.05, penalty=1e3)
    miss = ca.sumsqr(ca.vertcat(places, speeds) - rest) + 3 * ca.sumsqr(places[9:] - end)
    p.minimize(stage=0.2 * (miss + 0.01 * ca.sumsqr(u)), terminal=miss)
    return p


def polymer(share=1.0, method="exponential", substeps=1):
    """A batch polymerisation, in hours: do-mpc/do-mpc, industrial_poly, with its uncertainty."""
    p = tg.Problem("polymer", horizon=100, dt=50 / 3600)
    water, monomer, product = ca.vertsplit(p.state("mass", [1e4, 853, 26.5], lower=[0, 0, 26]))
    core = p.state("core", 363.15, lower=361.15, upper=365.15)
    others = p.state("T", [363.15, 363.15, 308.15, 308.15], lower=[298, 298, 288, 288], upper=400)
    steel, jacket, exchanger, coolant = ca.vertsplit(others)
    p.state("fed", 300, lower=0, upper=3e4)
    feed = p.input("feed", lower=0, upper=3e4)
    inlet = p.input("inlet", size=2, lower=333.15, upper=373.15, initial=[363.15, 333.15])
    stated = np.array([950, 7])
    heat, pace = ca.vertsplit(
        p.disturbance("kinetics", size=2, nominal=stated, bound=0.3 * share * stated)
    )
    total = water + monomer + product
    gel = pace * monomer * (4 + 28 * product / (monomer + product))
    within = gel * ca.exp(-8500 / 8.314 / core) * (1 - 200 / total)
    without = gel * ca.exp(-8500 / 8.314 / exchanger) * 200 / total
    wall = 65 * (17280 * water + 3600 * monomer + 360 * product) / total
    pumped, plates = 1e5 * (core - exchanger), 3.6e6 * (exchanger - coolant)
    warming = 3 * feed * (298.15 - core) - wall * (core - steel) - pumped + heat * within
    masses = [0.333 * feed, 0.667 * feed - within - without, within + without]
    temperatures = [
        warming / (5 * total),
        wall * (core - 2 * steel + jacket) / (0.47 * 39000),
        60 * (inlet[0] - jacket) + wall * (steel - jacket) / 21000,
        (pumped - plates + heat * without) / 1000,
        100 * (inlet[1] - coolant) + plates / 4200,
    ]
    p.set_ode([*masses, *temperatures, feed], method=method, substeps=substeps)
    p.constrain("adiabatic", core + 950 * monomer / (5 * total), upper=382.15)
    moves = 2e-7 * p.delta(feed) ** 2 + ca.dot(ca.DM([0.004, 0.002]), p.delta(inlet) ** 2)
    p.minimize(stage=moves - product, terminal=-product)
    return p


def double_pendulum():
    """A swing-up past an obstacle: do-mpc/do-mpc, double_inverted_pendulum, with its uncertain
    masses and its first set point. Only benchmarks/constants.py uses it."""
    p = tg.Problem("double_pendulum", horizon=100, dt=0.04)
    cart, rod = p.state("cart", 0.0), p.state("rod", [0.9 * np.pi] * 2)
    rate, force = p.state("rate", [0, 0, 0]), p.input("force", lower=-4, upper=4)
    mass = p.disturbance("mass", size=2, nominal=0.2, bound=0.01)
    sin, cos, spin, bend = ca.sin(rod), ca.cos(rod), rate[1:] ** 2, rod[0] - rod[1]

    def moments(m):
        return ca.vertcat(m[0] / 4 + m[1] / 2, m[1] / 4)

    def inertia(m):
        arms, joint = moments(m) * cos, m[1] / 8 * ca.cos(bend)
        rods = ca.diag(ca.vertcat(m[0] / 16 + m[1] / 4, m[1] / 16) + 0.2 / 48)
        rods += joint * ca.DM([[0, 1], [1, 0]])
        return ca.blockcat(0.6 + m[0] + m[1], arms.T, arms, rods)

    whip = mass[1] / 8 * ca.sin(bend) * ca.vertcat(-spin[1], spin[0])
    lean, stated = moments(mass) * sin, ca.DM([0.2, 0.2])
    load = ca.vertcat(force + ca.dot(lean, spin), 9.80665 * lean + whip)
    p.set_ode(ca.vertcat(rate, ca.solve(inertia(mass), load)))
    offset = ca.vertcat(cart, -0.6)
    for i, name in enumerate(("knee", "tip")):
        offset = offset + ca.vertcat(sin[i], cos[i]) / 2
        p.constrain(name, ca.norm_2(offset), lower=0.315)
    height, motion = 9.80665 * ca.dot(moments(stated), cos), ca.bilin(inertia(stated), rate, rate)
    stage = 10 * (cart + 0.8) ** 2 - height + 0.1 * p.delta(force) ** 2
    p.minimize(stage=stage, terminal=motion / 2 - height)
    return p


def starship():
    """A rocket stage flips upright and lands: UW-ACL/SCPToolbox.jl, starship_flip. The lengths of
    its two phases are fixed here, its end is a box, and the disturbances are ours."""
    mass, flips = 120e3, np.arange(30) < 15
    lengths = np.where(flips, 3.35, 16.16) / 15
    p = tg.Problem("starship", horizon=30, dt=1.0)
    x = p.state("x", [100, 600, 0, -85, np.pi / 2, 0])
    engines = np.where(flips, 3, 1)
    thrust = p.input("thrust", lower=880e3 * engines, upper=2210e3 * engines)
    gimbal = p.input("gimbal", lower=-np.radians(10), upper=np.radians(10))
    w = p.disturbance("w", size=3, bound=[0.05, 0.05, 0.001])
    length = p.parameter("length", lengths)
    switch = p.parameter("at_switch", 1.0 * (np.arange(31) == 15))
    drag = -1.2 * mass * 9.81 / 85**2 * ca.norm_2(x[2:4]) * x[2:4]
    push = thrust * ca.vertcat(-ca.sin(x[4] + gimbal), ca.cos(x[4] + gimbal))
    side = ca.vertcat(ca.cos(x[4]), ca.sin(x[4]))
    torque = -20 * thrust * ca.sin(gimbal) - 2.5 * ca.dot(drag, side)
    falling = (push + drag) / mass - ca.DM([0, 9.81]) + w[:2]
    turning = torque / (mass * (6 * 4.5**2 + 50**2) / 12) + w[2]
    p.set_ode(length * ca.vertcat(x[2:4], falling, x[5], turning), substeps=2)
    slew = np.radians(20) * np.append(np.inf, lengths[1:])
    tilt, slope = np.where(np.arange(31) >= 15, np.radians(15), np.inf), np.tan(np.radians(27))
    p.constrain("slew", p.delta(gimbal), lower=-slew, upper=slew)
    p.constrain("sink", x[3], upper=0)
    p.constrain("tilt", x[4], lower=-tilt, upper=tilt)
    p.constrain("cone", ca.vertcat(x[0] - slope * x[1], -x[0] - slope * x[1]), upper=0)
    pad = [-1, 0, -0.5, -1, -0.035, -0.035], [1, 2, 0.5, 0, 0.035, 0.035]
    p.constrain("pad", x, at="terminal", lower=pad[0], upper=pad[1])
    p.minimize(stage=length * thrust / (330 * 9.81) / 1e4 - 0.003 * switch * x[1])
    return p


PUBLISHED = tanks, cartpole, house, cstr, kite, lander, racecar, hanging_chain, polymer
