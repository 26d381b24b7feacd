"""A basis of a domain's tangent space."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geomirror.arrays import Array


@dataclass(frozen=True)
class Frame:
    """The basis bⱼ = e[free[j]] + sign[j]·e[partner[j]], on flattened points.

    Its coordinates are a chart: on the simplex, the one that drops the partner coordinate.
    """

    size: int
    free: NDArray[np.intp]
    partner: NDArray[np.intp]
    sign: Array

    @classmethod
    def full(cls, size: int) -> "Frame":
        """The standard basis."""
        every = np.arange(size)
        return cls(size, every, every, np.zeros(size))

    @property
    def dim(self) -> int:
        """The dimension of the tangent space."""
        return len(self.free)

    def restrict(self, g: Array) -> Array:
        """Bᵀg, along the first axis."""
        if self.dim == self.size:
            return g
        return g[self.free] + (self.sign * g[self.partner].T).T

    def extend(self, coordinates: Array) -> Array:
        """Bc: the flattened tangent vector with these coordinates."""
        if self.dim == self.size:
            return coordinates
        vector = np.bincount(self.partner, self.sign * coordinates, self.size).astype(float)
        vector[self.free] += coordinates
        return vector

    def reduce(self, matrix: Array) -> Array:
        """BᵀHB: a metric in this chart."""
        return self.restrict(self.restrict(matrix).T).T

    def reduce_sparse(self, matrix: Any) -> Any:
        """`reduce` for a sparse metric, which stays sparse."""
        identity = sparse.eye_array(self.size, format="csc")
        basis = identity[:, self.free] + identity[:, self.partner] @ sparse.diags_array(self.sign)
        return basis.T @ sparse.csc_array(matrix) @ basis

    def vector(self, j: int) -> Array:
        """The basis vector bⱼ."""
        vector = np.zeros(self.size)
        vector[self.partner[j]] = self.sign[j]
        vector[self.free[j]] = 1.0
        return vector

    def __iter__(self) -> Iterator[Array]:
        return map(self.vector, range(self.dim))
