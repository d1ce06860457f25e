"""What the passes make of a description: discrete-time functions and arrays."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from tubegen._description import items
from tubegen._description.series import Series
from tubegen._description.table import Table
from tubegen._symbolic.enclosed import Enclosed
from tubegen._symbolic.graph import differentiable
from tubegen._symbolic.ranges import Ranges
from tubegen._symbolic.scheme import Scheme, jacobian_at
from tubegen._symbolic.sensors import Sensing
from tubegen._symbolic.sizes import Described, Sizes, stage_size
from tubegen._symbolic.substep import substep_tape
from tubegen._symbolic.tape import Tape
from tubegen._symbolic.window import Window
from tubegen._symbolic.wrapping import LinearLoop
from tubegen_bindings import Array, Data, Plan, Signature

_MOST_SEGMENTS = 8
_MOST_UNPOOLED_SUBSTEPS = 4  # With so few, most remainders can keep generators of their own.
_MOST_NARROW = 10  # states and inputs, of which a generator still fits into registers
_LEAST_STAGE_PRODUCTS = 4  # With fewer, their passes do not repay the memory of a stage's rows.
_HEAD_BITS = 12  # of a period, as tg_angle.c needs
_LOOP_STEPS = 40  # A loop may keep the generators of so many steps, however short the window is.
_MOST_WRAPPING = 1.05  # Up to this factor, boxes are worth the time that they save.
# The factors by which a narrow tube may raise its threshold for boxing, and the most wrapping.
_COARSENINGS, _MOST_COARSE_WRAPPING = (32, 8), 1.25


@dataclass(frozen=True, eq=False)
class Model:
    """The limited outputs are y = (x, u, h): states, inputs, then constraints."""

    signature: Signature
    data: Data
    x0: Array
    previous_input: Array
    guess: Array  # (N, nu)
    stated_error: Array
    """Each sensor's bound, as it was described."""
    measurement_error: Array
    """What is certified: for an angle, that bound plus the rounding of adding whole periods."""
    periods: Array
    """For each state its true period, rounded to nearest; 0 if it is no angle."""
    period_tails: Array
    """What that rounding left out."""
    weights: items.Weights | None
    steered: NDArray[np.bool_]
    """For each output, whether it involves an input."""
    remembered: list[int]
    """The inputs whose previous value a constraint uses."""
    scheme: Scheme | None
    exact: dict[str, ca.Function]
    """The "dynamics", and the constraints on the "path" and at the "end", as they are certified.
    With any, also the "sensors"."""
    stage_cost: ca.Function  # (x, u, previous u, p, forecast)
    terminal_cost: ca.Function  # (x, p, the last forecast)
    tables: tuple[Table, ...]
    """The functions refer to them by name alone, so a pickle needs them here."""
    parameter_ranges: Ranges
    window: Window | None = None
    """For a receding problem, whose `data` are those of the first window."""
    absorbing: bool | None = None
    """`absorbs`, where that is given and not to be worked out."""
    given_coarsening: int | None = None
    """The same for `coarsening`. It is 0 for an earlier release, whose coarseness is fixed."""
    whole: "Model | None" = None
    """The receding problem that this mission is a part of, and whose sizes it has."""
    sensing: Sensing | None = None
    """For a controller that estimates its state. No state then has a measurement error."""

    def as_mission(self, steps: int | None = None, first: int = 0) -> "Model":
        """So many steps of a receding problem, by default one window, as a mission. A mission is
        returned as it is."""
        if self.window is None:
            return self
        old, steps = self.signature, self.horizon if steps is None else steps
        limits = tuple(replace(one, last=one.last - old.horizon + steps) for one in old.limits)
        data = self.window.data(first, steps)
        ended = [limit.last < steps for limit in limits]
        data.lower[-1, ended], data.upper[-1, ended] = -np.inf, np.inf
        signature = replace(old, horizon=steps, limits=limits, receding=False, loop=False)
        guess = self.guess[np.minimum(np.arange(steps), len(self.guess) - 1)]
        return replace(self, signature=signature, data=data, guess=guess, window=None, whole=self)

    def rows(self, first: int, steps: int) -> Data:
        """The data of so many steps from `first`. Past a mission's end, its last values stay."""
        if self.window is not None:
            return self.window.data(first, steps)
        more = {kind: len(values) - self.horizon for kind, values in vars(self.data).items()}
        steps_of = {kind: first + np.arange(steps + more[kind]) for kind in more}
        return Data(**{k: getattr(self.data, k).take(steps_of[k], 0, mode="clip") for k in more})

    def series(self, kind: str, j: int) -> Series:
        """Column j of that field of Data, at all the steps at which it applies."""
        if self.window is not None:
            return self.window.series[kind][j]
        values = getattr(self.data, kind)[:, j]
        if kind in ("lower", "upper"):
            limit = self.signature.limits[j]
            values = values[limit.first : limit.last + 1]
        return Series(values)

    @property
    def shift_time(self) -> float:
        """The share of a step after which the pending inputs shift; 1 if there are none."""
        return self.signature.delay % 1 or 1.0

    def shifted(self, x: Array, u: Array) -> Array:
        """The state x after that shift, with u as the newest pending input."""
        return np.concatenate([x[: self.nm], np.concatenate([x[self.nm :], u])[self.nu :]])

    @cached_property
    def f(self) -> ca.Function:
        """(x, u, d, p) -> next x"""
        return differentiable(self.exact["dynamics"])

    @cached_property
    def h(self) -> ca.Function:
        """(x, u, d, p, previous u) -> h before the end; 0 for a terminal constraint"""
        return differentiable(self.exact["path"])

    @cached_property
    def h_end(self) -> ca.Function:
        """(x, u, d, p) -> h at the end; 0 for one that involves an input or a disturbance"""
        return differentiable(self.exact["end"])

    @cached_property
    def sensors(self) -> ca.Function:
        """x -> a measurement without any error: the readings, or else the plant's own states"""
        x, *others = self.symbols()
        y = differentiable(self.exact["sensors"])(x, *others) if self.sensing else x[: self.nm]
        return ca.Function("sensors", [x], [ca.densify(y)])

    def measurement(self, x: Array) -> Array:
        """That of one state, or of each row of several."""
        y = self.sensors(x.T).full().T if self.sensing else x[..., : self.nm]
        return np.asarray(y).reshape(*x.shape[:-1], -1)

    @property
    def reading_error(self) -> Array:
        """The stated bound on each element of a measurement."""
        return self.sensing.error if self.sensing else self.stated_error[: self.nm]

    @property
    def start_error(self) -> Array:
        """How far each state may start from the one that is given."""
        return self.sensing.initial_error if self.sensing else self.measurement_error

    @property
    def learned(self) -> list[int]:
        """The disturbances that are."""
        signature = self.signature
        return [j for j, d in enumerate(signature.disturbances) if d.name in signature.learned]

    @property
    def observer_size(self) -> int:
        return self.signature.observer_size

    @property
    def carried(self) -> int:
        """What a set carries from step to step: the states, remembered inputs, and an observer."""
        return self.nx + len(self.remembered) + self.observer_size

    @property
    def name(self) -> str:
        return self.signature.name

    @property
    def horizon(self) -> int:
        return self.signature.horizon

    @property
    def nx(self) -> int:
        return len(self.signature.states)

    @property
    def nm(self) -> int:
        """The number of the plant's own states. A delay's pending inputs follow them."""
        return self.signature.measured

    @property
    def nu(self) -> int:
        return len(self.signature.inputs)

    @property
    def nd(self) -> int:
        return len(self.signature.disturbances)

    @property
    def ny(self) -> int:
        return len(self.signature.limits)

    @property
    def nh(self) -> int:
        return self.ny - self.nx - self.nu

    @cached_property
    def constant(self) -> NDArray[np.bool_]:
        """For each disturbance, whether it keeps its value from step to step."""
        signature = self.signature
        return np.array([d.name in signature.constants for d in signature.disturbances], dtype=bool)

    @property
    def half_periods(self) -> Array:
        """Rounded up, so that any point with this on either side of it covers the circle."""
        half = self.periods / 2
        return np.where(self.period_tails > 0, np.nextafter(half, np.inf), half)

    @property
    def split_periods(self) -> tuple[Array, Array]:
        """The first bits of each true period, and the rest."""
        digits, exponent = np.frexp(self.periods)
        head = np.ldexp(np.ldexp(digits, _HEAD_BITS).round(), exponent - _HEAD_BITS)
        return head, (self.periods - head) + self.period_tails

    @cached_property
    def penalties(self) -> Array:
        """The penalty of each output; 0 if its limits are hard."""
        return np.array([limit.penalty for limit in self.signature.limits])

    @property
    def promise(self) -> int:
        """For how many steps a window without a loop is certified. A constraint on a state and a
        disturbance is enforced at neither its first step nor its end, which leaves one less."""
        ended = np.array([limit.last < self.horizon for limit in self.signature.limits])
        return self.horizon - int((ended & ~self.steered & (self.penalties == 0)).any())

    @property
    def is_staged(self) -> bool:
        """Whether a step evaluates the rate more than once."""
        return self.scheme is not None and self.scheme.evaluations > 1

    @property
    def is_wide(self) -> bool:
        """Whether a generator is too long for a processor's registers."""
        return self.nx + self.nu > _MOST_NARROW

    @cached_property
    def enclosed(self) -> dict[str, Enclosed]:
        return {
            name: self._enclosed(function, limited=name in ("path", "end"))
            for name, function in self.exact.items()
        }

    @cached_property
    def enclosed_rate(self) -> Enclosed:
        assert self.scheme is not None
        return self._enclosed(self.scheme.rate, split=True)

    @cached_property
    def source_couplings(self) -> list[NDArray[np.object_]]:
        """The scheme's couplings, exactly, in terms of the outputs of the rate's tape."""
        assert self.scheme is not None
        shares = np.array(self.enclosed_rate.tape.shares, dtype=object).reshape(-1, self.nx).T
        exact, couplings = np.vectorize(Fraction, otypes=[object]), []
        for s, coupling in enumerate(self.scheme.couplings, 1):
            blocks = [(block, block @ shares) for block in np.hsplit(exact(coupling), s)]
            couplings.append(np.hstack([part for pair in blocks for part in pair]))
        return couplings

    @cached_property
    def substep(self) -> Tape:
        assert self.scheme is not None
        repeated = self.scheme.substeps > 1
        return substep_tape(self.enclosed_rate.tape, self.source_couplings, repeated=repeated)

    @cached_property
    def segments(self) -> int:
        """Into how many parts a step of a continuous model is cut, for its channels: about one for
        each radian that its fastest oscillation turns through."""
        assert self.scheme is not None and self.signature.dt is not None
        modes = np.linalg.eigvals(
            jacobian_at(differentiable(self.scheme.rate), self.initial_point)[0]
        )
        return int(np.clip(round(np.abs(modes.imag).max() * self.signature.dt), 1, _MOST_SEGMENTS))

    @property
    def initial_point(self) -> list[Array]:
        """(x, u, d, p) at the start, with the inputs' guess."""
        return [self.x0, self.guess[0], self.data.nominal[0], self.data.parameter[0]]

    @cached_property
    def channels(self) -> list[bool]:
        """For each disturbance, and then each result of the rate's tape, whether a continuous
        model's sets follow it as something that varies within a step."""
        return [*(~self.constant).tolist(), *self.enclosed_rate.tape.is_nonlinear]

    @property
    def carried_errors(self) -> int:
        """How many of a step's remainders may keep a generator of their own."""
        if self.signature.continuous:
            return 2 * self.segments * sum(self.channels)
        if self.scheme is None or not self.is_staged:
            return 0
        each = len(self.scheme.couplings) * self.enclosed_rate.tape.nonlinear_outputs
        return min(each * min(self.scheme.substeps, 2), 5 * self.nx)

    @cached_property
    def stage_rows(self) -> frozenset[int]:
        """The states whose generators each stage of a step writes out, as tg_stage_rows.c does:
        all on which a nonlinear operation depends, or none."""
        tape = self.enclosed_rate.tape
        products = sum(node.op == "mul" for node in tape.nodes)
        if not self.is_wide or self.constant.any() or products < _LEAST_STAGE_PRODUCTS:
            return frozenset()
        used = {i for node in tape.nodes if node.op != "sum" for i in node.operands}
        for i in reversed(range(tape.inputs, len(tape.nodes))):
            used.update(tape.nodes[i].operands if i in used else ())
        return frozenset(used.intersection(range(self.nx)))

    @property
    def pools(self) -> int:
        """For how many sources a step of several stages pools its remainders: all or none."""
        many = self.scheme is not None and self.scheme.substeps > _MOST_UNPOOLED_SUBSTEPS
        return len(self.enclosed_rate.tape.outputs) if many else 0

    def _enclosed(self, function: ca.Function, **options: bool) -> Enclosed:
        x, u, d, p = self.symbols()
        previous = ca.SX.sym("previous", self.nu)
        result = function(*[x, u, d, p, previous][: function.n_in()])
        observer = ca.SX.sym("observer", self.observer_size)
        inputs = ca.vertcat(u, *(previous[i] for i in self.remembered), observer)
        return Enclosed(ca.Function(function.name(), [x, inputs, d, p], [result]), **options)

    @cached_property
    def cost_slopes(self) -> ca.Function:
        """(x, u, d, p) -> the slope and the curvature of a stage's cost in each state and input.
        The inputs are at rest, and the stage has its share of the terminal cost."""
        x, u, d, p = self.symbols()
        previous = ca.SX.sym("previous", self.nu)
        cost = self.stage_cost(x, u, previous, p, d) + self.terminal_cost(x, p, d) / self.horizon
        hessian, gradient = ca.hessian(cost, ca.vertcat(x, u))
        both = ca.substitute([gradient, ca.diag(hessian)], [previous], [u])
        return ca.Function("cost_slopes", [x, u, d, p], [ca.densify(one) for one in both])

    @cached_property
    def _sizes(self) -> Sizes:
        if self.whole is not None:
            return self.whole._sizes
        lower, upper = (
            np.array([self.series(kind, j).range_from(0) for j in range(self.ny)]).T
            for kind in ("lower", "upper")
        )
        data = self.data
        profiles = [self.series("parameter", j).values for j in range(data.parameter.shape[1])]
        described = Described(
            *(self.f, self.h, self.h_end, self.cost_slopes, self.horizon, self.x0, self.guess[0]),
            widest=np.array([lower[0], upper[1]]),
            tightest=np.array([lower[1], upper[0]]),
            nominal=data.nominal,
            radius=(data.below + data.above).max(axis=0) / 2,
            parameter=data.parameter,
            profiles=profiles,
            measurement_error=self.measurement_error,
            periods=self.periods,
        )
        return Sizes(described)

    @cached_property
    def scales(self) -> Array:
        """The size of each output over the range of operation."""
        return self.with_pending_sizes(self._sizes.outputs)

    @cached_property
    def operating_points(self) -> tuple[Array, Array, Array, Array]:
        """Rows of x, u, d and p from all over the range of operation."""
        z, d, p = self._sizes.samples()
        return z[:, : self.nx], z[:, self.nx :], d, p

    @cached_property
    def cost_size(self) -> float:
        """The size of a stage's cost over the range of operation; 1 if there is no cost."""
        slopes = self.cost_slopes(*(rows.T for rows in self.operating_points))
        slope, curvature = (one.full() for one in slopes)
        return stage_size(slope, curvature, self._sizes.used) or 1.0

    def with_pending_sizes(self, sizes: Array) -> Array:
        """These sizes of the outputs, but each pending input gets that of its input."""
        pending = np.resize(sizes[self.nx : self.nx + self.nu], self.signature.pending)
        return np.concatenate([sizes[: self.nm], pending, sizes[self.nx :]])

    def on_plant(self, weights: items.Weights) -> items.Weights:
        """The weights with zeros for the pending inputs, which R has weighed already."""
        return weights.resized(self.nm).resized(self.nx)

    @property
    def negligible(self) -> Array:
        """For all that is `carried`, a radius that a reduction need not spare."""
        observed = (j % self.nx for j in range(self.observer_size))
        rows = [*range(self.nx), *(self.nx + i for i in self.remembered), *observed]
        return 1e-8 * self.scales[rows]

    @property
    def new_generators(self) -> int:
        """How many a step may add."""
        noisy = int(np.count_nonzero(self.measurement_error))
        observed = self.observer_size + len(self.signature.sensors)
        return self.nx + self.nd + noisy + self.carried_errors + observed

    @property
    def kept_generators(self) -> int:
        """How many old generators the tight sets may keep."""
        if self.sensing:  # TG_ESTIMATE_COLUMNS, and room to absorb a step less often
            estimate = 6 * (self.nx + len(self.learned)) + self.carried + 16
            return estimate + self.new_generators
        steps = max(self.horizon, _LOOP_STEPS) if self.signature.loop else self.horizon
        return min(steps * self.new_generators + self.nx, max(256, 32 * self.nx))

    @cached_property
    def absorbs(self) -> bool:
        """Whether the tight sets absorb old generators into others, since boxes would wrap."""
        if self.sensing:
            return True
        if self.absorbing is not None:
            return self.absorbing
        return self.wrapping > _MOST_WRAPPING

    @cached_property
    def coarsening(self) -> int:
        """The most by which a narrow tube multiplies the threshold below which it boxes generators.
        With few states the generators take little time, and it is 1."""
        if self.given_coarsening is not None:
            return self.given_coarsening
        factors = _COARSENINGS if self.is_wide and not self.absorbs else ()
        return next((f for f in factors if self._wrapping(f) <= _MOST_COARSE_WRAPPING), 1)

    @property
    def wrapping(self) -> float:
        return self._wrapping(1)

    def _wrapping(self, coarsening: int) -> float:
        """How many times too wide boxes make the sets of the loop, linearised at the start.

        Without weights, the gains are those of Bryson's rule.
        """
        nx, nz, data = self.nx, self.nx + self.nu, self.data
        x, u, d, p = self.symbols()
        slopes = ca.jacobian(self.f(x, u, d, p), ca.vertcat(x, u, d))
        J = ca.Function("slopes", [x, u, d, p], [slopes])(*self.initial_point).full()
        A, B, E = np.hsplit(J, [nx, nz])
        Q, R = np.diag(self.scales[:nx] ** -2.0), np.diag(self.scales[nx:nz] ** -2.0)
        weights = self.weights or self.on_plant(items.Weights(Q, R, Q))
        free = (data.lower < data.upper)[:-1, nx:nz].any(axis=0)
        varying = E * (data.below + data.above).max(axis=0) / 2 * ~self.constant
        loop = LinearLoop(A, B * free, varying, self.measurement_error, weights)
        return loop.wrapping(self.horizon, self.kept_generators, self.negligible[:nx], coarsening)

    @cached_property
    def certified_parameters(self) -> list[bool]:
        """For each parameter, whether more than the cost depends on it."""
        x, u, d, p = self.symbols()
        certified = ca.vertcat(
            self.f(x, u, d, p),
            self.h(x, u, d, p, ca.SX.sym("previous", self.nu)),
            self.h_end(x, u, d, p),
        )
        return [bool(ca.depends_on(certified, one)) for one in ca.vertsplit(p)]

    @cached_property
    def plant_parameters(self) -> list[bool]:
        """For each parameter, whether the dynamics depend on it."""
        x, u, d, p = self.symbols()
        return [bool(ca.depends_on(self.f(x, u, d, p), one)) for one in ca.vertsplit(p)]

    def magnitudes(self, plan: Plan) -> Array:
        """What each output's rounding error is relative to: its size, or its boxes if larger."""
        reached = np.abs([plan.y_lower, plan.y_upper]).max(axis=(0, 1))
        return np.asarray(np.maximum(self.scales, np.nan_to_num(reached, posinf=0.0)))

    def applies(self, start: int = 0) -> NDArray[np.bool_]:
        """Which limits a plan from `start` has at each step. Its first state is given, so a
        limit applies there only if it involves an input."""
        k = np.arange(start, self.horizon + 1)[:, None]
        first, last = np.array([(limit.first, limit.last) for limit in self.signature.limits]).T
        return np.asarray((first <= k) & (k <= last) & ((k > start) | self.steered))

    def enforced(self, start: int = 0) -> NDArray[np.bool_]:
        """Which hard limits a plan from `start` has at each step."""
        return np.asarray(self.applies(start) & (self.penalties == 0))

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
        """Fresh (x, u, d, p)."""
        x, u, d, p = (ca.SX.sym(name, self.exact["end"].nnz_in(i)) for i, name in enumerate("xudp"))
        return x, u, d, p

    def outputs(
        self,
        x: Array,
        u: Array,
        data: Data,
        start: int = 0,
        *,
        previous: Array | None = None,
        d: Array | None = None,
    ) -> Array:
        """y along a trajectory from step `start` to the end; the inputs at the end are 0.

        By default, the input before it is that before step 0, and `d` is the forecast.
        """
        before = np.vstack([self.previous_input if previous is None else previous, u[:-1]])
        p, d = data.parameter[start:], data.nominal[start:] if d is None else d
        path = self.h.map(len(u))(x[:-1].T, u.T, d.T, p[:-1].T, before.T)
        end = self.h_end(x[-1], u[-1], d[-1], p[-1])
        h = np.hstack([path.full(), end.full()]).T
        return np.hstack([x, np.vstack([u, np.zeros(self.nu)]), h])

    def cost(self, x: Array, u: Array, previous: Array, data: Data, start: int = 0) -> float:
        """The cost of a trajectory from step `start` to the end, with that of its soft limits."""
        p, d = data.parameter[start:], data.nominal[start:]
        before = np.vstack([previous, u[:-1]])
        stages = self.stage_cost.map(len(u))(x[:-1].T, u.T, before.T, p[:-1].T, d.T)
        cost = float(stages.full().sum()) + float(self.terminal_cost(x[-1], p[-1], d[-1]))
        if self.penalties.any():
            y = self.outputs(x, u, data, start, previous=previous)
            with np.errstate(all="ignore"):
                excess = np.maximum(data.lower[start:] - y, y - data.upper[start:]).clip(min=0)
                cost += (self.penalties * excess**2)[
                    self.applies(start) & (self.penalties > 0)
                ].sum()
        return float(cost)
