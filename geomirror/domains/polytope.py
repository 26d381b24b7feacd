"""Intersections of half-spaces."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog, nnls

from geomirror.arrays import Array, all_finite, finite_floats, floats, largest
from geomirror.domains.base import Dim, Domain
from geomirror.domains.halfspaces import shortest_vector
from geomirror.domains.space import ROUNDING, Conditions, Space, first_zero
from geomirror.errors import DomainError, ShapeError
from geomirror.points import Layout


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
        self._middle = _deepest_point(self._rows, self._offsets)

    def __space__(self, layout: Layout) -> Space:
        if layout.size != self.A.shape[1]:
            raise ShapeError(f"the points of {self} have shape {self._middle.shape}.")
        return PolytopeSpace(self, layout, self._rows, self._offsets, self._middle)

    def __dim__(self) -> Dim:
        return self._middle.shape

    def __repr__(self) -> str:
        return "Polytope(<{} faces in {} dimensions>)".format(*self.A.shape)


class PolytopeSpace(Space):
    """The rows have length 1, so a slack is a distance."""

    def __init__(
        self, domain: Polytope, layout: Layout, rows: Array, offsets: Array, center: Array
    ) -> None:
        super().__init__(domain, layout)
        self.rows, self.offsets, self.center = rows, offsets, center

    def slack(self, w: Array) -> Array:
        """The distance to each face."""
        return self.offsets - self.rows @ w

    def contains(self, w: Array) -> bool:
        size = np.abs(self.rows) @ np.abs(w) + min(self.slack(self.center).min(), 1.0)
        return all_finite(w) and bool(np.all(self.slack(w) >= -ROUNDING * size))

    def project(self, w: Array) -> Array:
        if all_finite(w):
            for _ in range(2):  # from far away, the first pass leaves that distance's rounding
                w = w if self.contains(w) else w + shortest_vector(self.rows, self.slack(w))
        return w

    def stationarity(self, w: Array, g: Array) -> float:
        slack = np.maximum(self.slack(w), 0.0)
        system, target = np.vstack([self.rows.T, np.diag(slack)]), np.append(-g, 0 * slack)
        size = largest(g) or 1.0
        multipliers = size * nnls(system, target / size, maxiter=30 * len(system))[0]
        return largest(system @ multipliers - target)

    def objection(self, w: Array) -> str:
        i = int(self.slack(w).argmin())
        return f"row {i} of A gives {self.domain.A[i] @ w:.10g}, above {self.domain.b[i]:.10g}."

    def extent(self) -> tuple[Any, Any]:
        def least(cost: Array) -> float:
            solution = linprog(cost, self.rows, self.offsets, bounds=(None, None))
            return solution.fun + ROUNDING * abs(solution.fun) if solution.success else -math.inf

        units = np.eye(self.size)
        return np.array([*map(least, units)]), -np.array([*map(least, -units)])

    def room(self, w: Array) -> Array:
        steepness = np.abs(self.rows)
        room = np.full(steepness.shape, math.inf)
        return np.divide(self.slack(w)[:, None], steepness, room, where=steepness > 0).min(axis=0)

    def reach(self, w: Array, v: Array) -> float:
        return first_zero(self.slack(w), -(self.rows @ v))

    def interior(self, w: Array) -> bool:
        return bool(self.slack(w).min() > 0)

    def faces(self) -> tuple[Array, Array]:
        return self.rows, self.offsets

    def conditions(self) -> Conditions:  # the extent is known only to a solver's tolerance
        given = zip(self.domain.A, self.domain.b, strict=True)
        return Conditions(faces=[*given, *zip(*self.faces(), strict=True)])


def _deepest_point(rows: Array, offsets: Array) -> Array:
    """The centre of a largest ball inside, with a cap on its radius if the set is unbounded."""
    m, d = rows.shape
    slack = lambda w: offsets - rows @ w
    system = np.column_stack([rows, np.ones(m)])
    cost, bounds = np.append(np.zeros(d), -1), [(None, None)] * d + [(None, 1)]
    # The solver's tolerances are absolute, so it is told where to look and how closely. A
    # distant face spoils the first guess, and a set far from the origin the second.
    fitted = np.linalg.lstsq(rows, offsets, rcond=None)[0]
    spread, nearest = largest(slack(fitted)), np.abs(offsets[offsets != 0])
    guesses = [(fitted, spread)] if spread > ROUNDING * largest(offsets) else []
    for origin, unit in [*guesses, (0 * fitted, nearest.min() if len(nearest) else 1.0)]:
        solution = linprog(cost, system, np.minimum(slack(origin) / unit, 1e6), bounds=bounds).x
        middle = origin + unit * solution[:d]
        if np.all(slack(middle) > ROUNDING * np.abs(rows) @ np.abs(middle)):
            return middle
    raise DomainError(
        f"the polytope {'is empty' if solution[d] < -1e-9 else 'has no interior'}. Check the "
        "signs of A and b, which mean A @ w <= b. An equality cannot be written as two "
        "inequalities: eliminate a variable instead."
    )
