"""What a line search learns from the objective, in spite of its rounding."""

import math

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest, precision
from geomirror.calculus.objective import Objective


class Probe:
    """Judges trial points over one run."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.wary = False  # whether a point has had a finite value but no finite gradient
        self._highest = 0.0
        self._first_values: list[float] = []
        self._precision = EPS

    def first_usable(self, *points: Array) -> Array:
        """The first of the points with a finite value and gradient; the last is known to be one."""
        for point in points[:-1]:
            if math.isfinite(self.objective.trial(point, with_gradient=True)):
                return point
            self.wary = self.wary or math.isfinite(self.objective.trial(point))
        return points[-1]

    def curvature(self, x: Array, value: float, gradient: Array, y: Array, scale: float) -> float:
        """F(y) − F(x) − ⟨∇F(x), y − x⟩, for comparison with a number of size `scale`.

        Near a minimum the difference of two values drowns in their rounding. There the
        trapezoid rule on the two gradients takes over, and a line search can go on to the
        accuracy of the gradient, not only to its square root.
        """
        reached = self.objective.trial(y, with_gradient=self.wary)
        if math.isinf(reached):
            return math.inf
        if len(self._first_values) < 8:  # later ones may have lost bits by cancellation
            self._first_values += [value, reached]
            self._precision = precision(self._first_values)
        space, step = self.objective.space, y - x
        by_values = reached - value - dot(space.level(x, gradient), step)
        level = abs(value) + dot(np.abs(gradient), np.abs(x))
        self._highest = max(self._highest, abs(value))
        if largest(step) <= 1e-4 * largest(x):
            # A value near 0 may be what is left of terms as large as earlier values were.
            level = max(level, self._highest)
        if max(abs(by_values), abs(scale)) > 256 * self._precision * level:
            return by_values
        if math.isinf(self.objective.trial(y, with_gradient=True)):
            return math.inf
        return dot(space.change(x, gradient, y, self.objective.gradient(y)), step) / 2

    def is_level(self, x: Array, value: float, gradient: Array, y: Array) -> bool:
        """Whether F(y) is F(x), which is `value`, to within rounding."""
        level = abs(value) + dot(np.abs(gradient), np.abs(x))
        return abs(self.objective.trial(y) - value) <= 256 * self._precision * level
