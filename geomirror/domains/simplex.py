"""Probability vectors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, Array, Shape, dot, floats
from geomirror.domains.frame import Frame
from geomirror.domains.orthant import Nonnegative

# How far rounding may move the sum over a long run.
DRIFT = 1e-9


class Simplex(Nonnegative):
    """The set w ≥ 0, Σw = 1. Stationarity is the gap ⟨g, w⟩ − minᵢ gᵢ.

    Examples
    --------
    >>> Simplex().project([1.0, 0.5, -1.0])
    array([0.75, 0.25, 0.  ])
    """

    _chart_name = "that drops the last coordinate"

    def contains(self, w: ArrayLike) -> bool:
        w = floats(w)
        return bool(w.min() >= 0 and abs(w.sum() - 1) <= DRIFT)

    def project(self, w: ArrayLike) -> Array:
        w = floats(w)
        w = w - w.max()
        ranked = np.sort(w)[::-1]
        shifts = (np.cumsum(ranked) - 1) / np.arange(1, len(w) + 1)
        return np.maximum(w - shifts.max(), 0.0)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        g = floats(gradient)
        return dot(g - g.min(), floats(w))

    def tangent(self, v: ArrayLike) -> Array:
        v = floats(v, "v")
        return v - v.mean()

    def _sample(self, dim: int, rng: np.random.Generator, scale: float) -> Array:
        weights = super()._sample(dim, rng, scale)
        weights += 1e-6 * weights.max()
        return weights / weights.sum()

    def _extent(self) -> tuple[Any, Any]:
        return 0, 1

    def _center(self, shape: Shape) -> Array:
        return np.full(shape, 1 / shape[0])

    def _inside(self, w: Array) -> Array:
        return super()._inside(w if w.max() < 1 else np.minimum(w, 1 - EPS))

    def _normal(self, w: Array) -> Array:
        return np.ones(w.shape)

    def _frame(self, w: Array) -> Frame:
        # Drop the largest coordinate, and among equals the last.
        dropped = w.size - 1 - int(w[::-1].argmax())
        free = np.delete(np.arange(w.size), dropped)
        return Frame(w.size, free, np.full_like(free, dropped), np.full(len(free), -1.0))

    def _objection(self, w: Array) -> str:
        if w.min() < 0:
            return super()._objection(w)
        return f"its entries sum to {w.sum():.10g}, not 1. Divide it by its sum."
