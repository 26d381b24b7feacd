"""Mirror descent."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.base import Task
from geomirror.methods.descent import Descent


@dataclass(frozen=True)
class MirrorDescent(Descent[Array]):
    """w ← ∇ψ*(∇ψ(w) − η∇F(w)), the point that minimizes η⟨∇F(w), ·⟩ + D_ψ(·, w).

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, task: Task) -> Array:
        return task.dual("MirrorDescent").to_dual(task.x0)

    def _advance(
        self, task: Task, w: Array, state: Array, gradient: Array, eta: float
    ) -> tuple[Array, Array]:
        return task.mirror(-eta * gradient + state, near=w)
