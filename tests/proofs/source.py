"""The runtime's constants and expressions as a compiler sees them, in Gappa's notation."""

import operator
import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from pycparser import CParser, c_ast

from helpers import TESTS
from helpers.compiling import compiler_command
from helpers.cross import run
from proofs.tools import Range, text

_FILES = """
    real.h elementary.h elementary_constants.h elementary_parts.h trig.c exp.c log.c tanh.c atan.c
"""
_HEADERS = """
typedef int bool, uint32_t, uint64_t;
#define FLT_EPSILON 0x1p-23F
#define FLT_MAX 0x1.fffffep127F
#define DBL_EPSILON 0x1p-52
#define DBL_MAX 0x1.fffffffffffffp1023
"""
_NO_VALUE = "_Pragma|static|TG_UNROLL|__attribute__|__restrict|restrict"
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _walk(node):
    yield node
    for child in node:
        yield from _walk(child)


class Source:
    """Each of `changes` is an (old, new) that weakens the C first."""

    def __init__(self, precision, changes=()):
        self.single = precision == "single"
        self.real = np.float32 if self.single else np.float64
        kind = np.finfo(self.real)
        self.bits, self.largest_exponent = kind.nmant + 1, kind.maxexp - 1
        self.u, self.least = Fraction(1, 2**self.bits), Fraction(float(kind.tiny))
        self.rounding = f"@rnd = float<ieee_{kind.bits}, ne>;\n"

        folder = TESTS.parent / "runtime_c" / "arith"
        code = "".join((folder / f"tg_{file}").read_text() for file in _FILES.split())
        for old, new in changes:
            assert code.count(old) == 1, f"the C holds {old!r} {code.count(old)} times"
            code = code.replace(old, new)
        head = f"#define TG_SINGLE {int(self.single)}\n"
        head += f"typedef {'float' if self.single else 'double'} tg_real;{_HEADERS}"
        for name in set(re.findall(rf"#define TG_(\w+) (?!{_NO_VALUE})", code)):
            code += f"#ifdef TG_{name}\nint {name} = TG_{name};\n#endif\n"
        code = head + re.sub(r"#include .*", "", code)
        plain = run(*compiler_command(tuned=False), "-E", "-P", "-undef", "-xc", "-", input=code)
        top = CParser().parse(plain).ext
        self.functions = {n.decl.name: n for n in top if isinstance(n, c_ast.FuncDef)}
        self.globals = {n.name: n.init for n in top if isinstance(n, c_ast.Decl) and n.init}

    def __getitem__(self, name):
        """A macro, without its TG_, or a table."""
        return Code(self).evaluate(self.globals[name], None)

    def assignments(self, function, name):
        """What is stored in a variable, or with "return" returned, in the order of the text."""
        found = []
        for node in _walk(self.functions[function].body):
            if isinstance(node, c_ast.Decl) and node.name == name and node.init:
                found.append(node.init)
            elif isinstance(node, c_ast.Assignment) and getattr(node.lvalue, "name", 0) == name:
                assert node.op == "="
                found.append(node.rvalue)
            elif isinstance(node, c_ast.Return) and name == "return":
                found.append(node.expr)
        return found

    def literal(self, node):
        if "int" in node.type:
            return Fraction(int(node.value.rstrip("U"), 0))
        assert (node.type == "float") == self.single, f"{node.value} has the other precision"
        digits = node.value.removesuffix("F")
        return self.held(Fraction(float.fromhex(digits) if "x" in digits else digits))

    def held(self, number):
        assert Fraction(float(self.real(number))) == number, f"{number} would be rounded"
        return number


@dataclass
class Term:
    """`value` as computed, and `ideal` with no rounding."""

    value: str
    ideal: str
    product: str | None = None
    """What `value` is the rounding of, if a sum may take that instead."""


def term(operand):
    if isinstance(operand, Term):
        return operand
    name = operand if isinstance(operand, str) else f"({text(operand)})"
    return Term(name, name)


