"""Symmetric matrices with no negative eigenvalue."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import eigh, eigvalsh

from geomirror.arrays import EPS, Array, all_finite, dot, largest
from geomirror.domains.base import Dim, Domain
from geomirror.domains.frame import Frame
from geomirror.domains.simplex import onto_simplex
from geomirror.domains.space import DRIFT, ROUNDING, TYPING, Conditions, Space
from geomirror.errors import ShapeError
from geomirror.points import Layout, Leaf, Point, layout_of


class PositiveDefinite(Domain):
    """The cone of positive definite matrices, with its edge; or those of them with trace 1.

    Points are n × n arrays, and gradients are symmetrized. Stationarity is the larger of
    −λ_min(G) and the entries of |XG| on the cone, and the gap ⟨G, X⟩ − λ_min(G) with unit trace.

    Parameters
    ----------
    unit_trace
        Whether the trace is held at 1, as for density matrices.
    """

    def __init__(self, unit_trace: bool = False) -> None:
        self.unit_trace = bool(unit_trace)

    def __space__(self, layout: Layout) -> Space:
        if layout != Leaf((math.isqrt(layout.size),) * 2):
            raise ShapeError(f"the points of {self} are square matrices.")
        return (DensitySpace if self.unit_trace else ConeSpace)(self, layout)

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        layout = layout_of(point, name)
        return Leaf((1, 1)) if start and layout.size == 1 else layout

    def __sized__(self, dim: Dim) -> Layout:
        return super().__sized__(dim if isinstance(dim, list | tuple | Layout) else (dim, dim))

    def __repr__(self) -> str:
        return f"PositiveDefinite({'unit_trace=True' * self.unit_trace})"


class ConeSpace(Space):
    chart_name = "of the upper triangle, row by row"

    def __init__(self, domain: Domain, layout: Layout) -> None:
        super().__init__(domain, layout)
        self.n = math.isqrt(self.size)
        self.square = layout.restore

    def contains(self, w: Array) -> bool:
        return all_finite(w) and not self.objection(w)

    def project(self, w: Array) -> Array:
        if not all_finite(w):
            return w
        values, vectors = eigh(self.square(self.symmetrized(w)))
        return compose(self._project_spectrum(values), vectors)

    def _project_spectrum(self, values: Array) -> Array:
        return values.clip(0)

    def stationarity(self, w: Array, g: Array) -> float:
        return max(largest(self.square(w) @ self.square(g)), -float(eigvalsh(self.square(g))[0]))

    def objection(self, w: Array) -> str:
        if self._asymmetry(w) > ROUNDING * largest(w):
            return "it is not symmetric. Use (x + x.T) / 2."
        values = eigvalsh(self.square(w))
        if values[0] < -ROUNDING * values[-1]:
            return f"it has eigenvalue {values[0]:.6g}, and none may be negative."
        return ""

    @cached_property
    def center(self) -> Array:
        return self.rebalanced(np.eye(self.n).ravel())

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        # The size varies widely, and the condition number only as far as keeps digits.
        logs = np.clip(scale * rng.standard_normal(self.n), -3, 3)
        logs += np.clip(scale * rng.normal(), -9, 9)
        vectors = np.linalg.qr(rng.standard_normal((self.n, self.n)))[0]
        return self.rebalanced(compose(np.exp(logs), vectors))

    def tidy(self, w: Array) -> Array:
        return self.symmetrized(w) if self._asymmetry(w) <= TYPING * largest(w) else w

    def room(self, w: Array) -> Array:
        return np.full(self.size, eigvalsh(self.square(w))[0] if all_finite(w) else -math.inf)

    def reach(self, w: Array, v: Array) -> float:
        values, vectors = eigh(self.square(w))
        whitener = vectors / np.sqrt(np.maximum(values, EPS**2 * values[-1] + 1e-300))
        fall = -eigvalsh(whitener.T @ self.square(v) @ whitener)[0]
        return 1 / fall if fall > 0 else math.inf

    def conditions(self) -> Conditions:
        return Conditions(order=self.n)

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return self.symmetrized(v)

    def chart_indices(self) -> Any:
        return np.arange(self.frame(self.center).dim)

    @cached_property
    def folding(self) -> Frame:
        return Frame.paired(self.size, *self._triangle())

    def symmetrized(self, g: Any) -> Any:
        return (g + g[self._transposed]) / 2

    @cached_property
    def _transposed(self) -> Any:
        return self.square(np.arange(self.size)).T.ravel()

    def _triangle(self) -> tuple[Any, Any, Array]:
        """Each entry of the upper triangle, its mirror image, and 1 where they differ."""
        rows, columns = np.triu_indices(self.n)
        return rows * self.n + columns, columns * self.n + rows, 1.0 * (rows != columns)

    def _asymmetry(self, w: Array) -> float:
        return largest(w - w[self._transposed])


class DensitySpace(ConeSpace):
    chart_name = "of the upper triangle, row by row, less its last entry"

    def _project_spectrum(self, values: Array) -> Array:
        return onto_simplex(values)

    def stationarity(self, w: Array, g: Array) -> float:
        return max(dot(g, w) - float(eigvalsh(self.square(g))[0]), 0.0)

    def objection(self, w: Array) -> str:
        if (fault := super().objection(w)) or abs(self._trace(w) - 1) <= DRIFT:
            return fault
        return f"its trace is {self._trace(w):.10g}, not 1. Divide it by its trace."

    def tidy(self, w: Array) -> Array:
        w = super().tidy(w)
        return self.rebalanced(w) if 1e-14 < abs(self._trace(w) - 1) <= TYPING else w

    def rebalanced(self, w: Array) -> Array:
        return w / self._trace(w)

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return self.symmetrized(v) - self._trace(v) * self.center

    def frame(self, w: Array) -> Frame:
        free, partner, sign = self._triangle()
        partner[sign == 0], sign[sign == 0] = free[-1], -1.0  # the last entry keeps the trace
        return Frame.paired(self.size, free[:-1], partner[:-1], sign[:-1])

    def normals(self, w: Array) -> Array:
        return np.eye(self.n).reshape(1, -1)

    def level(self, w: Array, g: Array) -> Array:
        return g - dot(g, w) * self.normals(w)[0]

    def _trace(self, w: Array) -> float:
        return float(w[:: self.n + 1].sum())


def symmetric(matrix: Array) -> Array:
    """The symmetric part."""
    return (matrix + matrix.T) / 2


def compose(values: Array, vectors: Array) -> Array:
    """The vector of the symmetric matrix with these eigenvalues and eigenvectors."""
    return symmetric((vectors * values) @ vectors.T).ravel()
