"""The Euclidean ball."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array, dot, number, two_norm
from geomirror.domains.base import Domain
from geomirror.domains.space import ROUNDING, Conditions, Space, soft_threshold
from geomirror.points import Layout


class Ball(Domain):
    """The set ‖w‖ ≤ radius. Stationarity is the gap ⟨g, w⟩ + radius·‖g‖.

    Parameters
    ----------
    radius
        A positive number. The centre is the origin.
    """

    def __init__(self, radius: float = 1) -> None:
        self.radius = number(radius, "radius", above=0)

    def __space__(self, layout: Layout) -> Space:
        return BallSpace(self, layout)

    def __repr__(self) -> str:
        return f"Ball({self.radius:g})"


class BallSpace(Space):
    def __init__(self, domain: Ball, layout: Layout) -> None:
        super().__init__(domain, layout)
        self.radius = domain.radius

    def contains(self, w: Array) -> bool:
        return bool(norm(w) <= self.radius * (1 + ROUNDING))

    def project(self, w: Array) -> Array:
        length = norm(w)
        return w if length <= self.radius else w * (self.radius / length)

    def stationarity(self, w: Array, g: Array) -> float:
        return max(dot(g, w) + self.radius * two_norm(g), 0.0)

    def objection(self, w: Array) -> str:
        return f"its norm is {norm(w):.10g}. Scale it to {self.radius:g} or less."

    def extent(self) -> tuple[Any, Any]:
        return -self.radius, self.radius

    def room(self, w: Array) -> Array:
        return (self.radius - np.sqrt(w @ w)) * np.ones(self.size)

    def interior(self, w: Array) -> bool:
        return math.sqrt(dot(w, w)) < self.radius

    def reach(self, w: Array, v: Array) -> float:
        a, b, c = dot(v, v), dot(w, v), max(self.radius**2 - dot(w, w), 0.0)
        if a == 0:
            return math.inf
        root = math.sqrt(b * b + a * c)
        return c / (root + b) if b > 0 else (root - b) / a

    def constrained_step(self, w: Array, step: Array, root: Callable[[], Array]) -> Array:
        if self.contains(w + step):
            return step
        values, vectors = np.linalg.eigh((R := root()).T @ R)
        pull = values * (vectors.T @ (w + step))
        multiplier = brentq(
            lambda m: norm(pull / (values + m)) - self.radius,
            0.0,
            norm(pull) / self.radius,
            xtol=EPS * values[0],
        )
        return vectors @ (pull / (values + multiplier)) - w

    def conditions(self) -> Conditions:
        return super().conditions()._replace(radius=self.radius)

    def shrink(self, z: Array, amount: Array) -> Array:
        return soft_threshold(z, amount)
