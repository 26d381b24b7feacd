"""Natural gradient descent."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.base import Problem
from geomirror.methods.descent import Descent, within


@dataclass(frozen=True)
class NaturalGradient(Descent[None]):
    """Forward Euler on the gradient flow: w ← w − η H(w)⁻¹∇F(w).

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, problem: Problem) -> None:
        problem.primal()

    def _advance(
        self, problem: Problem, w: Array, state: None, gradient: Array, eta: float
    ) -> tuple[Array, None]:
        return within(self, problem, w, w - eta * problem.metric.solve(w, gradient), eta), None
