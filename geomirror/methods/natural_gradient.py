"""Natural gradient descent."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.descent import Descent, within
from geomirror.methods.task import Task


@dataclass(frozen=True)
class NaturalGradient(Descent[None]):
    """Forward Euler on the gradient flow: w ← w − η H(w)⁻¹∇F(w).

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    _pure = True

    def _begin(self, task: Task) -> None:
        task.primal()

    def _advance(
        self, task: Task, w: Array, state: None, gradient: Array, eta: float
    ) -> tuple[Array, None]:
        return self._advance_with(task, w, state, w, gradient, eta)

    def _advance_with(
        self, task: Task, w: Array, state: None, at: Array, gradient: Array, eta: float
    ) -> tuple[Array, None]:
        reached = task.space.retract(w, -eta * task.geometry.solve(at, gradient))
        return within(self.step is None, task, w, reached, eta), None
