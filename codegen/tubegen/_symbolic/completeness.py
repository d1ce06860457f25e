"""The checks of a description that no single call on a Problem can make."""

import casadi as ca

from tubegen._description.description import Description
from tubegen._description.methods import most_stages
from tubegen._description.sizes import check_size
from tubegen._errors import ProblemError
from tubegen._symbolic.graph import check_operations
from tubegen._symbolic.sensors import check_sensing
from tubegen._symbolic.system import column


def check_complete(description: Description) -> None:
    """That its parts fit together, and that the certifier can enclose its functions."""
    what, states = f"problem {description.name!r}", description.states
    nx, nu = len(states), len(description.inputs)
    dynamics, weights = description.dynamics, description.weights
    if not nx or not nu:
        raise ProblemError(f"{what} needs at least one state and one input")
    if dynamics is None:
        raise ProblemError(f"{what} has no dynamics; call set_ode or set_next")
    if dynamics.expression.numel() != nx:
        late = states[dynamics.expression.numel()].name
        raise ProblemError(f"state {late!r} was added after the dynamics were set, and has none")
    if weights is not None and (len(weights.Q), len(weights.R)) != (nx, nu):
        raise ProblemError(f"Q and R no longer fit {what}; call set_feedback after adding to it")
    check_sensing(description)

    evaluations = dynamics.substeps * most_stages(dynamics.method)
    size = evaluations * (ca.n_nodes(dynamics.expression) + 2 * nx)
    others = [description.stage, description.terminal, column(description.constraints)]
    others.append(column(description.sensors))
    check_size("operations in the model", size + sum(map(ca.n_nodes, others)))
    parameters = [item.symbol for item in description.parameters]
    for state, expression in zip(states, ca.vertsplit(dynamics.expression), strict=True):
        check_operations(
            f"the dynamics of {state.name!r}", expression, certified=True, parameters=parameters
        )
    for item in description.constraints:
        check_operations(
            f"constraint {item.name!r}", item.symbol, certified=True, parameters=parameters
        )
    for sensor in description.sensors:
        check_operations(f"sensor {sensor.name!r}", sensor.symbol, certified=True)
    check_operations("the stage cost", description.stage, certified=False)
    check_operations("the terminal cost", description.terminal, certified=False)
