"""Symmetric matrices with no negative eigenvalue."""

import math

import numpy as np
from numpy.linalg import eigh, eigvalsh
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, Array, Shape, all_finite, dot, floats, largest
from geomirror.domains.base import ROUNDING, TYPING, Domain
from geomirror.domains.frame import Frame
from geomirror.domains.simplex import DRIFT, Simplex


class PositiveDefinite(Domain):
    """The cone of positive definite matrices, with its edge; or those of them with trace 1.

    Points are n × n arrays, and gradients are symmetrized. Stationarity is the larger of
    −λ_min(G) and the entries of |XG| on the cone, and the gap ⟨G, X⟩ − λ_min(G) with unit trace.
    """

    _ndim = 2
    _has_faces = False
    _chart_name = "of the upper triangle, row by row, less its last entry if the trace is 1"

    def __init__(self, unit_trace: bool = False) -> None:
        self.unit_trace = bool(unit_trace)

    def contains(self, w: ArrayLike) -> bool:
        w = floats(w)
        return w.ndim == 2 and len(w) == len(w.T) and all_finite(w) and not self._objection(w)

    def project(self, w: ArrayLike) -> Array:
        w = floats(w)
        if not all_finite(w):
            return w
        values, vectors = eigh(symmetric(w))
        return compose(Simplex().project(values) if self.unit_trace else values.clip(0), vectors)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        w, G = floats(w), symmetric(floats(gradient))
        least = float(eigvalsh(G)[0])
        return max(dot(G, w) - least, 0.0) if self.unit_trace else max(largest(w @ G), -least)

    def tangent(self, v: ArrayLike) -> Array:
        v = symmetric(floats(v, "v"))
        return v - np.trace(v) / len(v) * np.eye(len(v)) if self.unit_trace else v

    def _sample(self, dim: int, rng: np.random.Generator, scale: float) -> Array:
        # The size varies widely, and the condition number only as far as keeps digits.
        logs = np.clip(scale * rng.standard_normal(dim), -3, 3) + np.clip(
            scale * rng.normal(), -9, 9
        )
        w = compose(np.exp(logs), np.linalg.qr(rng.standard_normal((dim, dim)))[0])
        return w / np.trace(w) if self.unit_trace else w

    def _center(self, shape: Shape) -> Array:
        return np.eye(shape[0]) / (shape[0] if self.unit_trace else 1)

    def _room(self, w: Array) -> Array:
        return np.full(w.shape, eigvalsh(w)[0] if all_finite(w) else -math.inf)

    def _reach(self, w: Array, v: Array) -> float:
        values, vectors = eigh(w)
        whitener = vectors / np.sqrt(np.maximum(values, EPS**2 * values[-1] + 1e-300))
        fall = -eigvalsh(whitener.T @ v @ whitener)[0]
        return 1 / fall if fall > 0 else math.inf

    def _normal(self, w: Array) -> Array | None:
        return np.eye(len(w)) if self.unit_trace else None

    def _symmetrized(self, g: Array) -> Array:
        return symmetric(g)

    def _frame(self, w: Array) -> Frame:
        n = len(w)
        rows, columns = np.triu_indices(n)
        free, partner, sign = rows * n + columns, columns * n + rows, 1.0 * (rows != columns)
        if self.unit_trace:  # the last diagonal entry makes up for the others
            partner[rows == columns], sign[rows == columns] = free[-1], -1.0
            free, partner, sign = free[:-1], partner[:-1], sign[:-1]
        return Frame(n * n, free, partner, sign)

    def _tidy(self, w: Array) -> Array:
        return super()._tidy(symmetric(w) if largest(w - w.T) <= TYPING * largest(w) else w)

    def _objection(self, w: Array) -> str:
        if largest(w - w.T) > ROUNDING * largest(w):
            return "it is not symmetric. Use (x + x.T) / 2."
        values = eigvalsh(w)
        if values[0] < -ROUNDING * values[-1]:
            return f"it has eigenvalue {values[0]:.6g}, and none may be negative."
        if self.unit_trace and abs(np.trace(w) - 1) > DRIFT:
            return f"its trace is {np.trace(w):.10g}, not 1. Divide it by its trace."
        return ""

    def __repr__(self) -> str:
        return f"PositiveDefinite({'unit_trace=True' * self.unit_trace})"


def symmetric(matrix: Array) -> Array:
    """The symmetric part."""
    return (matrix + matrix.T) / 2


def compose(values: Array, vectors: Array) -> Array:
    """The symmetric matrix with these eigenvalues and eigenvectors."""
    return symmetric((vectors * values) @ vectors.T)
