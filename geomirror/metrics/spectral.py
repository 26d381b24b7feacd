"""Metrics on positive definite matrices that are diagonal in the eigenvectors of the point."""

import math
from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from scipy.special import exprel

from geomirror.arrays import EPS, Array
from geomirror.domains.positive_definite import symmetric
from geomirror.domains.space import LinearMap, Space
from geomirror.linalg.forms import Form
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class Spectral(Geometry):
    """With X = QΛQᵀ, H⁻¹G = Q(M ∘ QᵀGQ)Qᵀ for a table M of the eigenvalues. That costs O(n³)."""

    @abstractmethod
    def mobility(self, a: Array, b: Array) -> Array:
        """M, from a column and a row of the eigenvalues."""

    @counted
    def form(self, w: Array) -> "SpectralForm":
        return SpectralForm(self.space, w, *self._table(w))

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return self.form(w).apply(v)

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self.form(w).inverse()(g)

    def formula(self, w: Any) -> Array:
        M, Q = self._table(w)
        basis = np.kron(Q, Q)
        return basis / M.ravel() @ basis.T

    def _table(self, w: Array) -> tuple[Array, Array]:
        values, vectors = spectrum(w)
        return self.mobility(values[:, None], values), vectors


class SpectralForm(Form):
    def __init__(self, space: Space, w: Array, M: Array, Q: Array) -> None:
        super().__init__(space, w)
        self.M, self.Q = M, Q

    def apply(self, v: Array) -> Array:
        return self._scaled(1 / self.M, v)

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        if np.ndim(shift):
            return super().inverse(shift)
        table = self.M / (1 + shift * self.M)
        return partial(self.space.restricted, partial(self._scaled, table), self.w)

    def _scaled(self, table: Array, v: Array) -> Array:
        return symmetric(self.Q @ (self.Q.T @ square(v) @ self.Q * table) @ self.Q.T).ravel()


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
