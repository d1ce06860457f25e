"""Finding the changes with which a refused problem builds, by running its search on each."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tubegen._design import changes, settings
from tubegen._design.building import would_build
from tubegen._design.causes import passed_at, start_within_limits
from tubegen._design.refusal import Refusal
from tubegen._emission.options import Options
from tubegen._emission.sources import Sources
from tubegen._emission.toolchain import Compiler
from tubegen._errors import NoValidPlan, ProblemError
from tubegen._symbolic.model import Model
from tubegen._symbolic.phases import periodic_items
from tubegen._symbolic.ranges import Ranges
from tubegen_bindings import Array, Limit

_OF_THE_SETS = "disturbance", "sensor error", "remainder"
_RESTART = "and call restart(x) with the true state, from which the controller steers back"


@contextmanager
def with_remedies(
    sources: Sources, compiler: Compiler, report: Callable[[str], None]
) -> Iterator[None]:
    """Turn a search's refusal into the error that the user sees."""
    try:
        yield
    except Refusal as refusal:
        raise _Trials(sources, compiler, report, refusal).error() from None


class _Trials:
    """Each number is rounded before it is tried, so the message gives the very one that built."""

    def __init__(
        self, sources: Sources, compiler: Compiler, report: Callable[[str], None], refusal: Refusal
    ) -> None:
        self._model, self._options = sources.model, sources.options
        self._compiler, self._report, self._refusal = compiler, report, refusal
        self._leads, self._cause = refusal.leads, refusal.diagnosis.cause
        self._has_tried = False

    def error(self) -> NoValidPlan:
        share = self._disturbance_share()
        if share and self._cause in ("nominal", "loop"):
            self._cause = "disturbance"
        remedies = [f"lower the disturbance bounds to {share:g} of their size"] if share else []
        remedies += [
            *self._sensor(alone=not share),
            *self._start(),
            *self._limits(),
            *self._parameters(),
            *self._horizon(),
            *self._profiles(),
            *self._settings(),
        ]
        advice = "\nEach of these was tried, and builds:" + "".join(f"\n- {r}" for r in remedies)
        if not remedies:
            advice = " None of the changes that were tried builds." * self._has_tried
        diagnosis = replace(self._refusal.diagnosis, cause=self._cause, fraction=share)
        return NoValidPlan(f"{self._refusal}{advice}", diagnosis)

    def _builds(
        self, what: str, model: Model, options: Options | None = None, *, thorough: bool = False
    ) -> bool:
        self._report(f"there is no plan; trying {what}")
        self._has_tried = True
        try:
            sources = Sources(model, options or self._options)
            return would_build(sources, self._compiler, thorough=thorough)
        except ProblemError:
            return False

    def _disturbance_share(self) -> float:
        """The search's own level is only a lead: a build takes another way, and may get much
        further, or not quite as far."""
        model, level = self._model, self._leads.level
        bounds = (model.series(kind, j) for kind in ("below", "above") for j in range(model.nd))
        if (level or 0) < 0 or not any(series.values.any() for series in bounds):
            return 0.0
        near, sure = (_down(share * (level or 0)) for share in settings.SHARES_OF_LEVEL)

        def builds(share: float) -> bool:
            calmer = changes.with_disturbance(model, share)
            return self._builds(f"{share:g} of the disturbance", calmer, thorough=share == sure)

        if not level:
            return _largest_share(builds, doubtful=level is not None or self._cause == "nominal")
        rungs = [s for s in settings.SHARE_LADDER if not sure <= s <= _further(near)]
        valid, invalid = _first(builds, sorted([*rungs, near, sure], reverse=True), 1.0)
        if valid == near and (further := _further(near)) < invalid:
            valid, invalid = (further, invalid) if builds(further) else (valid, further)
        return _bisected(builds, valid, invalid, _down)

    def _sensor(self, *, alone: bool) -> Iterator[str]:
        """`alone` says that less disturbance does not help."""
        model = self._model
        suspected = self._cause == "sensor error" or (alone and self._cause in _OF_THE_SETS)
        if not suspected or not (
            model.reading_error.any() or (model.sensing and model.start_error.any())
        ):
            return
        errors = "sensor's error and initial_error" if model.sensing else "measurement_error"

        def builds(share: float, *, both: bool = False) -> bool:
            calmer = changes.with_disturbance(model, share) if both else model
            sharper = changes.with_sensor_error(calmer, share)
            return self._builds(f"{share:g} of the sensor error", sharper)

        if share := _largest_share(builds, doubtful=True):
            yield f"lower each {errors} to {share:g} of its size"
        elif alone and (share := _largest_share(partial(builds, both=True), doubtful=True)):
            yield (
                f"lower both the disturbance bounds and each {errors} to {share:g} of their size"
            )

    def _start(self) -> Iterator[str]:
        model = self._model
        outside = passed_at(model, model.x0) > 0
        if outside.any() and (
            start := self._first_start(start_within_limits(model, s) for s in settings.START_DEPTHS)
        ):
            yield f"describe a start within the limits, such as {start}, {_RESTART}"
        elif start := self._first_start([self._leads.steady_state]):
            yield f"describe a start at a steady state, such as {start}, {_RESTART}"
        if outside.any():
            yield from self._later_limits(outside)

    def _first_start(self, starts: Iterable[Array | None]) -> str | None:
        model = self._model
        for start in (one for one in starts if one is not None):
            moved = np.flatnonzero((start != model.x0)[: model.nm])
            x0 = model.x0.copy()
            x0[moved] = [float(f"{start[j]:.6g}") for j in moved]
            if moved.size and self._builds("another start", replace(model, x0=x0)):
                return ", ".join(f"{model.signature.states[j].name}={x0[j]:g}" for j in moved)
        return None

    def _later_limits(self, outside: NDArray[np.bool_]) -> Iterator[str]:
        model, n = self._model, self._model.horizon
        sides = [(*changes.SIDES[side], j) for side, j in np.argwhere(outside).tolist()]

        def builds(step: float) -> bool:
            later = changes.with_limits_from(model, outside, round(step))
            return self._builds(f"limits that begin at step {step:g}", later)

        if any(model.series(kind, j).periodic for kind, _, j in sides) or n < 2 or not builds(n):
            return
        step = round(_bisected(builds, n, 1, round))
        names = (f"the {kind} limit of {model.signature.limits[j].name!r}" for kind, _, j in sides)
        remedy = f"give per-step limits that leave out {' and '.join(names)} before step {step}"
        kind, sign, j = sides[0]
        values, limit = model.series(kind, j).values, model.signature.limits[j]
        if len(sides) == 1 and (values == values[0]).all():
            rest = limit.last + 1 - step
            remedy += (
                f": {kind}=[{'-' * (sign < 0)}math.inf] * {step} + [{values[0]:.15g}] * {rest}"
            )
        yield remedy

    def _limits(self) -> Iterator[str]:
        """The limit that is named, alone if that will do, and else all that are missed."""
        model, excess = self._model, self._leads.excess
        if excess is None or not excess.any():
            return
        limits = model.signature.limits
        named = excess * [limit.name == self._refusal.diagnosis.limit for limit in limits]
        tries = [factor * excess for factor in settings.WIDENINGS]
        if named.any() and (named != excess).any():
            tries.insert(0, settings.WIDENINGS[0] * named)
        for by in (np.vectorize(_up)(one) for one in tries):
            if self._builds("wider limits", changes.with_wider_limits(model, by)):
                yield ", and ".join(
                    _widening(limits[j], by[:, j]) for j in np.flatnonzero(by.any(axis=0))
                )
                return

    def _parameters(self) -> Iterator[str]:
        model, given = self._model, self._model.parameter_ranges
        profiles = [model.series("parameter", j).values for j in range(len(given.rate))]

        def slower(share: float) -> Ranges:
            return replace(given, rate=np.array([_down(share * rate) for rate in given.rate]))

        def narrower(share: float) -> Ranges:
            least, most = (np.array([end(one) for one in profiles]) for end in (np.min, np.max))
            lower = least - [_down(share * way) for way in least - given.lower]
            upper = most + [_down(share * way) for way in given.upper - most]
            return replace(given, lower=lower, upper=upper)

        for change, fields in (slower, ["rate"]), (narrower, ["lower", "upper"]):

            def builds(share: float, change: Callable[[float], Ranges] = change) -> bool:
                calmer = changes.with_parameter_ranges(model, change(share))
                return self._builds("parameters that move less", calmer)

            stated = [
                (j, field)
                for j in given.indices
                for field in fields
                if np.isfinite(getattr(given, field)[j])
            ]
            if stated and (share := _largest_share(builds, doubtful=True)):
                yield "give " + " and ".join(
                    f"{model.signature.parameters[j].name!r} "
                    f"{field}={getattr(change(share), field)[j]:.12g}"
                    for j, field in stated
                )

    def _horizon(self) -> Iterator[str]:
        """Each horizon is compiled anew, so few are tried."""
        model = self._model
        # Nothing tells how the data of a mission would go on, or which of them could be cut.
        is_plain = model.window is not None or all(
            len(np.unique(model.series(kind, j).values)) == 1
            for kind, values in vars(model.data).items()
            for j in range(values.shape[1])
        )
        for steps in self._leads.horizons if is_plain else ():
            if self._builds("another horizon", changes.with_horizon(model, steps)):
                yield f"give Problem horizon={steps}"
                return

    def _profiles(self) -> Iterator[str]:
        model, period = self._model, self._leads.period
        if period is None:
            return
        divisors = [n for n in range(1, period + 1) if period % n == 0]
        odd = {name: n for name, n in periodic_items(model).items() if period % n}
        new = {n: min(divisors, key=lambda one: abs(math.log(one / n))) for n in odd.values()}
        if self._builds("other periods", changes.with_profile_periods(model, new)):
            yield "stretch " + " and ".join(
                f"the profile of {name!r} to a period of {new[n]} steps" for name, n in odd.items()
            )

    def _settings(self) -> Iterator[str]:
        model, options, build = self._model, self._options, self._builds
        if (
            model.weights is not None
            and self._cause != "loop"
            and build("other feedback weights", replace(model, weights=None))
        ):
            yield "leave out set_feedback, so that the weights are chosen for you"
        is_angle = self._refusal.diagnosis.limit in dict(model.signature.periods)
        if is_angle and build("no periods", changes.without_angles(model)):
            yield "leave out period=, and measure each angle unwrapped"
        if (
            options.tightening == "paper"
            and self._cause in _OF_THE_SETS
            and build("tightening='tight'", model, replace(options, tightening="tight"))
        ):
            yield "use tightening='tight'"
        if (
            options.precision == "single"
            and self._cause == "rounding"
            and build("double precision", model, replace(options, precision="double"))
        ):
            yield "use precision='double'"
        if self._leads.window_is_valid:
            yield "give Problem loop=False, for a guarantee that covers the horizon alone"


