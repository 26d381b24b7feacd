"""A diagonal plus a few outer products."""

from typing import Any

import autograd.numpy as anp
import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, finite_floats, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.domains.space import LinearMap, Space
from geomirror.errors import MetricError
from geomirror.linalg.factor import factor_form
from geomirror.linalg.forms import DiagonalForm, Form
from geomirror.linalg.matrices import require_finite
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.diagonal import DiagonalGeometry
from geomirror.metrics.geometry import Geometry
from geomirror.points import Leaf, is_tree


class LowRankMetric(BuiltIn):
    """H(w) = diag(h) + UUᵀ, solved by Woodbury's identity in O(dr²).

    Parameters
    ----------
    diagonal
        h: a number or a vector that is not negative, or a function of w that returns one.
    factor
        A function of w that returns U: a d × r matrix, or one column laid out like the point.
    domain
        Where the metric lives.

    Examples
    --------
    >>> LowRankMetric(1.0, lambda w: w).matrix([1, 2])
    array([[2., 2.],
           [2., 5.]])
    """

    def __init__(
        self, diagonal: Function | ArrayLike, factor: Function, *, domain: Domain = REALS
    ) -> None:
        super().__init__(domain)
        self.diagonal = diagonal if callable(diagonal) else finite_floats(diagonal, "diagonal")
        self.factor = function(factor, "factor")

    def __geometry__(self, space: Space) -> Geometry:
        return LowRankGeometry(self, space, self.diagonal, space.layout.wrap(self.factor))

    def __repr__(self) -> str:
        diagonal = name_of(self.diagonal) if callable(self.diagonal) else show(self.diagonal)
        return self._describe(diagonal, name_of(self.factor))


class LowRankGeometry(DiagonalGeometry):
    def __init__(self, metric: Any, space: Space, diagonal: Any, factor: Function) -> None:
        super().__init__(metric, space, diagonal)
        self.factor = factor

    def columns(self, w: Array) -> Array:
        """U."""
        U, layout = self.factor(w.copy()), self.space.layout
        U = layout.read(U, "the factor", MetricError) if is_tree(U) else U
        U = floats(U, "the factor", MetricError)
        if not ((U.ndim in (1, 2) and len(U) == w.size) or Leaf(U.shape) == layout):
            raise MetricError(
                f"the factor at w = {show(w)} has shape {U.shape}; it must have shape "
                f"({w.size},) or ({w.size}, r)."
            )
        return self.space.symmetrized(U.reshape(w.size, -1))

    def formula(self, w: Any) -> Any:
        diagonal = super().formula(w)
        U = self.columns(w) if type(w) is np.ndarray else self.factor(w)
        U = anp.reshape(self.space.layout.join(U) if is_tree(U) else U, (w.size, -1))
        return diagonal + anp.dot(U, U.T)

    def apply(self, w: Array, v: Array) -> Array:
        product, U = super().apply(w, v), self.columns(w)
        return product + np.dot(U, v @ U)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        inverse = self.form(w).inverse()
        return np.array([inverse(row) for row in rows])

    def form(self, w: Array) -> Form:
        h = self.entries(w).copy()
        return factor_form(self.space, w, self.columns(w).T.copy(), h)

    def solve(self, w: Array, g: Array) -> Array:
        h = self.entries(w).copy()  # the two functions may fill one array
        if not 0 < h.min() <= h.max() < np.inf:
            DiagonalForm(self.space, w, h).require_semidefinite()
            return self.form(w).inverse()(g)
        U = self.columns(w)
        if self.space.normals(w) is None:
            return _woodbury(h, U, w)(g)
        # The identity also holds for the diagonal's inverse on the tangent space.
        free, *columns = (self.space.restricted_diagonal(1 / h, w, r) for r in (g, *U.T))
        V = np.reshape(columns, U.T.shape)
        require_finite(capacitance := np.eye(len(V)) + V @ U, w)
        return free - np.linalg.solve(capacitance, free @ U) @ V


def _woodbury(h: Array, U: Array, w: Array) -> LinearMap:
    """(diag(h) + UUᵀ)⁻¹ as a function, in few passes over memory."""
    V, divisor = (U / h[:, None], 1.0) if h.ndim else (U, h)
    inner = lambda a: a.T.dot(V) / divisor
    capacitance = np.eye(U.shape[1]) + inner(U)
    require_finite(capacitance, w)

    def inverse(r: Array) -> Array:
        weights = -np.linalg.solve(capacitance, inner(r))
        v = U[:, 0] * weights if len(weights) == 1 else U.dot(weights)
        v += r
        if h.ndim or h != 1:
            v /= h
        return v

    return inverse
