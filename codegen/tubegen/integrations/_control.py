"""A controller as a python-control system.

python-control takes a system for two pure functions of a state vector, and calls them many times in
a step, also with inputs that are not yet settled. A controller's memory does not fit such a vector.
So the state is a name for one: the step, and a hash of all the inputs that led there. Every step is
taken on a copy, and the latest are remembered by their names.
"""

import copy
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import control
import numpy as np

from tubegen.integrations._delay import Waiting, delayed, first_waiting
from tubegen_bindings import Array, Controller, Status, Step
from tubegen_bindings._internal import FOR_EVER, checked_smooth, unmasked

_Name: TypeAlias = tuple[float, ...]
_START = 0.0, 0.0
_REMEMBERED = 32
_HASH_BYTES = 6  # which a float holds exactly


@dataclass(frozen=True, eq=False)
class _Snapshot:
    controller: Controller
    waiting: Waiting
    outputs: Array
    """Of the step that led here."""


@dataclass(frozen=True, eq=False)
class _Steps:
    start: _Snapshot
    wishes: int
    smooth: float
    ports: Sequence[str]
    flags: Sequence[str]
    budget: int | None
    latest: dict[_Name, _Snapshot]

    def update(self, _time: float, state: Array, inputs: Array, _parameters: object) -> Array:
        return np.array(self._following(state, inputs)[0])

    def output(self, _time: float, state: Array, inputs: Array, _parameters: object) -> Array:
        return self._following(state, inputs)[1].outputs.copy()

    def _following(self, state: Array, inputs: Array) -> tuple[_Name, _Snapshot]:
        name, given = tuple(map(float, np.ravel(state))), np.ravel(unmasked(inputs)).astype(float)
        present = self.start if name == _START else self._recall(name)
        if present is None:
            raise ValueError(
                f"the controller's state {list(name)} is not known: it must be zero, or one that "
                "was reached lately. It cannot be linearised, trimmed or evaluated afterwards"
            )
        hashed = hashlib.blake2b(np.append(name, given).tobytes(), digest_size=_HASH_BYTES)
        after = name[0] + 1, float(int.from_bytes(hashed.digest()))
        moment = self.latest[after] = self._recall(after) or self._step(present, given)
        if len(self.latest) > _REMEMBERED:
            del self.latest[next(iter(self.latest))]
        return after, moment

    def _recall(self, name: _Name) -> _Snapshot | None:
        if name in self.latest:
            self.latest[name] = self.latest.pop(name)
        return self.latest.get(name)

    def _step(self, moment: _Snapshot, given: Array) -> _Snapshot:
        controller = copy.deepcopy(moment.controller)
        measured = len(controller.signature.readings)
        x, wish, values = np.split(given, [measured, measured + self.wishes])
        for port, value in zip(self.ports, values, strict=True):
            controller.set_parameter(port, value, commit=False)
        if self.wishes:
            step = controller.filter(x, wish, smooth=self.smooth, budget=self.budget)
        else:
            step = controller.step(x, budget=self.budget)
        acting, waiting = delayed(moment.waiting, step.u)
        flags = [_number(getattr(step, flag)) for flag in self.flags]
        return _Snapshot(controller, waiting, np.append(acting, flags))


def _number(flag: Status | float) -> float:
    """Finite, since an interconnection multiplies every output by a matrix that has zeros."""
    return float(flag.value if isinstance(flag, Status) else min(flag, FOR_EVER))


def _chosen(kind: str, given: Sequence[str], known: Sequence[str]) -> list[str]:
    for name in given:
        if name not in known:
            raise ValueError(f"unknown {kind} {name!r}; there are: {', '.join(known) or 'none'}")
    return list(given)


def _listed(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def system(
    controller: Controller,
    filtering: bool,
    smooth: float,
    ports: Sequence[str],
    flags: Sequence[str],
    budget: int | None,
    external_delay: float,
    name: str | None,
) -> Any:
    if checked_smooth(smooth) and not filtering:
        raise ValueError("smooth is an option of the filter, so it needs filter=True")
    signature = controller.signature
    elements = [element for port in _listed(ports) for element in signature.elements(port)]
    ports = _chosen("parameter", elements, [item.name for item in signature.parameters])
    flags = _chosen("flag", _listed(flags), [f.name for f in fields(Step) if f.name != "u"])
    wishes = [f"{item.name}_wish" for item in signature.inputs if filtering]
    inputs = [*(item.name for item in signature.readings), *wishes, *ports]
    outputs = [*(item.name for item in signature.inputs), *flags]
    for label, count in Counter(inputs + outputs).items():
        if count > 1:
            raise ValueError(f"two of the system's signals would be named {label!r}")
    waiting = first_waiting(controller, external_delay)
    start = _Snapshot(copy.deepcopy(controller), waiting, np.empty(0))
    steps = _Steps(start, len(wishes), smooth, ports, flags, budget, {})
    return control.nlsys(
        steps.update,
        steps.output,
        inputs=inputs,
        outputs=outputs,
        states=["step", "history"],
        dt=True if signature.dt is None else signature.dt,
        name=f"{signature.name}_controller" if name is None else name,
    )
