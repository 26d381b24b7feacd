"""Metrics on positive definite matrices that are diagonal in the eigenvectors of the point."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import exprel

from geomirror.arrays import EPS, Array
from geomirror.domains.positive_definite import symmetric
from geomirror.metrics.geometry import Geometry


class Spectral(Geometry):
    """With X = QΛQᵀ, H⁻¹G = Q(M ∘ QᵀGQ)Qᵀ for a table M of the eigenvalues. That costs O(n³)."""

    @abstractmethod
    def mobility(self, a: Array, b: Array) -> Array:
        """M, from a column and a row of the eigenvalues."""

    def apply(self, w: Array, v: Array) -> Array:
        M, Q = self._table(w)
        return symmetric(Q @ (Q.T @ square(v) @ Q / M) @ Q.T).ravel()

    def solve(self, w: Array, g: Array) -> Array:
        M, Q = self._table(w)
        inverse = lambda r: symmetric(Q @ (Q.T @ square(r) @ Q * M) @ Q.T).ravel()
        return self.space.restricted(inverse, w, g)

    def formula(self, w: Any) -> Array:
        M, Q = self._table(w)
        basis = np.kron(Q, Q)
        return basis / M.ravel() @ basis.T

    def _table(self, w: Array) -> tuple[Array, Array]:
        values, vectors = spectrum(w)
        return self.mobility(values[:, None], values), vectors


def square(w: Array) -> Array:
    """The matrix of a vector."""
    return w.reshape(math.isqrt(w.size), -1)


def spectrum(w: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors, with eigenvalues that rounding made negative just above 0."""
    values, vectors = np.linalg.eigh(square(w))
    rounded = (values <= 0) & (values >= -1e3 * EPS * values[-1])
    return np.where(rounded, EPS**2 * values[-1], values), vectors


def logarithmic_mean(a: Array, b: Array) -> Array:
    """(a − b)/(log a − log b), which is a where they are equal."""
    return np.maximum(a, b) * exprel(-np.abs(np.log(a / b)))
