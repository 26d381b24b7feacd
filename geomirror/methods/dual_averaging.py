"""Dual averaging."""

from dataclasses import dataclass

from geomirror.arrays import Array
from geomirror.methods.base import Problem
from geomirror.methods.descent import Descent


@dataclass(frozen=True)
class DualAveraging(Descent[Array]):
    """z ← z − η∇F(w), w ← ∇ψ*(z): mirror descent that remembers what the edge cut off.

    Parameters
    ----------
    step
        η: a number, a function of the iteration k = 0, 1, …, or None for backtracking.
    """

    def _begin(self, problem: Problem) -> Array:
        return problem.dual("DualAveraging").to_dual(problem.x0)

    def _advance(
        self, problem: Problem, w: Array, state: Array, gradient: Array, eta: float
    ) -> tuple[Array, Array]:
        z = state - eta * problem.domain._level(w, gradient)
        return problem.mirror(z, near=w)[0], z
