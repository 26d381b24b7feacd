"""Riemannian gradient descent along geodesics."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from geomirror.arrays import Array, dot, largest, show
from geomirror.errors import Status, StepError
from geomirror.integrate import ode
from geomirror.integrate.frozen_path import tolerance
from geomirror.integrate.gauge import Gauge
from geomirror.integrate.runge_kutta import LEEWAY
from geomirror.methods.descent import Descent, within
from geomirror.methods.task import Task
from geomirror.metrics.geometry import Geometry

# ∇_w (vᵀH(w)v), given w and v.
Force: TypeAlias = Callable[[Array, Array], Array]

EVALUATIONS = 20_000


@dataclass(frozen=True)
class GeodesicDescent(Descent[Force]):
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

    def _begin(self, task: Task) -> Force:
        return task.primal().force()

    def _advance(
        self, task: Task, w: Array, state: Force, gradient: Array, eta: float
    ) -> tuple[Array, Force]:
        momentum = -eta * task.space.level(w, gradient)
        reached = _exponential(task.geometry, state, w, momentum, self.rtol)
        return within(self.step is None, task, w, reached, eta), state


def _exponential(geometry: Geometry, force: Force, w: Array, momentum: Array, rtol: float) -> Array:
    space, n = geometry.space, w.size
    chart = space.chart(w)

    def hamilton(_: float, state: Array) -> Array:
        at = chart.site(state[:n].copy())
        if at is None:
            raise StepError(f"it leaves {space}.", Status.LEFT_DOMAIN)
        velocity = geometry.solve(at, state[n:])
        push = space.level(at, space.symmetrized(force(at, velocity)))
        if space.hull is not space:  # p − Hẇ is normal, and must turn with the set to stay so
            push = push + 2 * space.bend(at, velocity, state[n:] - geometry.apply(at, velocity))
        return np.concatenate([chart.rate(at, velocity), push / 2])

    y, launch = chart.lift(w), geometry.solve(w, momentum)
    relative, absolute = chart.tolerances(y, rtol, largest(launch))
    atol = np.repeat([absolute, rtol * (largest(momentum) or 1.0)], n)
    # Position and momentum are conjugate, so each gives the other's units.
    pace, push = np.abs(chart.rate(w, launch)), np.abs(momentum)
    gauge = Gauge(np.append(y, momentum), np.array([push, np.abs(launch)]), rtol)
    gauge.travel = np.append(LEEWAY * pace, push)
    solver = ode.Solver(hamilton, 0.0, gauge.start, 1.0, relative, atol, gauge)
    solver.finish(budget=EVALUATIONS)
    reached = chart.point(solver.y[:n].copy())
    if solver.failed:
        raise ode.breakdown(space, w, reached, solver.t, solver.cause, largest(launch))
    arrival = solver.y[n:]
    energies = dot(momentum, launch), dot(arrival, geometry.solve(reached, arrival))
    if not math.isclose(*energies, rel_tol=max(1e-3, 1e3 * rtol), abs_tol=1e-300):
        raise StepError(
            f"the geodesic from w = {show(w)} changes its speed, so H jumps on the way or is too "
            "rough to differentiate. Use Mirrorless, which needs no derivative of H."
        )
    return reached
