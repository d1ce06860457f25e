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
from tubegen._emission.render import prefixed, runtime_files
from tubegen._emission.sources import Sources
from tubegen._emission.tapes import carry_rules, tabulate
from tubegen._emission.toolchain import host_compiler
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.freeze import freeze
from tubegen._symbolic.operations import ON_TAPES

needs_flush_control = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "aarch64", "arm64"),
    reason="the probe cannot set flush-to-zero on this processor",
)

_NAME = "rules"
_REACH = "tape", "lagrange", "set", "feedback", "spread", "no_constant", "narrow"


class _ByForms(Enclosed):
    smooth = False


def enclosed(rule, kind=Enclosed):
    """`rule(a, b, p)` as a function of two states and a parameter."""
    x, u, d, p = (ca.SX.sym(name, n) for name, n in zip("xudp", (2, 1, 0, 1), strict=True))
    return kind(ca.Function("rule", [x, u, d, p], [rule(x[0], x[1], p)]), limited=True)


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
                used = _used(tabulate(tape, lookups) for tape in tapes)
                self._rules[name, tightening] = len(self._rules), used

        files = dict(Sources(model, options).structure)
        config = f"include/{_NAME}_config.h"
        files[config], found = re.subn(
            r"(#define (\w+_OP_\w+)_USED) .*",
            r"extern int probe_used[];\n\1 probe_used[\2]",
            files[config],
        )
        assert found == len(ON_TAPES)
        files[config] = re.sub(r"(#define \w+_OWN_\w+) 0", r"\1 1", files[config])
        files |= {p: t for p, t in runtime_files("arith", _NAME).items() if "elementary.h" in t}
        names = [f"{_NAME}_function_rule{i}" for i in range(len(self._rules))]
        files["probe_rules.h"] = (
            f"int probe_used[{len(ON_TAPES)}];\n"
            f"extern const {_NAME}_function {', '.join(names)};\n"
            f"static const {_NAME}_function *const probe_rules[] = {{&{', &'.join(names)}}};\n"
        )
        files["probe.c"] = prefixed(Path(__file__).with_suffix(".c").read_text(), _NAME)
        write_changed(folder, files)
        for change in changes:
            path, old, new = (prefixed(text, _NAME) for text in change)
            replace_once(folder / path, old, new)
        sources = [path for path in files if path.startswith("arith/") and path.endswith(".c")]
        sources += [path for part in _REACH if (path := f"reach/{_NAME}_{part}.c") in files]
        sources += [f"model/{_NAME}_tables.c"] * bool(lookups)
        sources += [f"model/{_NAME}_tapes.c", "probe.c"]
        flags = ["-O3"] if fused else ["-O1", "-ffp-contract=off", f"-D{_NAME.upper()}_SCALAR"]
        compile_shared([folder / s for s in sources], folder / "probe.so", *flags, tuned=fused)
        self._library = ctypes.CDLL(str(folder / "probe.so"))
        self._used = (ctypes.c_int * len(ON_TAPES)).in_dll(self._library, "probe_used")

    def interval(self, op, a, b, *, flush):
        """The ends of the range, or None if it is undefined."""
        table = SimpleNamespace(instructions=[SimpleNamespace(op=op)])
        self._used[:] = _used([table])
        _, ends = self._call("probe_interval", list(ON_TAPES).index(op), flush, [*a, *b], 2)
        return ends if np.isfinite(ends).all() else None

    def form(self, name, tightening, centre, radius, parameter, *, flush):
        """(centre, two slopes, error, spread, two ends), or None if it is undefined."""
        index, self._used[:] = self._rules[name, tightening]
        defined, form = self._call("probe_form", index, flush, [*centre, *radius, parameter], 7)
        return form if defined else None

    def _call(self, function, index, flush, numbers, results):
        given, out = np.array(numbers, self.real), np.empty(results, self.real)
        answer = getattr(self._library, function)(index, int(flush), given.ctypes, out.ctypes)
        return answer, out.tolist()


def _used(tables):
    """Each macro TG_OP_<NAME>_USED is a variable here, so that each rule runs with only the
    operations that it asks for."""
    sizes = {}
    carry_rules(sizes, tables)
    return [sizes[f"OP_{op.upper()}_USED"] for op in ON_TAPES]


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
