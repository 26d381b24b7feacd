"""Mirror descent."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.base import Problem
from geomirror.methods.descent import Descent


@dataclass(frozen=True)
class MirrorDescent(Descent[Array]):
    """w ← ∇ψ*(∇ψ(w) − η∇F(w)), the point that minimizes η⟨∇F(w), ·⟩ + D_ψ(·, w).

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, problem: Problem) -> Array:
        return problem.dual("MirrorDescent").to_dual(problem.x0)

    def _advance(
        self, problem: Problem, w: Array, state: Array, gradient: Array, eta: float
    ) -> tuple[Array, Array]:
        return problem.mirror(state - eta * gradient, near=w)
