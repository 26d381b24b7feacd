"""H = diag(h) + JᵀJ for a J with fewer rows than columns, without the d × d matrix."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, svd

from geomirror.arrays import Array
from geomirror.domains.space import LinearMap, Space
from geomirror.linalg.forms import SMALL, DiagonalForm, Form, MatrixForm
from geomirror.linalg.matrices import (
    refuse_singular,
    require_dense_fits,
    require_finite,
    require_positive,
)

# Woodbury's identity loses as many digits as JᵀJ exceeds the diagonal by. Past the first of these
# ratios a round of refinement wins them back, and past the second only an SVD can.
REFINED, ORTHOGONAL = 1e4, 1e9


def factor_form(space: Space, w: Array, J: Array, h: Any = 0.0) -> Form:
    """diag(h) + JᵀJ, in whichever form is the smaller."""
    if len(J) < w.size:
        return FactorForm(space, w, J, np.asarray(h))
    H = J.T @ J
    H.flat[:: w.size + 1] += h
    return MatrixForm(space, w, H)


class FactorForm(Form):
    """With m rows in J, a solve costs O(m²d), and another with a new scalar shift O(md + m³)."""

    def __init__(self, space: Space, w: Array, J: Array, h: Array) -> None:
        super().__init__(space, w)
        self.J, self.h = J, h

    def apply(self, v: Array) -> Array:
        return self.h * v + (self.J @ v) @ self.J

    def diagonal(self) -> Array:
        return self.h + np.einsum("ij,ij->j", self.J, self.J)

    def matrix(self) -> Array:
        require_dense_fits(self.w.size)
        return self.J.T @ self.J + np.diag(np.broadcast_to(self.h, self.w.shape))

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        D = self.h + shift
        if D.min() == 0:  # J must make up for it, on the tangent space at least
            unheld = np.count_nonzero(np.broadcast_to(D, self.w.shape) == 0)
            if unheld - (self.w.size - self.space.frame(self.w).dim) > len(self.J):
                require_finite(self.diagonal(), self.w)
                refuse_singular(self.w)
            return MatrixForm(self.space, self.w, self.matrix()).inverse(shift)
        require_positive(D, self.w)
        return partial(self.space.restricted, self._woodbury(D), self.w)

    def shortest(self, g: Array, rcond: float) -> Array:
        if self.h.any():
            return self.inverse()(g) if self._is_regular(rcond) else super().shortest(g, rcond)
        require_finite(self.J, self.w)
        rows = np.array([self.space.tangent(row, self.w) for row in self.J])
        _, values, V = svd(rows, full_matrices=False, check_finite=False)
        kept = values**2 > rcond * values[0] ** 2
        return V[kept] @ g / values[kept] ** 2 @ V[kept]

    def require_semidefinite(self) -> None:
        require_finite(self.J, self.w)
        DiagonalForm(self.space, self.w, self.h).require_semidefinite()

    def _is_regular(self, rcond: float) -> bool:
        return self.w.size > SMALL and self.h.min() > rcond * self.diagonal().sum()

    @cached_property
    def _gram(self) -> Array:
        return self.J @ self.J.T

    def _woodbury(self, D: Array) -> LinearMap:
        J, root = self.J, np.sqrt(D)
        gram = self._gram / D if D.ndim == 0 else (scaled := J / root) @ scaled.T
        require_finite(gram, self.w)
        if (excess := gram.trace()) > ORTHOGONAL:
            _, values, V = svd(J / root, full_matrices=False, check_finite=False)
            return lambda g: _orthogonal_solve(V, values, g / root) / root
        factor = cho_factor(gram + np.eye(len(J)), check_finite=False)

        def once(g: Array) -> Array:
            return (g - cho_solve(factor, J @ (g / D), check_finite=False) @ J) / D

        def refined(g: Array) -> Array:
            v = once(g)
            return v + once(g - D * v - (J @ v) @ J)

        return refined if excess > REFINED else once


def _orthogonal_solve(V: Array, values: Array, g: Array) -> Array:
    """(I + Vᵀ diag(values²) V)⁻¹g. The part outside the rows of V is projected out twice."""
    along = V @ g
    across = g - along @ V
    return across + (along / (1 + values**2) - V @ across) @ V
