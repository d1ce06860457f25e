"""A plant whose loop is an orbit of four steps. `pumped` need not return."""

import tubegen as tg

problem = tg.Problem("tg", horizon=5, receding=True)
top = tg.periodic([3.0, 3.0, 2.5, 3.0])
level = problem.state("level", initial=1.0, lower=[-0.9] * 9 + [-1], upper=top)
pumped = problem.state("pumped", initial=0.0)
flow = problem.input("flow", lower=0, upper=1.5, initial=1.0)
demand = problem.parameter("demand", tg.periodic([1, 2, 1.1, 0]))
price = problem.parameter("price", tg.periodic([1, 1.5, 2]))
wear = problem.parameter("wear", 1.0, lower=0.99, upper=1.01, rate=0.002)
bound = tg.periodic([0.01, 0.05, 0.05, 0.02])
leak = problem.disturbance("leak", nominal=tg.periodic([0, 0.05]), bound=bound)

problem.set_next([level + wear * flow - demand - leak - 0.01 * level**2, pumped + flow])
problem.constrain("move", problem.delta(flow), lower=-0.6, upper=0.6)
problem.minimize(stage=price * flow**2 + 0.1 * (level - 1) ** 2)
problem.set_feedback(Q=[1, 0], R=[1])
