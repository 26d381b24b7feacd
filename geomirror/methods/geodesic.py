"""Riemannian gradient descent along geodesics."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from geomirror.arrays import Array, dot, largest, show
from geomirror.domains.charts import Chart
from geomirror.errors import Status, StepError
from geomirror.integrate import ode
from geomirror.integrate.frozen_path import tolerance
from geomirror.integrate.gauge import Gauge
from geomirror.integrate.runge_kutta import LEEWAY
from geomirror.integrate.trail import Trail
from geomirror.methods.descent import Descent, within
from geomirror.methods.task import Task
from geomirror.metrics.geometry import Geometry

# Of the integrator's first step, in the metric. On far shorter ones it sees only noise.
FIRST_LENGTH = 0.25
EVALUATIONS = 20_000
# For a search's trial. Each one that is abandoned doubles it for the rest of the search.
TRIAL_EVALUATIONS = 90


@dataclass(frozen=True)
class GeodesicDescent(Descent["Geodesics"]):
    """w ← exp_w(−η H(w)⁻¹∇F(w)). Like the flow, it does not depend on the chart.

    The geodesic is integrated in Hamilton's form, ẇ = H⁻¹p and ṗ = ½∇(ẇᵀHẇ) from p = −η∇F,
    which needs no Christoffel symbols.

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    rtol
        The integrator's tolerance, as for `Mirrorless`.
    """

    rtol: float = field(default=1e-9, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(rtol=tolerance(self.rtol))

    def _begin(self, task: Task) -> "Geodesics":
        return Geodesics(task.primal(), self.rtol, searching=self.step is None)

    def _advance(
        self, task: Task, w: Array, state: "Geodesics", gradient: Array, eta: float
    ) -> tuple[Array, "Geodesics"]:
        return within(self.step is None, task, w, state.step(w, gradient, eta), eta), state


class Geodesics:
    """The exponential map over one run. While `searching`, a costly step raises `CostlyError`."""

    def __init__(self, geometry: Geometry, rtol: float, *, searching: bool) -> None:
        self.geometry = geometry
        self.space = geometry.space
        self.force = geometry.force()
        self.rtol = rtol
        self.searching = searching
        self.trail: Trail | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The force is a closure, which a pickled `Stepper` must make anew.
        return partial(Geodesics, searching=self.searching), (self.geometry, self.rtol)

    def step(self, w: Array, gradient: Array, eta: float) -> Array:
        """exp_w(−ηH⁻¹g)."""
        if self.searching and not (self.trail and self.trail.is_of(w, gradient)):
            self.trail = Trail(w, gradient)
        return self._follow(w, -self.space.level(w, gradient), eta, self.trail)

    def _follow(self, w: Array, pull: Array, eta: float, trail: Trail | None = None) -> Array:
        """The same, for the momentum η·`pull`. The trail keeps the momenta for η = 1."""
        n, chart, momentum = w.size, self.space.chart(w), eta * pull
        launch = self.geometry.solve(w, momentum)
        if trail and eta and eta in trail.states:
            y, arrival = trail.states[eta][:n], eta * trail.states[eta][n:]
        else:
            solver = self._solver(chart, w, momentum, launch)
            longest = 0.0
            for step in solver.steps(budget=EVALUATIONS):
                if trail and solver.t < 1:
                    trail.mark(eta * solver.t, np.append(solver.y[:n], solver.y[n:] / eta))
                    longest = max(longest, step.step_size)
                    if solver.evaluations > TRIAL_EVALUATIONS * 2**trail.abandoned:
                        in_full = partial(self._follow, w, pull, eta)
                        slowing = step.step_size < longest / 4
                        raise trail.abandon(eta * solver.t, in_full, slowing=slowing)
            y, arrival = solver.y[:n], solver.y[n:]
            if solver.failed:
                end = chart.point(y.copy())
                raise ode.breakdown(self.space, w, end, solver.t, solver.cause, largest(launch))
        reached = chart.point(y.copy())
        energies = dot(momentum, launch), dot(arrival, self.geometry.solve(reached, arrival))
        if not math.isclose(*energies, rel_tol=max(1e-3, 1e3 * self.rtol), abs_tol=1e-300):
            raise StepError(
                f"the geodesic from w = {show(w)} changes its speed, so H jumps on the way or is "
                "too rough to differentiate. Use Mirrorless, which needs no derivative of H."
            )
        return reached

    def _solver(self, chart: Chart, w: Array, momentum: Array, launch: Array) -> ode.Solver:
        y, rtol = chart.lift(w), self.rtol
        relative, absolute = chart.tolerances(y, rtol, largest(launch))
        atol = np.repeat([absolute, rtol * (largest(momentum) or 1.0)], w.size)
        # Position and momentum are conjugate, so each gives the other's units.
        pace, push = np.abs(chart.rate(w, launch)), np.abs(momentum)
        gauge = Gauge(np.append(y, momentum), np.array([push, np.abs(launch)]), rtol)
        gauge.travel = np.append(LEEWAY * pace, push)
        field = partial(self._hamilton, chart)
        solver = ode.Solver(field, 0.0, gauge.start, 1.0, relative, atol, gauge)
        solver.first_step = FIRST_LENGTH / max(math.sqrt(abs(dot(momentum, launch))), FIRST_LENGTH)
        return solver

    def _hamilton(self, chart: Chart, _: float, state: Array) -> Array:
        geometry, space, n = self.geometry, self.space, state.size // 2
        at = chart.site(state[:n].copy())
        if at is None:
            raise StepError(f"it leaves {space}.", Status.LEFT_DOMAIN)
        velocity = geometry.solve(at, state[n:])
        push = space.level(at, space.symmetrized(self.force(at, velocity)))
        if space.hull is not space:  # p − Hẇ is normal, and must turn with the set to stay so
            push = push + 2 * space.bend(at, velocity, state[n:] - geometry.apply(at, velocity))
        return np.concatenate([chart.rate(at, velocity), push / 2])
