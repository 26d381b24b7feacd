"""Intersections of half-spaces."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg import qr
from scipy.optimize import linprog, nnls

from geomirror.arrays import SMALLEST_WEIGHT, Array, all_finite, finite_floats, floats, largest
from geomirror.domains.base import Dim, Domain
from geomirror.domains.bounds import ENDLESS
from geomirror.domains.flats import Flat, flat_of
from geomirror.domains.frame import Frame
from geomirror.domains.halfspaces import shortest_vector
from geomirror.domains.space import (
    CLEARANCE,
    DRIFT,
    HAIR,
    ROUNDING,
    TYPING,
    Conditions,
    Space,
    first_zero,
)
from geomirror.errors import DomainError, ShapeError
from geomirror.points import Layout


class Polytope(Domain):
    """The set Aw ≤ b, which may be unbounded. A acts on the flattened point.

    Inequalities that can hold only with equality, such as two opposite ones, are equalities: the
    set is then flat, and they are no part of its edge. A b of 1e19 or more is no bound.

    Stationarity is a KKT residual: with the rows of A scaled to length 1, and the multipliers
    λ ≥ 0 that fit best, the largest entry of g + Aᵀλ and of λ·(b − Aw).

    Parameters
    ----------
    A
        One row for each inequality, dense or sparse.
    b
        One number for each row.

    Examples
    --------
    >>> Polytope([[1, 1], [-1, 0], [0, -1]], [1, 0, 0]).project([1, 1]).round(12)
    array([0.5, 0.5])
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        A, b = finite_floats(A.toarray() if sparse.issparse(A) else A, "A"), floats(b, "b").ravel()
        if A.ndim != 2 or len(A) != len(b) or not A.shape[1]:
            raise DomainError(
                f"A has shape {A.shape} and b {b.shape}; give one row of A and one entry of b "
                "for each inequality."
            )
        self._numbers = np.flatnonzero(~(b >= ENDLESS))
        self.A, self.b = A[self._numbers], finite_floats(b[self._numbers], "b")
        self._flat = flat_of(*_normalized(self.A, self.b))

    def __space__(self, layout: Layout) -> Space:
        if layout.size != self.A.shape[1]:
            raise ShapeError(f"the points of {self} have shape {self.__dim__()}.")
        kind = FlatPolytopeSpace if len(self._flat.normals) else PolytopeSpace
        return kind(self, layout, self._flat, self._numbers)

    def __dim__(self) -> Dim:
        return self.A.shape[1:]

    def __repr__(self) -> str:
        return "Polytope(<{} faces in {} dimensions>)".format(*self.A.shape)

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, Polytope)
        return alike and all(np.array_equal(vars(self)[key], vars(other)[key]) for key in "Ab")

    __hash__ = Domain.__hash__


