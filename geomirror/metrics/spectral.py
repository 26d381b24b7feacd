"""Metrics on positive definite matrices that are diagonal in the eigenvectors of the point."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from geomirror.arrays import EPS, Array, floats
from geomirror.domains.positive_definite import symmetric
from geomirror.metrics.base import Metric, point_and_vector
from geomirror.numerics.matrices import require_dense_fits
from geomirror.numerics.solvers import on_tangent_space


class Spectral(Metric):
    """With X = QΛQᵀ, H⁻¹G = Q(M ∘ QᵀGQ)Qᵀ for a table M of the eigenvalues. That costs O(n³)."""

    @abstractmethod
    def _mobility(self, a: Array, b: Array) -> Array:
        """M, from a column and a row of the eigenvalues."""

    def matrix(self, w: ArrayLike) -> Array:
        return self._formula(floats(w))

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        M, Q = self._table(w)
        return symmetric(Q @ (Q.T @ v @ Q / M) @ Q.T)

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        M, Q = self._table(w)
        return on_tangent_space(lambda r: symmetric(Q @ (Q.T @ r @ Q * M) @ Q.T), w, g, self.domain)

    def _formula(self, w: Any) -> Array:
        require_dense_fits(w.size)
        M, Q = self._table(w)
        basis = np.kron(Q, Q)
        return basis / M.ravel() @ basis.T

    def _table(self, w: Array) -> tuple[Array, Array]:
        values, vectors = spectrum(w)
        return self._mobility(values[:, None], values), vectors


def spectrum(w: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors, with eigenvalues that rounding made negative just above 0."""
    values, vectors = np.linalg.eigh(w)
    rounded = (values <= 0) & (values >= -1e3 * EPS * values[-1])
    return np.where(rounded, EPS**2 * values[-1], values), vectors


def logarithmic_mean(a: Array, b: Array) -> Array:
    """(a − b)/(log a − log b), which is a where they are equal."""
    return np.maximum(a, b) * exprel(-np.abs(np.log(a / b)))
