"""Probability vectors."""

from functools import cached_property
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, dot
from geomirror.domains.base import Domain
from geomirror.domains.frame import Frame
from geomirror.domains.orthant import OrthantSpace
from geomirror.domains.space import DRIFT, TYPING, Conditions, Space
from geomirror.points import Layout


class Simplex(Domain):
    """The set w ≥ 0, Σw = 1. Stationarity is the gap ⟨g, w⟩ − minᵢ gᵢ.

    Examples
    --------
    >>> Simplex().project([1.0, 0.5, -1.0])
    array([0.75, 0.25, 0.  ])
    """

    def __space__(self, layout: Layout) -> Space:
        return SimplexSpace(self, layout)


class SimplexSpace(OrthantSpace):
    name = "simplex"
    chart_name = "that drops the last coordinate"

    def contains(self, w: Array) -> bool:
        return bool(w.min() >= 0 and abs(w.sum() - 1) <= DRIFT)

    def project(self, w: Array) -> Array:
        return onto_simplex(w)

    def stationarity(self, w: Array, g: Array) -> float:
        return dot(g - g.min(), w)

    def objection(self, w: Array) -> str:
        if w.min() < 0:
            return super().objection(w)
        return f"its entries sum to {w.sum():.10g}, not 1. Divide it by its sum."

    @cached_property
    def center(self) -> Array:
        return np.full(self.size, 1 / self.size)

    def extent(self) -> tuple[Any, Any]:
        return 0, 1

    def sample(self, rng: np.random.Generator, scale: float) -> Array:
        weights = super().sample(rng, scale)
        return self.rebalanced(weights + 1e-6 * weights.max())

    def tidy(self, w: Array) -> Array:
        return self.rebalanced(w) if 1e-14 < abs(w.sum() - 1) <= TYPING else w

    def nudged(self, w: Array) -> Array:
        return super().nudged(w if w.max() < 1 else np.minimum(w, 1 - EPS))

    def conditions(self) -> Conditions:
        return super().conditions()._replace(faces=list(zip(*self.faces(), strict=True)))

    def rebalanced(self, w: Array) -> Array:
        return w / w.sum()

    def exponential(self, logs: Array) -> tuple[Array, Array]:
        x = np.exp(logs)
        total = x.sum()
        if not 1e-3 < total < 1e100:  # a step seldom goes so far that this needs a shift
            logs -= logs.max()
            total = np.exp(logs, out=x).sum()
        x /= total
        logs -= np.log(total)
        return x, logs

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return v - v.mean()

    def frame(self, w: Array) -> Frame:
        # Drop the largest coordinate, and among equals the last.
        dropped = w.size - 1 - int(w[::-1].argmax())
        return Frame.paired(w.size, np.delete(np.arange(w.size), dropped), dropped, -1.0)

    def normals(self, w: Array) -> Array:
        return np.ones((1, self.size))

    def level(self, w: Array, g: Array) -> Array:
        return g - g @ w


def onto_simplex(w: Array) -> Array:
    """The nearest probability vector."""
    w = w - w.max()
    shifts = (np.cumsum(np.sort(w)[::-1]) - 1) / np.arange(1, len(w) + 1)
    return np.maximum(w - shifts.max(), 0.0)
