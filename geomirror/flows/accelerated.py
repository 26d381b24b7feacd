"""Accelerated flows, and their restarts and switches."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, number
from geomirror.calculus.objective import Jac
from geomirror.errors import ArgumentError, NoDualError, StepError
from geomirror.flows.averaging import Averaging, Clock
from geomirror.flows.events import Event, run_until
from geomirror.flows.origin import Origin
from geomirror.flows.trajectory import AcceleratedTrajectory, assemble, read_times
from geomirror.flows.weights import Weights, broken_hypotheses, monomial
from geomirror.integrate.frozen_path import tolerance
from geomirror.integrate.motion import DualMotion, Motion, PrimalMotion
from geomirror.methods.restarts import read_rule
from geomirror.metrics.base import Metric
from geomirror.metrics.geometry import Geometry
from geomirror.points import Point
from geomirror.solve.posing import pose

MAX_EVENTS = 100_000
# Headway is judged over this many restarts.
STRETCH = 25


def accelerated_flow(
    fun: Function,
    x0: Point,
    metric: Metric,
    times: ArrayLike,
    *,
    jac: Jac = None,
    r: float = 3,
    weights: Weights | None = None,
    restart: Literal["gradient", "speed", "function"] | float | None = None,
    form: Literal["dual", "primal"] = "dual",
    rtol: float = 1e-10,
) -> AcceleratedTrajectory:
    """Integrate Ẋ = (r/t)(∇ψ*(Z) − X), Ż = −(t/r)∇f(X) from `x0` at time 0.

    Parameters
    ----------
    fun
        The objective, `fun(w)`.
    x0
        Where to start.
    metric
        The geometry, which carries the domain.
    times
        The times to report, in rising order.
    jac
        As for `minimize`.
    r
        The weight of the averaging. The rate O(1/t²) is guaranteed for r ≥ 2.
    weights
        General averaging in place of `r`; the flow then starts at `weights.t0`.
    restart
        "gradient" (or "function", the same in continuous time), "speed", or a period of time.
        A restart sets Z to ∇ψ(X), and the clock of the weights back to its start.
    form
        "primal" moves Ž = ∇ψ*(Z) itself, by Ž′ = −η(t)H(Ž)⁻¹∇f(X). It needs only H, so it also
        runs on a metric without a dual, for which no rate of convergence is known.
    rtol
        The relative tolerance of the integrator.

    Examples
    --------
    >>> import geomirror as gm
    >>> flow = gm.accelerated_flow(lambda w: w @ w / 2, [1.0], gm.Euclidean(), [np.pi], r=3)
    >>> np.allclose(flow.x, 3 / np.pi**2)
    True
    """
    r, rtol = number(r, "r", above=0), tolerance(rtol)
    if weights is None:
        clock = Clock(monomial(1 / r, 1), monomial(r, -1), monomial(1 / r**2, 2), 0.0)
    elif isinstance(weights, Weights) and r == 3:
        clock = Clock(weights.eta, weights.a, weights.rate, weights.t0)
    else:
        raise ArgumentError("give either r, or weights=Weights(...), which takes its place.")
    t = read_times(times, clock.t0)
    named = restart is None or isinstance(restart, str)
    rule = read_rule(restart) if named else number(restart, "restart", above=0)
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        motion = _motion(geometry, start, form)
        objective.check(start)
        adaptive = bool(weights and weights.adaptive)
        flow = Flow(Averaging(objective, motion, clock, adaptive, rtol, t[-1]), r, t, rule)
        error = None
        try:
            flow.run()
        except StepError as failure:
            error = failure
        layout = geometry.space.layout
        base = assemble(t, flow.points, layout, error, Origin.of(objective, geometry, start))
        coordinates = np.reshape(flow.coordinates, (-1, start.size))
        z = layout.restore(np.reshape([motion.point(y) for y in coordinates], coordinates.shape))

    violations: tuple[str, ...] = () if weights or r >= 2 else (f"r is {r:g}, below 2",)
    if weights:
        violations = broken_hypotheses(weights, np.geomspace(clock.t0, t[-1], 200))
    return AcceleratedTrajectory(
        **vars(base),
        z=z,
        rate=np.array([clock.rate(each) for each in base.t]),
        restarts=np.array(flow.restarts),
        _dual=coordinates if form == "dual" else None,
        _first_rate=clock.rate(clock.t0),
        _local_rate=np.array([clock.rate(each) for each in flow.ages]),
        _factor=1.0 if weights else r,
        _violations=violations,
    )


def _motion(geometry: Geometry, x0: Array, form: str) -> Motion:
    geometry.space.require_flat("accelerated_flow")
    if form == "primal":
        return PrimalMotion(geometry, x0)
    if form != "dual":
        raise ArgumentError(f'form is {form!r}; it must be "dual" or "primal".')
    try:
        return DualMotion(geometry.dual("the dual form"), x0)
    except NoDualError as error:
        raise NoDualError(f'{error} Or pass form="primal", which has no known rate.') from None


class Flow:
    """One integration, in epochs between restarts. Within an epoch, times are the clock's."""

    def __init__(
        self, dynamics: Averaging, r: float, times: Array, restart: str | float | None
    ) -> None:
        self.dynamics = dynamics
        self.r = r
        self.times = times
        self.period = restart if isinstance(restart, float) else math.inf
        rules = {
            "gradient": dynamics.ascent,
            "function": dynamics.ascent,
            "speed": dynamics.slowing,
        }
        self.triggers: list[Event] = [rules[restart]] if isinstance(restart, str) else []
        self.points: list[Array] = []
        self.coordinates: list[Array] = []
        self.ages: list[float] = []
        self.restarts: list[float] = []
        self.events = 0

    def run(self) -> None:
        """Record the state at each of `times`."""
        x, t0, shift = self.dynamics.motion.x0, self.dynamics.clock.t0, 0.0
        mark = t0, x
        while True:
            pending = np.maximum(self.times[len(self.points) :] - shift, t0)
            age, x = self._epoch(x, pending)
            if len(self.points) == len(self.times):
                return
            shift += age - t0
            self.restarts.append(shift + t0)
            if len(self.restarts) % STRETCH == 0:
                self._require_headway(*mark, x)
                mark = self.restarts[-1], x

    def _require_headway(self, then: float, before: Array, x: Array) -> None:
        """Raise if the restarts since `then` have come too fast to end, and led nowhere."""
        now = self.restarts[-1]
        endless = (self.times[-1] - now) * STRETCH > MAX_EVENTS * (now - then)
        if endless and np.all(np.abs(x - before) <= 100 * STRETCH * self.dynamics.error(x)):
            raise StepError(
                f"it restarts without end at time {now:.6g}, as it does at a kink of the "
                "objective. Smooth the kink, drop the restarts, or end before that time."
            )

    def _epoch(self, x: Array, pending: Array) -> tuple[float, Array]:
        """Start from rest at `x`; returns the clock and the point at the end of the epoch."""
        dynamics, first = self.dynamics, len(self.points)
        t, state = dynamics.clock.t0, dynamics.at_rest(x)
        end = min(pending[-1], t + self.period)
        for time in pending[pending == t]:
            self._record(time, state)
        if t == 0 < end:
            t, series = dynamics.series(x, self.r, 1e-3 * end)
            for time in pending[(pending > 0) & (pending <= t)]:
                self._record(time, series(time))
            state = series(t)
            if not self.restarts:
                dynamics.look_ahead(t, state, end)
        if dynamics.adaptive:
            dynamics.held = dynamics.least_weight(t)
        while t < end:
            self.events += 1
            if self.events > MAX_EVENTS:
                raise StepError(f"it restarts or switches over {MAX_EVENTS:,} times.")
            solver, events = dynamics.solver(t, state, end), self._events()
            if self.triggers:
                solver.longest_step = dynamics.relaxation
            left = pending[len(self.points) - first :]
            t, state, fired = run_until(solver, events, left, self._record)
            if fired is None and solver.failed:
                raise dynamics.motion.breakdown(solver, self.times[len(self.points)] - left[0])
            if fired is None or fired < len(self.triggers):
                break
            dynamics.held = 0.0 if events[fired] == dynamics.ascent else dynamics.weight(t)
        return t, dynamics.position(state)

    def _events(self) -> list[Event]:
        dynamics = self.dynamics
        if not dynamics.adaptive:
            return self.triggers
        switches = [dynamics.ascent, dynamics.past_peak] if dynamics.held else [dynamics.descent]
        return [*self.triggers, *switches]

    def _record(self, age: float, state: Array) -> None:
        self.points.append(self.dynamics.position(state))
        self.coordinates.append(state[self.dynamics.size :])
        self.ages.append(age)
