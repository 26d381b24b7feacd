"""The Euclidean ball."""

import math
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array, Shape, dot, floats, number
from geomirror.domains.base import ROUNDING, Domain


class Ball(Domain):
    """The set ‖w‖ ≤ radius. Stationarity is the gap ⟨g, w⟩ + radius·‖g‖."""

    def __init__(self, radius: float = 1) -> None:
        self.radius = number(radius, "radius", above=0)

    def contains(self, w: ArrayLike) -> bool:
        return bool(norm(floats(w)) <= self.radius * (1 + ROUNDING))

    def project(self, w: ArrayLike) -> Array:
        w = floats(w)
        length = norm(w)
        return w if length <= self.radius else w * (self.radius / length)

    def stationarity(self, w: ArrayLike, gradient: ArrayLike) -> float:
        g = floats(gradient)
        return max(dot(g, floats(w)) + self.radius * float(norm(g)), 0.0)

    def _extent(self) -> tuple[Any, Any]:
        return -self.radius, self.radius

    def _center(self, shape: Shape) -> Array:
        return np.zeros(shape)

    def _room(self, w: Array) -> Array:
        return (self.radius - np.sqrt(w @ w)) * np.ones(w.shape)

    def _reach(self, w: Array, v: Array) -> float:
        a, b, c = dot(v, v), dot(w, v), max(self.radius**2 - dot(w, w), 0.0)
        if a == 0:
            return math.inf
        root = math.sqrt(b * b + a * c)
        return c / (root + b) if b > 0 else (root - b) / a

    def _constrained_step(self, w: Array, step: Array, root: Array) -> Array:
        if self.contains(w + step):
            return step
        values, vectors = np.linalg.eigh(root.T @ root)
        pull = values * (vectors.T @ (w + step))
        multiplier = brentq(
            lambda m: norm(pull / (values + m)) - self.radius,
            0.0,
            norm(pull) / self.radius,
            xtol=EPS * values[0],
        )
        return vectors @ (pull / (values + multiplier)) - w

    def _objection(self, w: Array) -> str:
        return f"its norm is {norm(w):.10g}. Scale it to {self.radius:g} or less."

    def __repr__(self) -> str:
        return f"Ball({self.radius:g})"
