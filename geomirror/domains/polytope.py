"""Intersections of half-spaces."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog, nnls

from geomirror.arrays import Array, Shape, all_finite, finite_floats, floats, largest
from geomirror.domains.base import ROUNDING, Domain, first_zero
from geomirror.domains.halfspaces import shortest_vector
from geomirror.errors import DomainError


class Polytope(Domain):
    """The set Aw ≤ b, which must have an interior and may be unbounded.

    Stationarity is a KKT residual: with the rows of A scaled to length 1, and the multipliers
    λ ≥ 0 that fit best, the largest entry of g + Aᵀλ and of λ·(b − Aw).

    Examples
    --------
    >>> Polytope([[1, 1], [-1, 0], [0, -1]], [1, 0, 0]).project([1, 1]).round(12)
    array([0.5, 0.5])
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        A, b = finite_floats(A.toarray() if sparse.issparse(A) else A, "A"), floats(b, "b").ravel()
        if A.ndim != 2 or len(A) != len(b):
            raise DomainError(
                f"A has shape {A.shape} and b {b.shape}; give one row of A and one entry of b "
                "for each inequality."
            )
        binding = b != math.inf
        self.A, self.b = A[binding], finite_floats(b[binding], "b")
        lengths = np.linalg.norm(self.A, axis=1)
        if not lengths.all():
            raise DomainError(f"row {lengths.argmin()} of A is 0, and so no half-space; remove it.")
        self._rows, self._offsets = self.A / lengths[:, None], self.b / lengths
        self._middle = self._deepest_point()

    def contains(self, w: ArrayLike) -> bool:
        w = floats(w)
        size = np.abs(self._rows) @ np.abs(w) + min(self._slack(self._middle).min(), 1.0)
        return all_finite(w) and bool(np.all(self._slack(w) >= -ROUNDING * size))

    def project(self, w: ArrayLike) -> Array:
        w = floats(w)
        if all_finite(w):
            for _ in range(2):  # from far away, the first pass leaves that distance's rounding
                w = w if self.contains(w) else w + shortest_vector(self._rows, self._slack(w))
        return w

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        g, slack = floats(gradient), np.maximum(self._slack(floats(w)), 0.0)
        system, target = np.vstack([self._rows.T, np.diag(slack)]), np.append(-g, 0 * slack)
        size = largest(g) or 1.0
        multipliers = size * nnls(system, target / size, maxiter=30 * len(system))[0]
        return largest(system @ multipliers - target)

    def _slack(self, w: Array) -> Array:
        """The distance to each face."""
        return self._offsets - self._rows @ w

    def _deepest_point(self) -> Array:
        """The centre of a largest ball inside, with a cap on its radius if the set is unbounded."""
        m, d = self._rows.shape
        system = np.column_stack([self._rows, np.ones(m)])
        cost, bounds = np.append(np.zeros(d), -1), [(None, None)] * d + [(None, 1)]
        # The solver's tolerances are absolute, so it is told where to look and how closely. A
        # distant face spoils the first guess, and a set far from the origin the second.
        fitted = np.linalg.lstsq(self._rows, self._offsets, rcond=None)[0]
        spread, nearest = largest(self._slack(fitted)), np.abs(self._offsets[self._offsets != 0])
        guesses = [(fitted, spread)] if spread > ROUNDING * largest(self._offsets) else []
        for origin, unit in [*guesses, (0 * fitted, nearest.min() if len(nearest) else 1.0)]:
            slack = np.minimum(self._slack(origin) / unit, 1e6)
            solution = linprog(cost, system, slack, bounds=bounds).x
            middle = origin + unit * solution[:d]
            if np.all(self._slack(middle) > ROUNDING * np.abs(self._rows) @ np.abs(middle)):
                return middle
        raise DomainError(
            f"the polytope {'is empty' if solution[d] < -1e-9 else 'has no interior'}. Check the "
            "signs of A and b, which mean A @ w <= b. An equality cannot be written as two "
            "inequalities: eliminate a variable instead."
        )

    def _extent(self) -> tuple[Any, Any]:
        def least(cost: Array) -> float:
            solution = linprog(cost, self._rows, self._offsets, bounds=(None, None))
            return solution.fun + ROUNDING * abs(solution.fun) if solution.success else -math.inf

        units = np.eye(self.A.shape[1])
        return np.array([*map(least, units)]), -np.array([*map(least, -units)])

    @property
    def _shape(self) -> Shape:
        return self._middle.shape

    def _center(self, shape: Shape) -> Array:
        return self._middle.copy()

    def _room(self, w: Array) -> Array:
        steepness = np.abs(self._rows)
        room = np.full(steepness.shape, math.inf)
        return np.divide(self._slack(w)[:, None], steepness, room, where=steepness > 0).min(axis=0)

    def _interior(self, w: Array) -> bool:
        return bool(self._slack(w).min() > 0)

    def _reach(self, w: Array, v: Array) -> float:
        return first_zero(self._slack(w), -(self._rows @ v))

    def _faces(self, size: int) -> tuple[Array, Array]:
        return self._rows, self._offsets

    def _objection(self, w: Array) -> str:
        i = int(self._slack(w).argmin())
        return (
            f"row {i} of A gives {self.A[i] @ w:.10g}, above {self.b[i]:.10g}. The domain's "
            "sample(dim) gives a point inside."
        )

    def __repr__(self) -> str:
        return "Polytope(<{} faces in {} dimensions>)".format(*self.A.shape)
