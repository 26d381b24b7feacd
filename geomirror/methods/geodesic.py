"""Riemannian gradient descent along geodesics."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, dot, largest, show
from geomirror.errors import Status, StepError
from geomirror.methods.descent import Descent, within
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric
from geomirror.numerics import ode
from geomirror.numerics.charts import chart_at
from geomirror.numerics.derivatives import Derivative
from geomirror.numerics.differences import directional
from geomirror.numerics.frozen_path import tolerance
from geomirror.numerics.gauge import Gauge
from geomirror.numerics.runge_kutta import LEEWAY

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
        metric = task.primal()
        if metric.has_dual:
            return partial(_hessian_force, metric)
        return partial(_general_force, Derivative(partial(_energy, metric), metric.domain, "H"))

    def _advance(
        self, task: Task, w: Array, state: Force, gradient: Array, eta: float
    ) -> tuple[Array, Force]:
        momentum = -eta * task.domain._level(w, gradient)
        reached = _exponential(task.metric, state, w, momentum, self.rtol)
        return within(self, task, w, reached, eta), state


def _exponential(metric: Metric, force: Force, w: Array, momentum: Array, rtol: float) -> Array:
    domain, n = metric.domain, w.size
    chart = chart_at(domain, w)

    def hamilton(_: float, state: Array) -> Array:
        at = chart.site(state[:n].copy())
        if at is None:
            raise StepError(f"it leaves {domain}.", Status.LEFT_DOMAIN)
        velocity = metric.solve(at, state[n:].reshape(w.shape))
        push = domain._level(at, domain._symmetrized(force(at, velocity)))
        return np.concatenate([chart.rate(at, velocity), push.ravel() / 2])

    y, launch = chart.lift(w), metric.solve(w, momentum)
    relative, absolute = chart.tolerances(y, rtol, largest(launch))
    atol = np.repeat([absolute, rtol * (largest(momentum) or 1.0)], n)
    # Position and momentum are conjugate, so each gives the other's units.
    pace, push = np.abs(chart.rate(w, launch)), np.abs(momentum).ravel()
    gauge = Gauge(np.append(y, momentum), np.array([push, np.abs(launch).ravel()]), rtol)
    gauge.travel = np.append(LEEWAY * pace, push)
    solver = ode.Solver(hamilton, 0.0, gauge.start, 1.0, relative, atol, gauge)
    solver.finish(budget=EVALUATIONS)
    reached = chart.point(solver.y[:n].copy())
    if solver.failed:
        raise ode.breakdown(domain, w, reached, solver.t, solver.cause, largest(launch))
    arrival = solver.y[n:].reshape(w.shape)
    energies = dot(momentum, launch), dot(arrival, metric.solve(reached, arrival))
    if not math.isclose(*energies, rel_tol=max(1e-3, 1e3 * rtol), abs_tol=1e-300):
        raise StepError(
            f"the geodesic from w = {show(w)} changes its speed, so H jumps on the way or is too "
            "rough to differentiate. Use Mirrorless, which needs no derivative of H."
        )
    return reached


def _hessian_force(metric: Metric, w: Array, v: Array) -> Array:
    """Third derivatives of a potential are symmetric, so the force is (DH[v])v."""
    product = lambda y: metric.apply(y, v)
    return directional(product, w, product(w), v, metric.domain).value


def _general_force(energy: Derivative, w: Array, v: Array) -> Array:
    return energy(w, v)[1]


def _energy(metric: Metric, w: Any, v: Array) -> Any:
    if isinstance(w, np.ndarray):
        return dot(v, metric.apply(w, v))
    # The last term keeps autograd from warning of a metric that is constant.
    return anp.dot(v.ravel(), anp.dot(metric._formula(w), v.ravel())) + 0 * anp.sum(w)
