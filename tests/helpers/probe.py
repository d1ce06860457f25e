"""The certifier's rules, compiled from the product's own runtime and tapes."""

import ctypes
import platform
import re
from pathlib import Path
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

import tubegen as tg
from helpers.compiling import compile_shared, replace_once
from tubegen._emission.options import Options
from tubegen._emission.project import write_changed
from tubegen._emission.render import prefixed
from tubegen._emission.sources import Sources
from tubegen._emission.tapes import OPERATIONS, operation_mask, tabulate
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.freeze import freeze

needs_flush_control = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "aarch64", "arm64"),
    reason="the probe cannot set flush-to-zero on this processor",
)

_NAME = "rules"
_FILES = "lagrange", "set", "narrow"


class _ByForms(Enclosed):
    smooth = False


def enclosed(rule, kind=Enclosed):
    """`rule(a, b, p)` as a function of two states and a parameter."""
    x, u, d, p = (ca.SX.sym(name, n) for name, n in zip("xudp", (2, 1, 0, 1), strict=True))
    return kind(ca.Function("rule", [x, u, d, p], [rule(x[0], x[1], p)]))


class Probe:
    """With `fused`, tuned for this processor; else scalar code without fused multiply-add."""

    def __init__(self, folder, rules, precision, *, fused, changes=()):
        options = Options(
            precision, "paper", "certifier", vector_bytes=host_compiler(tuned=fused).vector_bytes
        )
        self.real, self._rules = options.real, {}
        model = freeze(_carrier(rules))
        lookups = [table.name for table in model.tables]
        for name, rule in rules.items():
            for tightening, kind in (("tight", _ByForms), ("paper", Enclosed)):
                function = model.enclosed[f"rule{len(self._rules)}"] = enclosed(rule, kind)
                tapes = [function.tape]
                if function.smooth:
                    tapes = function.expansion.first, function.expansion.second
                mask = operation_mask(tabulate(tape, lookups) for tape in tapes)
                self._rules[name, tightening] = len(self._rules), mask

        files = dict(Sources(model, options).structure)
        config = f"include/{_NAME}_config.h"
        files[config], found = re.subn(
            r"(#define \w+_OPERATIONS) .*",
            r"extern unsigned long probe_operations;\n\1 probe_operations",
            files[config],
        )
        assert found == 1
        files[config] = re.sub(r"(#define \w+_OWN_\w+) 0", r"\1 1", files[config])
        names = [f"{_NAME}_function_rule{i}" for i in range(len(self._rules))]
        files["probe_rules.h"] = (
            f"extern const {_NAME}_function {', '.join(names)};\n"
            f"static const {_NAME}_function *const probe_rules[] = {{&{', &'.join(names)}}};\n"
        )
        files["probe.c"] = prefixed(Path(__file__).with_suffix(".c").read_text(), _NAME)
        write_changed(folder, files)
        for change in changes:
            path, old, new = (prefixed(text, _NAME) for text in change)
            replace_once(folder / path, old, new)
        sources = [path for path in files if path.startswith("arith/") and path.endswith(".c")]
        sources += [f"reach/{_NAME}_{part}.c" for part in _FILES]
        sources += [f"model/{_NAME}_tables.c"] * bool(lookups)
        sources += [f"model/{_NAME}_tapes.c", "probe.c"]
        flags = ["-O3"] if fused else ["-O1", "-ffp-contract=off", f"-D{_NAME.upper()}_SCALAR"]
        compile_shared([folder / s for s in sources], folder / "probe.so", *flags, tuned=fused)
        self._library = ctypes.CDLL(str(folder / "probe.so"))
        self._mask = ctypes.c_ulong.in_dll(self._library, "probe_operations")

    def interval(self, op, a, b, *, flush):
        """The ends of the range, or None if it is undefined."""
        table = SimpleNamespace(instructions=[SimpleNamespace(op=op)])
        self._mask.value = operation_mask([table])
        _, ends = self._call("probe_interval", OPERATIONS.index(op), flush, [*a, *b], 2)
        return ends if np.isfinite(ends).all() else None

    def form(self, name, tightening, centre, radius, parameter, *, flush):
        """(centre, two slopes, error, spread, two ends), or None if it is undefined."""
        index, self._mask.value = self._rules[name, tightening]
        defined, form = self._call("probe_form", index, flush, [*centre, *radius, parameter], 7)
        return form if defined else None

    def _call(self, function, index, flush, numbers, results):
        given, out = np.array(numbers, self.real), np.empty(results, self.real)
        answer = getattr(self._library, function)(index, int(flush), given.ctypes, out.ctypes)
        return answer, out.tolist()


def _carrier(rules):
    """Its cost holds the rules, so that the project has their tables."""
    p = tg.Problem(_NAME, horizon=1)
    states = [p.state("a", 0), p.state("b", 0)]
    p.input("u")
    parameter = p.parameter("p", 0)
    called = (rule(*states, parameter) for rule in rules.values())
    p.minimize(sum(e for e in called if ca.Function("f", ca.symvar(e), [e]).find_functions(0)))
    p.set_next(states)
    return p
