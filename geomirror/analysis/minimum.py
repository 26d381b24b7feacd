"""The user's minimizer, put to the test."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from geomirror.analysis.readings import MARGIN, Reading, measure_rounding, read
from geomirror.arrays import EPS, Array, all_finite, dot, show
from geomirror.calculus.objective import Objective
from geomirror.errors import ArgumentError, GeomirrorError
from geomirror.metrics.geometry import Geometry

# A minimizer that was typed or computed is good enough if it is off by no more than these shares
# of the first gap, and of the run's distance from it in each coordinate.
SHARE_OF_GAP = 1e-6
SHARE_OF_DISTANCE = 1e-3
# The search takes at most this many steps, and ends after this many in a row gain nothing.
ROUNDS = 30
PATIENCE = 4


class Minimum:
    """The claimed minimizer `x`, its `value`, and the `rounding` of the objective.

    A gradient is small only in some units, so the claim is tested by looking for a lower point.
    """

    def __init__(self, objective: Objective, geometry: Geometry, x: Array, x0: Array) -> None:
        self.objective, self.geometry, self.x = objective, geometry, x
        self.value = objective.trial(x)
        if not math.isfinite(self.value):
            raise ArgumentError(
                f"the objective is not finite at minimizer = {show(x)}. If that is on the edge, "
                "write the objective so that it takes its limit there."
            )
        objective.check(x0)
        self.start = Reading(x0, objective.value(x0), objective.gradient(x0))
        self.rounding = measure_rounding(objective, x, self.start)

    def judge(
        self, points: list[Array], gaps: Array, bound: Array, slack: float = 0.0
    ) -> tuple[bool, list[str]]:
        """Whether the gaps at these points keep to the bound, and what voids the comparison."""
        lowest = points[int(np.argmin(np.nan_to_num(gaps, nan=math.inf)))]
        value, lower = self._search(lowest)
        excess = max(self.value - value - self.rounding.value, 0.0)
        first_gap = self.start.value - self.value
        faults = []
        if excess and not (excess <= SHARE_OF_GAP * first_gap and self._is_near(lower, points)):
            faults.append(
                f"minimizer is not one: the objective is {self.value - value:.3g} lower at "
                f"{show(lower)}"
            )
        if not np.isfinite(bound).any():
            faults.append("the bound is never finite, so it promises nothing")
        if faults:
            return False, faults
        # From the lower point every gap is larger, and so is the first, which the bound contains.
        allowed = bound * (1 + 1e-9 + (excess and excess / first_gap))
        return bool(np.all(gaps + excess <= allowed + self.rounding.value + slack)), []

    def _is_near(self, y: Array, points: list[Array]) -> bool:
        distance = np.abs(self.start.x - self.x)
        for point in points:
            distance = np.maximum(distance, np.abs(point - self.x))
        radius = SHARE_OF_DISTANCE * distance + MARGIN * EPS * np.abs(self.x)
        return bool(np.all(np.abs(y - self.x) <= radius))

    def _search(self, rival: Array) -> tuple[float, Array]:
        """The lowest value found by descent from the minimizer or towards `rival`, and where."""
        found = [self._descend(self._natural), self._descend(lambda g: g)]
        # At a kink, or where it is infinite, the gradient shows no way down.
        for end in (rival, self.start.x):
            chord = [end, *(self.x + 0.25**k * (end - self.x) for k in range(1, 12))]
            found += map(self._try, chord)
        least = min(value for value, _ in found)
        return next(pair for pair in found if pair[0] <= least + self.rounding.value)

    def _natural(self, gradient: Array) -> Array:
        """H⁻¹g, which undoes the units. H is that of the start, as it may be infinite at `x`."""
        try:
            return self.geometry.solve(self.start.x, gradient)
        except GeomirrorError:
            return np.zeros(gradient.shape)

    def _descend(self, precondition: Callable[[Array], Array]) -> tuple[float, Array]:
        """Projected conjugate gradients, which follow a narrow valley, while they gain."""
        lowest, x, idle = (self.value, self.x), self.x, 0
        direction: Array = np.zeros(x.shape)
        last, last_size = direction, math.inf
        for _ in range(ROUNDS):
            value = self.objective.trial(x, with_gradient=True)
            if idle == PATIENCE or not math.isfinite(value):
                break
            gradient = self.objective.space.tangent(self.objective.gradient(x))
            steepest = precondition(gradient)
            size = dot(gradient, steepest)
            direction = max(dot(gradient - last, steepest) / last_size, 0.0) * direction - steepest
            if not (size > 0 and dot(gradient, direction) < 0):
                break
            value, x = self._along(x, value, direction, dot(gradient, direction))
            last, last_size, idle = gradient, size, idle + 1
            if value < lowest[0] - self.rounding.value:
                lowest, idle = (value, x), 0
        return lowest

    def _along(self, x: Array, value: float, direction: Array, slope: float) -> tuple[float, Array]:
        """The lowest value on the projected ray, and where."""
        at = lambda t: self._try(x + t * direction)
        # No shorter step can gain more than rounding, so the search needs no unit of length.
        t = best = self.rounding.value / -slope
        lowest, rise = value, 0.0
        # A rise of less than this may be the error of the projection, and the ray may fall again.
        bump = 1e-3 * abs(self.start.value - self.value)
        for _ in range(40):
            t *= 4
            trial = at(t)[0]
            if trial < lowest - self.rounding.value:
                lowest, best = trial, t
            elif trial > lowest + self.rounding.value:
                rise = rise or t
                if trial > lowest + bump:
                    break
        if lowest < value:
            fit = minimize_scalar(lambda u: at(u * best)[0], bounds=(0.25, 4), method="bounded")
            return at(best * fit.x if fit.fun < lowest else best)
        # The gain is lost in rounding, but slopes still find the floor of the valley.
        for beyond in read(self.objective, [at(rise)[1]]):
            if (uphill := dot(beyond.gradient, direction)) > 0:
                return at(rise * slope / (slope - uphill))
        return value, x

    def _try(self, y: Array) -> tuple[float, Array]:
        """The value at the point of the domain nearest to `y`, and that point."""
        if not all_finite(y):
            return math.inf, y
        space = self.objective.space
        y = space.project(y)
        # A slanted or curved edge lets points through by a hair, and there they would be lower.
        if space.room(y).min() < 0:
            center = space.center
            y = center + min(space.reach(center, y - center), 1.0) * (y - center)
        return self.objective.trial(y), y
