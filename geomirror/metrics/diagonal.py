"""A diagonal metric."""

from typing import Any

import numpy as np

from geomirror.arrays import Array, Function, function, name_of
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.linalg.forms import DiagonalForm, Form
from geomirror.linalg.matrices import require_positive
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.geometry import Geometry
from geomirror.points import Leaf, is_tree


class DiagonalMetric(BuiltIn):
    """H(w) = diag(diagonal(w)), with one entry for each of the point's. A solve costs O(d).

    Parameters
    ----------
    diagonal
        A function of w that returns positive numbers, laid out like w.
    domain
        Where the metric lives.

    Examples
    --------
    >>> DiagonalMetric(lambda w: 1 + w**2).solve([1, 2], [1, 1])
    array([0.5, 0.2])
    """

    def __init__(self, diagonal: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.diagonal = function(diagonal, "diagonal")

    def __geometry__(self, space: Space) -> Geometry:
        return DiagonalGeometry(self, space, self.diagonal)

    def __repr__(self) -> str:
        return self._describe(name_of(self.diagonal))


class DiagonalGeometry(Geometry):
    """`diagonal` is the user's: a function of the point, or its constant value."""

    def __init__(self, metric: Any, space: Space, diagonal: Any) -> None:
        super().__init__(metric, space)
        self.diagonal = space.layout.wrap(diagonal) if callable(diagonal) else diagonal

    def entries(self, w: Array) -> Array:
        """The diagonal: a vector, or one number for all."""
        self.tally.count += 1
        h = self.diagonal(w.copy()) if callable(self.diagonal) else self.diagonal
        try:
            h = self.space.layout.broadcast(h, "the diagonal", MetricError)
        except MetricError as error:
            raise MetricError(f"{error} For a full matrix, use TensorMetric.") from None
        return self.space.symmetrized(h) if h.ndim else h

    def positive_entries(self, w: Array) -> Array:
        """`entries`, which must be those of a metric."""
        require_positive(h := self.entries(w), w)
        return h

    def formula(self, w: Any) -> Any:
        if type(w) is np.ndarray:
            return np.diag(np.broadcast_to(self.entries(w), w.shape))
        h = self.diagonal(1 * w) if callable(self.diagonal) else self.diagonal
        layout = self.space.layout
        return np.eye(w.size) * (layout.join(h) if isinstance(layout, Leaf) or is_tree(h) else h)

    def apply(self, w: Array, v: Array) -> Array:
        return self.entries(w) * v

    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.space.restricted_rows(1 / self.positive_entries(w), w, rows)

    def form(self, w: Array) -> Form:
        return DiagonalForm(self.space, w, self.entries(w).copy())

    def solve(self, w: Array, g: Array) -> Array:
        return self.space.restricted_diagonal(1 / self.positive_entries(w), w, g)
