"""Vectors with no negative entry."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import SMALLEST_WEIGHT, Array, Shape, floats, largest
from geomirror.domains.base import Domain, first_zero


class Nonnegative(Domain):
    """What the orthant and the simplex share: their inequalities are w ≥ 0."""

    _nonnegative = True

    def _sample(self, dim: int, rng: np.random.Generator, scale: float) -> Array:
        return np.exp(np.clip(scale * rng.standard_normal(dim), -14, 14))

    def _room(self, w: Array) -> Array:
        return w

    def _inside(self, w: Array) -> Array:
        return w if w.all() else np.where(w == 0, SMALLEST_WEIGHT, w)

    def _reach(self, w: Array, v: Array) -> float:
        return first_zero(w, v)

    def _faces(self, size: int) -> tuple[Array, Array]:
        return -np.eye(size), np.zeros(size)

    def _objection(self, w: Array) -> str:
        i = int(w.argmin())
        return f"entry {i} is {w[i]:g}, and none may be negative."


class Orthant(Nonnegative):
    """The cone w ≥ 0. Stationarity is the largest of −gᵢ and |wᵢgᵢ|."""

    def contains(self, w: ArrayLike) -> bool:
        w = floats(w)
        return bool(w.min() >= 0 and w.max() < math.inf)

    def project(self, w: ArrayLike) -> Array:
        return np.maximum(floats(w), 0.0)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        g = floats(gradient)
        return max(largest(floats(w) * g), -float(g.min()))

    def _extent(self) -> tuple[Any, Any]:
        return 0, math.inf

    def _center(self, shape: Shape) -> Array:
        return np.ones(shape)
