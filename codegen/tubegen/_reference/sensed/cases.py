"""A certificate for each part of the learned constants' intervals, as in tg_cases.c."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, TypeVar

import numpy as np

from tubegen._reference.sensed.estimate import SetEstimate, stated_bounds
from tubegen._symbolic.model import Model
from tubegen_bindings import Certificate, Loop, Plan

Boxed = TypeVar("Boxed", Plan, Loop)


def cases(model: Model, most_parts: Sequence[int], estimate: SetEstimate) -> Iterator[SetEstimate]:
    """As a constant is learned it needs fewer parts, of the same width."""
    stated, parts = stated_bounds(model), []
    known = estimate.learned.clip(*stated)
    for most, (lower, upper), whole in zip(
        most_parts, known.T, np.ptp(stated, axis=0), strict=True
    ):
        count = min(math.ceil(most * (upper - lower) / whole), most) if upper > lower else 1
        parts.append(list(pairwise(np.linspace(lower, upper, count + 1))))
    for one in product(*parts):
        yield replace(estimate, learned=np.reshape(one, (-1, 2)).T)


def joined(found: Sequence[Certificate]) -> Certificate:
    """The hull of their boxes, and the earliest failure; of two at one step, the larger."""
    if len(found) == 1:
        return found[0]
    plan = _hull([one.plan for one in found])
    if loops := [one.plan.loop for one in found if one.plan.loop is not None]:
        ends = [[one.centre - np.diag(one.axes), one.centre + np.diag(one.axes)] for one in loops]
        lower, upper = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
        steps = max(one.steps for one in loops) * all(one.steps for one in loops)
        loop = replace(_hull(loops), centre=(lower + upper) / 2, axes=np.diag(upper - lower) / 2)
        plan = replace(plan, loop=replace(loop, steps=steps))
    failures = [one.violation for one in found if one.violation is not None]
    first = min(failures, key=lambda one: (one.step, -one.amount), default=None)
    return Certificate(first is None, plan, first)


def _hull(each: Sequence[Boxed]) -> Boxed:
    sides: dict[str, Any] = {}
    for name, value in vars(each[0]).items():
        if name.endswith(("_lower", "_upper")) and value is not None:
            outermost = np.min if name.endswith("_lower") else np.max
            sides[name] = outermost([getattr(one, name) for one in each], axis=0)
    return replace(each[0], **sides)
