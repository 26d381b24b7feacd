"""A basis of a domain's tangent space."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geomirror.arrays import Array

# Up to this size a dense basis is quicker to build and to apply.
DENSE_SIZE = 100


@dataclass(frozen=True)
class Frame:
    """A basis B whose rows `free` are the identity; `basis` is None where that is all of it.

    Its coordinates are a chart: on the simplex, one that drops a coordinate.
    """

    size: int
    free: NDArray[np.intp]
    basis: Any = None

    @classmethod
    def full(cls, size: int) -> "Frame":
        """The standard basis."""
        return cls(size, np.arange(size))

    @classmethod
    def paired(cls, size: int, free: Any, partner: Any, sign: Any) -> "Frame":
        """The basis bⱼ = e[free[j]] + sign[j]·e[partner[j]]."""
        j = np.arange(len(free))
        if size <= DENSE_SIZE:
            basis = np.zeros((size, len(j)))
            basis[partner, j] = sign
            basis[free, j] = 1.0
            return cls(size, free, basis)
        entries = np.append(np.ones(len(j)), np.broadcast_to(sign, len(j)))
        places = np.append(free, np.broadcast_to(partner, len(j))), np.tile(j, 2)
        return cls(size, free, sparse.csc_array((entries, places), (size, len(j))))

    @property
    def dim(self) -> int:
        """The dimension of the tangent space."""
        return len(self.free)

    def restrict(self, g: Any) -> Any:
        """Bᵀg, along the first axis."""
        return g if self.basis is None else self.basis.T @ g

    def extend(self, coordinates: Array) -> Array:
        """Bc: the tangent vector with these coordinates."""
        return coordinates if self.basis is None else self.basis @ coordinates

    def reduce(self, matrix: Any) -> Any:
        """BᵀHB: a metric in this chart. A sparse one stays sparse."""
        if self.basis is None:
            return matrix
        B = sparse.csc_array(self.basis) if sparse.issparse(matrix) else self.basis
        return B.T @ matrix @ B

    def vector(self, j: int) -> Array:
        """The basis vector bⱼ."""
        return self.extend(np.eye(1, self.dim, j)[0])

    def __iter__(self) -> Iterator[Array]:
        return map(self.vector, range(self.dim))
