"""Many solves with a large dense matrix that changes little from one to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from geomirror.arrays import Array
from geomirror.domains.space import Space
from geomirror.linalg.solvers import MatrixSolver

# Below this dimension a fresh Cholesky factor is cheaper than a few iterations.
SMALLEST_DIM = 80
# Iterations see H only along their directions, so it is factored at least this often.
LONGEST_REUSE = 400


class RecyclingSolver(MatrixSolver):
    """Conjugate gradients, preconditioned by the inverse of an earlier H.

    H is factored anew when the iterations climb. If that keeps happening, the solver goes
    without iterations for a while, so that it is never much slower than plain factoring.
    """

    def __init__(self, tensor: Callable[[Array], Any], space: Space, w: Array, rtol: float) -> None:
        super().__init__(tensor, space, w)
        self.goal = rtol**2
        self.iterations = 4 + w.size // 100
        self.inverse: Array | None = None
        self.guess: Array = np.zeros(w.size)
        self.uses = 0
        self.pause = self.last_pause = 0

    def _first_solve(self, H: Array, w: Array, g: Array) -> Array:
        if self.inverse is not None:
            v = self._iterate(H, self.inverse, g) if self.uses < LONGEST_REUSE else None
            if v is not None:
                return v
            self.pause = self.last_pause = 2 * self.last_pause + 4 if self.uses < 8 else 0
        self.guess = super()._first_solve(H, w, g)
        self._require_regular(w)
        self.inverse, self.uses = None, 0
        if self.pause:
            self.pause -= 1
        else:
            self.inverse = np.linalg.inv(H)
        return self.guess

    def _second_solve(self, H: Array, w: Array, g: Array) -> Array:
        if self.inverse is None:
            return super()._second_solve(H, w, g)
        return self._first_solve(H, w, g)

    def _iterate(self, H: Array, inverse: Array, g: Array) -> Array | None:
        """H⁻¹g, or None if it takes too many iterations. `daxpy(x, y, n, a)` is y += a·x."""
        n, v = g.size, self.guess.copy()
        residual = g - H.dot(v)
        direction = inverse.dot(residual)
        squared = ddot(residual, direction)
        for _ in range(self.iterations):
            image = H.dot(direction)
            curvature = ddot(direction, image)
            if not curvature > 0:
                return v if squared == 0 else None
            v = daxpy(direction, v, n, squared / curvature)
            residual = daxpy(image, residual, n, -squared / curvature)
            error = inverse.dot(residual)
            if ddot(error, error) <= self.goal * ddot(v, v):
                self.guess = daxpy(error, v)
                self.uses += 1
                return self.guess
            previous, squared = squared, ddot(residual, error)
            direction = daxpy(direction, error, n, squared / previous)
        return None
