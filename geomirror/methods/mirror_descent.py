"""Mirror descent."""

from dataclasses import dataclass
from typing import TypeAlias

from geomirror.arrays import Array
from geomirror.methods.descent import Descent
from geomirror.methods.task import Task
from geomirror.metrics.mirror import Mirror

# The metric, and ∇ψ(w), which stays exact where w underflows.
State: TypeAlias = tuple[Mirror, Array]


@dataclass(frozen=True)
class MirrorDescent(Descent[State]):
    """w ← ∇ψ*(∇ψ(w) − η∇F(w)), the point that minimizes η⟨∇F(w), ·⟩ + D_ψ(·, w).

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    _pure = True

    def _begin(self, task: Task) -> State:
        geometry = task.dual("MirrorDescent")
        return geometry, geometry.link(task.x0)

    def _advance(
        self, task: Task, w: Array, state: State, gradient: Array, eta: float
    ) -> tuple[Array, State]:
        geometry, link = state
        w, link = task.mirror(geometry, -eta * gradient + link, eta, near=w)
        return w, (geometry, link)
