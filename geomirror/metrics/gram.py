"""What the metrics share that are made from a Jacobian."""

from abc import abstractmethod
from typing import Any

import numpy as np

from geomirror.arrays import Array
from geomirror.domains.space import Space
from geomirror.linalg.forms import Form
from geomirror.linalg.matrices import require_dense_fits
from geomirror.linalg.solvers import Solve
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Strength
from geomirror.metrics.tally import counted


class GramGeometry(MatrixGeometry):
    """H = JᵀGJ. It is handled as a matrix where that is cheapest, and by its `form` elsewhere."""

    def __init__(self, metric: Any, space: Space) -> None:
        super().__init__(metric, space, self._matrix)

    @abstractmethod
    def factored(self, w: Array) -> Form:
        """H in the form that suits the shape of J."""

    @abstractmethod
    def is_tall(self, w: Array) -> bool:
        """Whether H is smaller than J, and small enough to be formed."""

    def symbolic(self, w: Any) -> Any:
        """H on symbols, or within another library's trace."""
        raise NotImplementedError("it has no formula")

    def _matrix(self, w: Any) -> Any:
        require_dense_fits(w.size)
        return self.factored(w).matrix() if type(w) is np.ndarray else self.symbolic(w)

    def tensor(self, w: Array) -> Any:
        self.tally.count += 1
        return self._matrix(w)

    def strength(self) -> Strength:
        return "model"

    def _is_plain(self, w: Array) -> bool:
        # Compiled code, or a subclass's own `matrix`, stands in for the Jacobian.
        return "tensor" in vars(self) or self.is_tall(w)

    @counted
    def form(self, w: Array) -> Form:
        return super().form(w) if "tensor" in vars(self) else self.factored(w)

    def apply(self, w: Array, v: Array) -> Array:
        return self.form(w).apply(v)

    def solve(self, w: Array, g: Array) -> Array:
        return super().solve(w, g) if self._is_plain(w) else self.form(w).inverse()(g)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        inverse = self.form(w).inverse()
        return np.array([inverse(row) for row in rows])

    def solver(self, w: Array, rtol: float) -> Solve:
        return super().solver(w, rtol) if self._is_plain(w) else self.solve
