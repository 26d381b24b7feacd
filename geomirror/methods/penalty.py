"""An L1 penalty on the vectors of one space."""

from typing import Any

import numpy as np

from geomirror.arrays import Array, dot
from geomirror.domains.space import Space, soft_threshold
from geomirror.errors import ArgumentError
from geomirror.penalties import L1


class Penalty:
    """Σ weightᵢ|xᵢ|, which is linear in the coordinates that are weights of the space."""

    def __init__(self, penalty: Any, space: Space) -> None:
        if not isinstance(penalty, L1):
            raise ArgumentError(f"penalty is {penalty!r:.80}; it must be L1(weight).")
        space.require_flat("an L1 penalty")
        self.weight = space.layout.broadcast(penalty.weight, "the penalty's weight")
        self.space = space
        self.linear = self.weight * space.weights
        self.kinked = self.weight - self.linear

    def value(self, x: Array) -> float:
        """The penalty at x."""
        return float(np.sum(self.weight * np.abs(x)))

    def slope(self, x: Array, gradient: Array, y: Array) -> float:
        """The gradient's prediction from x to y, plus the penalty's change without its rounding."""
        smooth = dot(self.space.level(x, gradient + self.linear), y - x)
        return smooth + dot(self.kinked, np.abs(y) - np.abs(x))

    def subgradient(self, x: Array, gradient: Array) -> Array:
        """The subgradient of F + penalty that best shows stationarity."""
        g = gradient + self.linear
        return np.where(x == 0, soft_threshold(g, self.kinked), g + self.kinked * np.sign(x))