def _widening(limit: Limit, by: Array) -> str:
    if np.isinf(by).any():
        return f"leave out the limits of {limit.name!r}"
    sides = zip(by, ("below", "above"), strict=True)
    moves = (" ".join(f"{way:g} {limit.unit} {side}".split()) for way, side in sides if way)
    return f"widen the limits of {limit.name!r} by {' and '.join(moves)}"


def _largest_share(builds: Callable[[float], bool], *, doubtful: bool) -> float:
    """0 if none builds. If that is likely, the least is tried first, which spares the others."""
    *rungs, least = settings.SHARE_LADDER
    if doubtful and not builds(least):
        return 0.0
    valid, invalid = _first(builds, rungs, 1.0)
    if not valid and (doubtful or builds(least)):
        valid = least
    return _bisected(builds, valid, invalid, _down)


def _first(
    builds: Callable[[float], bool], rungs: Iterable[float], invalid: float
) -> tuple[float, float]:
    """The first that builds, or 0, and the one before it."""
    for rung in rungs:
        if builds(rung):
            return rung, invalid
        invalid = rung
    return 0.0, invalid


def _bisected(
    builds: Callable[[float], bool], valid: float, invalid: float, rounded: Callable[[float], float]
) -> float:
    """A value that builds, within REMEDY_RESOLUTION of one that does not."""
    while valid and max(valid / invalid, invalid / valid) > settings.REMEDY_RESOLUTION:
        if (middle := rounded(math.sqrt(valid * invalid))) in (valid, invalid):
            break
        valid, invalid = (middle, invalid) if builds(middle) else (valid, middle)
    return valid


def _further(share: float) -> float:
    return _down(settings.REMEDY_RESOLUTION * share)


def _down(value: float) -> float:
    return _to_three_digits(value, math.floor)


def _up(value: float) -> float:
    return _to_three_digits(value, math.ceil)


def _to_three_digits(value: float, direction: Callable[[float], int]) -> float:
    if not 0 < value < math.inf:
        return float(value)
    digits, exponent = f"{value:.12e}".split("e")
    return float(f"{direction(round(100 * float(digits), 8))}e{int(exponent) - 2}")
