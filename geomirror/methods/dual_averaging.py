"""Dual averaging."""

from dataclasses import dataclass
from typing import TypeAlias

from geomirror.arrays import Array
from geomirror.methods.descent import Descent
from geomirror.methods.task import Task
from geomirror.metrics.mirror import Mirror

# The metric, z, and the sum of the steps, which weighs the penalty.
State: TypeAlias = tuple[Mirror, Array, float]


@dataclass(frozen=True)
class DualAveraging(Descent[State]):
    """z ← z − η∇F(w), w ← ∇ψ*(z): mirror descent that remembers what the edge cut off.

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, task: Task) -> State:
        geometry = task.dual("DualAveraging")
        return geometry, geometry.link(task.x0), 0.0

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        geometry, z, total = state
        z, total = z - eta * task.space.level(w, gradient), total + eta
        return task.mirror(geometry, z.copy(), total, near=w)[0], (geometry, z, total)