class Code:
    """Expressions of the C, and in `given` the hypotheses that describe their roundings.

    A result has a relative error of at most u, which may be zero, and with `underflow` an absolute
    one of at most the least normal number. A product has an error of its own in each sum that
    uses it. That covers any choice of fused multiply-adds, and flush-to-zero.

    With `ieee`, a sum is rounded to nearest instead, and listed in `sums`. A product with one of
    `exact_factors` is taken to be exact, and listed in `exact` for the caller to prove so.
    """

    def __init__(self, source, *, underflow=True, ieee=False, exact_factors=()):
        self.source, self.given, self.sums, self.exact = source, [], [], []
        self._underflow, self._ieee, self._exact_factors = underflow, ieee, exact_factors

    def read(self, function, name="return", branch=None, **known):
        """A variable's value, in terms of those that are `known`. `branch` picks an assignment."""
        found = self.source.assignments(function, name)
        assert branch is not None or len(found) == 1, f"{function} sets {name} {len(found)} times"
        return self.evaluate(found[branch or 0], (function, known))

    def evaluate(self, node, scope):
        match node:
            case c_ast.Constant():
                return self.source.literal(node)
            case c_ast.InitList():
                return [self.evaluate(item, scope) for item in node.exprs]
            case c_ast.ID():
                return self._variable(node.name, scope)
            case c_ast.ArrayRef():
                return self.evaluate(node.name, scope)[int(self.evaluate(node.subscript, scope))]
            case c_ast.UnaryOp(op="-"):
                inner = self.evaluate(node.expr, scope)
                if isinstance(inner, Fraction):
                    return -inner
                inner = term(inner)
                negated = inner.product and f"(-{inner.product})"
                return Term(f"(-{inner.value})", f"(-{inner.ideal})", negated)
            case c_ast.BinaryOp():
                operands = (self.evaluate(side, scope) for side in (node.left, node.right))
                return self._binary(node.op, *operands)
            case c_ast.Cast(expr=c_ast.BinaryOp(op="+")):  # a count, which is exact
                a, b = (term(self.evaluate(x, scope)) for x in (node.expr.left, node.expr.right))
                return term(f"({a.value} + {b.value})")
            case c_ast.FuncCall():
                arguments = [self.evaluate(argument, scope) for argument in node.args.exprs]
                if node.name.name in ("fabs", "fabsf"):
                    return Term(f"|{term(*arguments).value}|", f"|{term(*arguments).ideal}|")
                names = [p.name for p in self.source.functions[node.name.name].decl.type.args]
                known = dict(zip(names, arguments, strict=True))
                (returned,) = self.source.assignments(node.name.name, "return")
                return self.evaluate(returned, (node.name.name, known))
        raise AssertionError(f"the proofs cannot read {node}")

    def _variable(self, name, scope):
        function, known = scope
        if name not in known:
            found = self.source.assignments(function, name) or [self.source.globals[name]]
            assert len(found) == 1, f"{function} sets {name} {len(found)} times"
            known[name] = self.evaluate(found[0], scope)
        return known[name]

    def _binary(self, op, left, right):
        assert op in _EXACT, op
        if isinstance(left, Fraction) and isinstance(right, Fraction):
            return self.source.held(_EXACT[op](left, right))
        if op == "+" and isinstance(left, Fraction) and left == 0:
            return right
        a, b = term(left), term(right)
        x, y = (self._rounded(t.product) if op in "+-" and t.product else t.value for t in (a, b))
        exact, ideal = f"({x} {op} {y})", f"({a.ideal} {op} {b.ideal})"
        if op == "*" and right in self._exact_factors:
            self.exact.append(exact)
            return Term(exact, ideal)
        if op in "+-" and self._ieee:
            self.sums.append(exact)
            return Term(f"rnd{exact}", ideal)
        return Term(self._rounded(exact), ideal, exact if op == "*" else None)

    def _rounded(self, exact):
        name = f"v{len(self.given)}"
        self.given.append(f"{name} -/ {exact} in {Range.within(self.source.u)}")
        if self._underflow:
            self.given.append(f"{name}f - {name} in {Range.within(self.source.least)}")
        return f"{name}f" if self._underflow else name

    def about(self, *texts):
        """The hypotheses on which these expressions depend."""
        wanted, kept = set(re.findall(r"\bv\d+f?", " ".join(texts))), []
        for hypothesis in reversed(self.given):
            name, *others = re.findall(r"\bv\d+f?", hypothesis)
            if name in wanted:
                kept.append(hypothesis)
                wanted.update(others)
        return kept[::-1]
