"""What the curved sets share: each is a smooth surface without an edge, given by equalities."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from geomirror.arrays import Array, all_finite, largest
from geomirror.domains.base import Domain
from geomirror.domains.charts import Chart, ProjectedChart
from geomirror.domains.frame import DENSE_SIZE, Frame
from geomirror.domains.reals import REALS
from geomirror.domains.space import DRIFT, TYPING, Space, curved_error
from geomirror.errors import ArgumentError
from geomirror.points import Layout


class Curved(Domain):
    """A domain that no straight line stays in."""


def is_flat(domain: Domain) -> bool:
    """Whether no piece of `domain` is curved."""
    return not any(isinstance(piece, Curved) for piece in domain.__pieces__())


def require_flat(domain: Domain, user: str) -> None:
    """`Space.require_flat`, for when the size of the points is not yet known."""
    if not is_flat(domain):
        raise curved_error(domain, user)


class CurvedSpace(Space):
    """A move along the tangent space ends at the nearest point of the set."""

    def __init__(self, domain: Any, layout: Layout) -> None:
        super().__init__(domain, layout)
        self._framed: tuple[Array, Frame] | None = None

    @abstractmethod
    def defect(self, w: Array) -> float:
        """By how much `w` misses the equalities, relative to the size of their terms."""

    @abstractmethod
    def nearest(self, w: Array) -> Array:
        """`project`, for a finite `w`."""

    @abstractmethod
    def level(self, w: Array, g: Array) -> Array:
        """The orthogonal projection of `g` on the tangent space at `w`."""

    @abstractmethod
    def normals(self, w: Array) -> Any:
        """Independent rows, dense or sparse, that span the normal space at `w`."""

    @abstractmethod
    def bend(self, w: Array, v: Array, g: Array) -> Array:
        """Ċᵀμ, where C is `normals` and Cᵀμ the normal part of `g`."""

    @cached_property
    def hull(self) -> Space:
        return REALS.__space__(self.layout)

    def contains(self, w: Array) -> bool:
        return all_finite(w) and self.defect(w) <= DRIFT

    def project(self, w: Array) -> Array:
        return self.nearest(w) if all_finite(w) else np.full(self.size, math.nan)

    def tidy(self, w: Array) -> Array:
        return self.project(w) if self.defect(w) <= TYPING else w

    def stationarity(self, w: Array, g: Array) -> float:
        return largest(self.level(w, g))

    @cached_property
    def center(self) -> Array:
        return self.project(np.zeros(self.size))

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        return self.project(scale * rng.standard_normal(self.size))

    def room(self, w: Array) -> Array:
        return np.full(self.size, math.inf)

    def reach(self, w: Array, v: Array) -> float:
        return math.inf

    def nudged(self, w: Array) -> Array:
        return w

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        if at is None:
            raise ArgumentError(f"{self} is curved, so its tangent space needs a point; pass at=.")
        return self.level(at, v)

    def retract(self, w: Array, move: Array) -> Array:
        return self.project(w + move)

    def frame(self, w: Array) -> Frame:
        if self._framed is None or not np.array_equal(self._framed[0], w):
            self._framed = w.copy(), _null_frame(self.normals(w))
        return self._framed[1]

    def chart(self, w: Array) -> Chart:
        return ProjectedChart(self, w, self.project)


def _null_frame(normals: Any) -> Frame:
    """The null space of these rows, with the coordinates that they fix best eliminated."""
    C = normals.toarray() if sparse.issparse(normals) else normals
    rank, size = C.shape
    R, order = linalg.qr(C, mode="r", pivoting=True, check_finite=False)
    free = np.sort(order[rank:]).astype(np.intp)
    rest = R[:, rank + np.argsort(order[rank:])]
    fixed = -linalg.solve_triangular(R[:, :rank], rest, check_finite=False)
    rows = np.argsort(np.append(order[:rank], free))
    if size <= DENSE_SIZE:
        return Frame(size, free, np.vstack([fixed, np.eye(len(free))])[rows])
    stacked = sparse.vstack([sparse.csr_array(fixed), sparse.identity(len(free))], format="csr")
    return Frame(size, free, sparse.csc_array(stacked[rows]))
