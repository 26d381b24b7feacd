"""Dual averaging."""

from dataclasses import dataclass
from typing import TypeAlias

from geomirror.arrays import Array
from geomirror.methods.descent import Descent
from geomirror.methods.task import Task
from geomirror.metrics.hessian import HessianMetric

# The metric, z, and the sum of the steps, which weighs the penalty.
State: TypeAlias = tuple[HessianMetric, Array, float]


@dataclass(frozen=True)
class DualAveraging(Descent[State]):
    """z ← z − η∇F(w), w ← ∇ψ*(z): mirror descent that remembers what the edge cut off.

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, task: Task) -> State:
        metric = task.dual("DualAveraging")
        return metric, metric.to_dual(task.x0), 0.0

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        metric, z, total = state
        z, total = z - eta * task.domain._level(w, gradient), total + eta
        return task.mirror(metric, z.copy(), total, near=w)[0], (metric, z, total)
