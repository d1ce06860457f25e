"""CasADi's functions as straight-line C.

CasADi's own printer is not used: in single precision it keeps double literals and calls, and its
pointer-array interface and unused parameters fail the warnings that the controller is held to.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from tubegen._emission import literals
from tubegen._symbolic import graph

_FORMS = {
    "assign": "{0}",
    "neg": "-{0}",
    "twice": "{0} + {0}",
    "sq": "{0} * {0}",
    "inv": "TG_ONE / {0}",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "constpow": "TG_MATH(pow)({0}, {1})",
    "fmin": "tg_min({0}, {1})",
    "fmax": "tg_max({0}, {1})",
    "sign": "tg_sign({0})",
    "erfinv": "tg_erfinv({0})",
    "lt": "tg_truth({0} < {1})",
    "le": "tg_truth({0} <= {1})",
    "eq": "tg_truth({0} == {1})",
    "ne": "tg_truth({0} != {1})",
    "not": "tg_truth({0} == TG_ZERO)",
    "and": "tg_truth(({0} != TG_ZERO) && ({1} != TG_ZERO))",
    "or": "tg_truth(({0} != TG_ZERO) || ({1} != TG_ZERO))",
    "if_else_zero": "({0} != TG_ZERO) ? {1} : TG_ZERO",
}


@dataclass(frozen=True)
class CFunction:
    name: str
    parameters: list[str]
    body: list[str]


def print_function(function: ca.Function, dtype: np.dtype[Any]) -> CFunction:
    """Each argument and result is an array of its nonzeros, under CasADi's name for it."""
    source = graph.read(function)
    body: list[str] = []
    numbers = itertools.count()

    def constant(value: float) -> str:
        text = literals.real(value, dtype)
        return f"({text})" if text.startswith("-") else text

    def apply(op: str, operands: list[str]) -> str:
        name = f"a{next(numbers)}"
        form = _FORMS.get(op, f"TG_MATH({op})({', '.join(operands)})")
        body.append(f"const tg_real {name} = {form.format(*operands)};")
        return name

    inputs, outputs = function.name_in(), function.name_out()
    arguments = [[f"{name}[{i}]" for i in range(function.nnz_in(name))] for name in inputs]
    results = source.evaluate(arguments, constant, apply)
    for name, values in zip(outputs, results, strict=True):
        body += [f"{name}[{i}] = {value};" for i, value in enumerate(values)]
    used = {inputs[operands[0]] for op, operands, _ in source.nodes if op == "input"}
    used |= {name for name, values in zip(outputs, results, strict=True) if values}
    unused = [f"(void){name};" for name in (*inputs, *outputs) if name not in used]
    parameters = [f"const tg_real *{n}" for n in inputs] + [f"tg_real *{n}" for n in outputs]
    return CFunction(function.name(), parameters, unused + body)
