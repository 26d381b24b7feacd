"""Dual averaging."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.base import Task
from geomirror.methods.descent import Descent


@dataclass(frozen=True)
class DualAveraging(Descent[Array]):
    """z ← z − η∇F(w), w ← ∇ψ*(z): mirror descent that remembers what the edge cut off.

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, task: Task) -> Array:
        return task.dual("DualAveraging").to_dual(task.x0)

    def _advance(
        self, task: Task, w: Array, state: Array, gradient: Array, eta: float
    ) -> tuple[Array, Array]:
        z = state - eta * task.domain._level(w, gradient)
        return task.mirror(z.copy(), near=w)[0], z
