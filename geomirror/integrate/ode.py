"""SciPy's solvers, driven step by step so that they end in bounded time and say why."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy.integrate import DOP853, Radau

from geomirror.arrays import EPS, Array, all_finite, largest, show
from geomirror.domains.charts import longest_move
from geomirror.domains.space import Space
from geomirror.errors import MetricError, Status, StepError, is_too_far
from geomirror.integrate.gauge import Gauge

Field: TypeAlias = Callable[[float, Array], Array]

MAX_EVALUATIONS = 2_000_000
# The implicit solver keeps a dense Jacobian.
MAX_IMPLICIT_DIM = 2000
# Headway is judged over this many steps.
STRETCH = 300
# On a scale below this share of the point, the differences of `is_stiff` would be rounding.
LEAST_SCALE = 1e-6


def is_obstacle(error: Exception) -> bool:
    """Whether an exception at a stage means only that the stage must be rejected."""
    return isinstance(error, MetricError | StepError) or is_too_far(error)


def is_stiff(field: Callable[[Array], Array], y: Array, step: float, scale: Array) -> bool:
    """Whether an explicit step of this size is held back by stability, not accuracy."""
    if y.size > MAX_IMPLICIT_DIM:
        return False
    at_y = field(y)
    nudge = 1e-7 * scale
    probe, radius = np.random.default_rng(0).standard_normal(y.size), 0.0
    for _ in range(6):  # power iteration on the Jacobian
        probe /= np.linalg.norm(probe)
        probe = (field(y + nudge * probe) - at_y) / nudge
        radius = float(np.linalg.norm(probe))
        if not 0 < radius < math.inf:
            return False
    return step * radius > 1


def breakdown(
    space: Space, start: Array, w: Array, time: float, cause: Exception | None, speed: float
) -> StepError:
    """Why a path that left `start` at about this `speed` could get no farther than `w`."""
    where = f"at time {time:.6g}, at w = {show(w)}"
    if largest(w - start) <= 1e6 * max(largest(start), speed * time):
        room = space.room(w)
        if np.any(np.isfinite(room) & (room <= 1e-6 * space.room(start) + 1e-13 * np.abs(w))):
            return StepError(
                f"the path reaches the edge of {space} {where}. Only a metric that grows "
                "without bound there keeps it inside; use one, a shorter step, or MirrorDescent.",
                Status.LEFT_DOMAIN,
            )
        if isinstance(cause, MetricError):
            return StepError(str(cause), Status.BAD_METRIC)
        if cause is not None:
            return StepError(f"the path cannot be continued {where}: {cause}", Status.NOT_FINITE)
    return StepError(
        f"the path blows up {where}: its speed grows without bound, as it does where the metric "
        "becomes singular or decays too fast.",
        too_long=True,
    )


def interpolate(step: Any, times: Array) -> Array:
    """The states, one to a row, at times within the step that a SciPy solver has just taken."""
    states = step.dense_output()(times).T
    if not all_finite(states):
        raise StepError(f"the path grazes an obstacle near time {step.t:.6g}. Lower rtol.")
    return states


class Solver:
    """An eighth-order explicit solver that hands over to Radau once the problem is stiff.

    A stage at which the field raises an obstacle is rejected. `cause` is the obstacle met in
    the last step, and `failed` whether the steps ended before `end`. Set `longest_step` to bound
    the step from each time. A `gauge` tightens `rtol` and `atol` wherever it allows less.
    """

    def __init__(
        self,
        field: Field,
        start: float,
        y: Array,
        end: float,
        rtol: float,
        atol: Array | float,
        gauge: Gauge | None = None,
    ) -> None:
        self.field = field
        self.t, self.y, self.end = start, y, end
        self.rtol, self.atol, self.gauge = max(rtol, 128 * EPS), atol, gauge
        self.cause: Exception | None = None
        self.fault: Exception | None = None  # the field's own, which is no obstacle
        self.evaluations = 0
        self.failed = False
        self.earlier = start, y  # renewed as the time doubles, so from before any blow-up
        self.longest_step: Callable[[float], float] = lambda _: math.inf
        self.first_step: float | None = None  # in place of SciPy's guess, which is timid

    def steps(self, *, stiff: bool = False, budget: int = MAX_EVALUATIONS) -> Iterator[Any]:
        """Yield SciPy's solver after each step that it takes."""
        self.failed = True
        if not all_finite(self.rate(self.t, self.y)):
            return
        solver = self._begin(stiff)
        taken = obstacles = 0
        mark = self.t, self.y, self.evaluations
        while solver.status == "running":
            self.cause = None
            solver.max_step = min(
                longest_move(solver.y) / (largest(solver.f) + 1e-300), self.longest_step(solver.t)
            )
            if self.gauge:
                move = min(solver.h_abs, solver.max_step, self.end - self.t) * np.abs(solver.f)
                solver.rtol, solver.atol = EPS, self._allowed(move)
            try:
                solver.step()
            except ValueError as error:
                if error is self.fault:
                    raise
                return  # Radau's linear algebra met an overflow, or reached across an obstacle
            obstacles = obstacles + 1 if self.cause else 0
            if solver.status == "failed" or obstacles > 60:
                return
            self.t, self.y = solver.t, solver.y
            if self.t >= 2 * self.earlier[0] or not taken:
                self.earlier = self.t, self.y
            if self.gauge:
                self.gauge.visit(self.y)
            yield solver
            if self.evaluations > budget:
                raise StepError(
                    f"the integrator gave up at time {self.t:.6g}, after {budget:,} evaluations: "
                    "the path is too rough or too noisy for the tolerance. Raise rtol, or "
                    "integrate for a shorter time."
                )
            taken += 1
            if taken % STRETCH == 0:
                self._require_headway(*mark, budget)
                mark = self.t, self.y, self.evaluations
            if not stiff and taken % 100 == 0 and self.end - self.t > 300 * solver.step_size:
                field = lambda y: self.rate(self.t, y)
                scale = np.maximum(self._allowed() / self.rtol, LEAST_SCALE * np.abs(self.y))
                if stiff := is_stiff(field, self.y, solver.step_size / 3, scale):
                    solver = self._begin(stiff)
        self.failed = False

    def finish(self, *, budget: int = MAX_EVALUATIONS) -> bool:
        """Take all the steps, and say whether they reached the end."""
        for _ in self.steps(budget=budget):
            pass
        return not self.failed

    def _allowed(self, move: Array | float = 0.0) -> Array:
        """The error that each coordinate may take on in a step that moves it by about `move`."""
        by_size = self.rtol * (np.abs(self.y) + move) + self.atol
        return np.minimum(by_size, self.gauge.allowed(self.y, move)) if self.gauge else by_size

    def _require_headway(self, t: float, y: Array, evaluations: int, budget: int) -> None:
        """Raise if the steps since this state have only trembled, too slowly ever to finish."""
        moved = largest((self.y - y) / self._allowed())
        needed = (self.end - self.t) * (self.evaluations - evaluations) / (self.t - t)
        if moved < 1000 * STRETCH and needed > budget:
            raise StepError(
                f"the integrator is stuck at time {self.t:.6g}: the velocity jumps there, as at a "
                "kink of the objective, or is too noisy for the tolerance. Smooth the kink, raise "
                "rtol, or end before that time."
            )

    def _begin(self, stiff: bool) -> Any:
        kind = Radau if stiff else DOP853
        # Radau sizes the differences for its first Jacobian by atol.
        atol = np.minimum(self.atol, self._allowed())
        first = None if stiff else self.first_step
        solver = kind(
            self.rate, self.t, self.y, self.end, rtol=self.rtol, atol=atol, first_step=first
        )
        if not solver.h_abs > 0:  # its probe for a first step met an obstacle
            solver.h_abs = 1e-6 * (self.end - self.t)
        return solver

    def rate(self, t: float, y: Array) -> Array:
        """The field, or NaN at an obstacle."""
        self.evaluations += 1
        if all_finite(y):
            try:
                rate = self.field(t, y)
                if all_finite(rate):
                    return rate
                self.cause = ArithmeticError("the velocity there is not finite.")
            except Exception as error:
                if not is_obstacle(error):
                    self.fault = error
                    raise
                self.cause = error
        return np.full(y.shape, math.nan)
