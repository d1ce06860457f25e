"""Find the largest disturbance that can be certified, and the limit that binds there."""

import argparse

from tubegen._cli.arguments import add_problem, options_of, problem_of
from tubegen._cli.output import Exit, say, table
from tubegen._description.items import Weights
from tubegen._description.problem import describe
from tubegen._margin import margin
from tubegen._product.stored import pin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem(parser, "margin")


def execute(arguments: argparse.Namespace) -> Exit:
    problem = problem_of(arguments)
    found = margin(problem, **options_of(arguments, "margin"))
    if found.limit is None:
        say(f"{problem.name}: valid for every disturbance that was tried; no limit binds")
    else:
        say(f"{problem.name}: valid up to {found.scale:.4g} times the disturbance bounds")
        binds = f"{found.limit} at step {found.step}"
        if found.plan.loop is not None and found.step == problem.horizon:
            binds = "the terminal condition" + f" on {found.limit}" * (found.limit != "loop")
        say(f"what binds: {binds}")
    if found.reached:
        say("share of each output's tube that a simulated worst case reaches:")
        table((name, f"{share:.1%}") for name, share in found.reached.items())
    if describe(problem).weights is None:
        say(f"with these weights: {pin(Weights(**found.weights))}")
    return Exit.OK if found.scale >= 1 else Exit.NO_VALID_PLAN
