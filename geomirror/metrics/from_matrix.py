"""The geometry of a function that returns the matrix H(w)."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from geomirror.arrays import Array, Function
from geomirror.domains.space import Space
from geomirror.linalg.forms import Form, MatrixForm
from geomirror.linalg.matrices import call_large, coarse_rounding, read_matrix
from geomirror.linalg.recycling import SMALLEST_DIM, RecyclingSolver
from geomirror.linalg.solvers import MatrixSolver, Solve
from geomirror.metrics.geometry import Compiler, Geometry


class MatrixGeometry(Geometry):
    """H may be dense or sparse, and each solve factors it."""

    def __init__(self, metric: Any, space: Space, function: Function) -> None:
        super().__init__(metric, space)
        self.function = function

    def formula(self, w: Any) -> Any:
        return self.function(w)

    def tensor(self, w: Array) -> Any:
        self.tally.count += 1
        return self.function(w) if w.size < 1000 else call_large(self.function, w)

    def solve(self, w: Array, g: Array) -> Array:
        return MatrixSolver(self.tensor, self.space, w).checked(w, g)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        inverse = MatrixSolver(self.tensor, self.space, w).factored(w)
        return np.array([inverse(row) for row in rows])

    def form(self, w: Array) -> Form:
        H = self.tensor(w.copy())
        return MatrixForm(self.space, w, read_matrix(H, w).copy(), coarse_rounding(H))

    def solver(self, w: Array, rtol: float) -> Solve:
        if w.size >= SMALLEST_DIM:
            return RecyclingSolver(self.tensor, self.space, w, rtol).solve
        return MatrixSolver(self.tensor, self.space, w).solve

    def compiled(self, compiler: Compiler) -> Self:
        twin = super().compiled(compiler)
        assert twin.native is not None
        vars(twin)["tensor"] = self.tally.counting(twin.native)
        return twin