class PolytopeSpace(Space):
    """`rows` and `offsets` are the faces. The rows have length 1, so a slack is a distance."""

    def __init__(self, domain: Polytope, layout: Layout, flat: Flat, numbers: Any) -> None:
        super().__init__(domain, layout)
        self.flat, self.center, self.numbers = flat, flat.center, numbers
        self.rows, self.offsets = _normalized(domain.A[flat.faces], domain.b[flat.faces])

    def slack(self, w: Array) -> Array:
        """The distance to each face."""
        return self.offsets - self.rows @ w

    @cached_property
    def slopes(self) -> Array:
        """The part of each row that lies in the tangent space."""
        return self.tangent(self.rows)

    @cached_property
    def _depth(self) -> float:
        """The unit of length where a point has none: 1, or less in a small polytope."""
        return float(self.slack(self.center).min(initial=1.0))

    def contains(self, w: Array) -> bool:
        size = np.abs(self.rows) @ np.abs(w) + self._depth
        return all_finite(w) and bool(np.all(self.slack(w) >= -ROUNDING * size))

    def project(self, w: Array) -> Array:
        if all_finite(w):
            for _ in range(2):  # from far away, the first pass leaves that distance's rounding
                w = self._flattened(w)
                w = w if self.contains(w) else w + shortest_vector(self.slopes, self.slack(w))
        return np.clip(w, *self._bounds)

    def _flattened(self, w: Array) -> Array:
        """The nearest point that meets the equalities."""
        return w

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        """What rows with one entry say. These hold exactly: √w forgives no rounding."""
        lower, upper = np.full(self.size, -math.inf), np.full(self.size, math.inf)
        single = np.count_nonzero(self.domain.A, axis=1) == 1
        A, b = self.domain.A[single], self.domain.b[single]
        places, entries = A.nonzero()[1], A[A != 0]
        np.maximum.at(lower, places, np.where(entries < 0, b / entries + 0.0, -math.inf))
        np.minimum.at(upper, places, np.where(entries > 0, b / entries, math.inf))
        return lower, upper

    def stationarity(self, w: Array, g: Array) -> float:
        slack, g = np.maximum(self.slack(w), 0.0), self.tangent(g)
        if not len(slack):
            return largest(g)
        system, target = np.vstack([self.slopes.T, np.diag(slack)]), np.append(-g, 0 * slack)
        size = largest(g) or 1.0
        multipliers = size * nnls(system, target / size, maxiter=30 * len(system))[0]
        return largest(system @ multipliers - target)

    def objection(self, w: Array) -> str:
        A, b = self.domain.A, self.domain.b
        rows, offsets = _normalized(A, b)
        i = int((rows @ w - offsets).argmax())
        return f"row {self.numbers[i]} of A gives {A[i] @ w:.10g}, above {b[i]:.10g}."

    def extent(self) -> tuple[Any, Any]:
        rows, offsets = _normalized(self.domain.A, self.domain.b)

        def least(cost: Array) -> float:
            solution = linprog(cost, rows, offsets, bounds=(None, None))
            return solution.fun + ROUNDING * abs(solution.fun) if solution.success else -math.inf

        units = np.eye(self.size)
        return np.array([*map(least, units)]), -np.array([*map(least, -units)])

    def room(self, w: Array) -> Array:
        steepness = np.abs(self.rows)
        room = np.full(steepness.shape, math.inf)
        np.divide(self.slack(w)[:, None], steepness, room, where=steepness > 0)
        return room.min(axis=0, initial=math.inf)

    def reach(self, w: Array, v: Array) -> float:
        return first_zero(self.slack(w), -(self.rows @ v))

    def interior(self, w: Array) -> bool:
        return bool(np.all(self.slack(w) > 0))

    def inside(self, w: Array) -> Array:
        w = self.tidy(w)
        if self.contains(w) and self.interior(w) and self.nudged(w) is w:
            return w
        w = self.project(w)  # which rounding may leave a hair inside, and so no better a start
        if self.slack(w).min(initial=math.inf) > DRIFT * max(largest(w), self._depth):
            return w
        inward = self.center - w
        return w + CLEARANCE * min(1.0, max(largest(w), 1.0) / (largest(inward) or 1.0)) * inward

    def faces(self) -> tuple[Array, Array]:
        return self.rows, self.offsets

    def conditions(self) -> Conditions:  # the extent is known only to a solver's tolerance
        given = zip(self.domain.A[self.flat.faces], self.domain.b[self.flat.faces], strict=True)
        return Conditions(faces=[*given, *zip(*self.faces(), strict=True)])


class FlatPolytopeSpace(PolytopeSpace):
    """A polytope with equalities."""

    chart_name = "that drops one coordinate for each equality"

    def contains(self, w: Array) -> bool:
        return super().contains(w) and self._holds(w, DRIFT)

    def tidy(self, w: Array) -> Array:
        typed = self._holds(w, TYPING) and not self._holds(w, 1e-14)
        return self.project(w) if typed and super().contains(w) else w

    def _holds(self, w: Array, rtol: float) -> bool:
        size = max(largest(w), largest(self._flattened(0 * w)))
        return largest(w - self._flattened(w)) <= rtol * size + ROUNDING * largest(self.center)

    def _flattened(self, w: Array) -> Array:
        normals = self.flat.normals
        return w - (normals @ w - self.flat.levels) @ normals

    def nudged(self, w: Array) -> Array:
        # Only a move of all coordinates together keeps the equalities.
        hair = HAIR * largest(w) or SMALLEST_WEIGHT
        near = self.slack(w) <= hair
        if not near.any():
            return w
        return w + min(0.5, 2 * hair / self.slack(self.center)[near].min()) * (self.center - w)

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return v @ self.flat.tangents.T @ self.flat.tangents

    def level(self, w: Array, g: Array) -> Array:
        return self.tangent(g)

    def normals(self, w: Array) -> Array:
        return self.flat.normals

    def frame(self, w: Array) -> Frame:
        return self._frame

    @cached_property
    def _frame(self) -> Frame:
        normals = self.flat.normals
        order = qr(normals, mode="r", pivoting=True)[1]
        held, free = order[: len(normals)], np.sort(order[len(normals) :]).astype(np.intp)
        basis = np.eye(self.size)[:, free]
        basis[held] = -np.linalg.solve(normals[:, held], normals[:, free])
        return Frame(self.size, free, np.where(np.abs(basis) > HAIR, basis, 0.0))


def _normalized(A: Array, b: Array) -> tuple[Array, Array]:
    """The same inequalities, with each row that is not 0 scaled to length 1."""
    lengths = np.linalg.norm(A, axis=1)
    lengths[lengths == 0] = 1.0
    return A / lengths[:, None], b / lengths
