"""A search along a curve whose natural length is 1."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from geomirror.arrays import EPS, Array, all_finite, dot
from geomirror.errors import StepError, is_too_far
from geomirror.methods.backtracking import despite_search, not_finite
from geomirror.methods.probe import Probe
from geomirror.methods.task import Task

T = TypeVar("T")

# A step must gain this share of what the gradient predicts,
SUFFICIENT = 1e-4
# and is lengthened while this share of the slope is left at its end.
STEEP = 0.9
GROWTH = 4
TRIALS = 60
# A start of 0 gives no hint of the units. So if every trial was too long, a few more plunge.
PLUNGES, PLUNGE = 20, 1e-10


class Found(NamedTuple, Generic[T]):
    """Where a search ended, what the curve gave with that point, and the gain in value."""

    point: Array
    extra: T
    length: float
    gain: float


class WolfeSearch:
    """Finds a point of sufficient decrease, and if it can one where the slope has eased.

    Slopes are taken along the chord, so the curve needs no derivative and may have corners.
    `obstacle` is what stopped the last search, if that was not rounding.
    """

    def __init__(self, task: Task, user: str) -> None:
        self.task = task
        self.objective = task.values(user, "Use a method with a fixed step")
        self.probe = Probe(self.objective)
        self.obstacle: StepError | None = None

    def along(
        self,
        curve: Callable[[float], tuple[Array, T]],
        x: Array,
        gradient: Array,
        rate: float = 0.0,
    ) -> Found[T] | None:
        """The search from t = 1 along `curve(t)`, which may raise where it goes too far.

        `rate` is the objective's derivative at t = 0, if it is known. Against an edge the gradient
        is large, and the rounding of the points can hide the slope of a chord between them.
        """
        value = self.objective.value(x)
        blur = 16 * EPS * dot(np.abs(self.task.space.level(x, gradient)), np.abs(x))
        best: Found[T] | None = None
        t, low, high = 1.0, 0.0, math.inf
        for trial in range(TRIALS + (0 if x.any() else PLUNGES)):
            self.obstacle, shrink = None, 0.3
            try:
                y, extra = curve(t)
                slope, bend = self._measure(x, value, gradient, y, t * rate, blur)
            except StepError as error:
                self.obstacle, slope, bend = despite_search(error), -1.0, math.inf
            except Exception as error:
                if not is_too_far(error):
                    raise
                self.obstacle, slope, bend = not_finite(x, f"raises {error!r}"), -1.0, math.inf
            gain = -slope - bend
            if slope < 0 and gain >= -SUFFICIENT * slope and (best is None or gain > best.gain):
                if math.isfinite(self.objective.trial(y, with_gradient=True)):
                    best, low = Found(y, extra, t, gain), t
                    if (
                        high < math.inf
                        or (eased := self._easing(x, gradient, y) / -slope) > 1 - STEEP
                    ):
                        return best
                    t *= GROWTH if eased > 0.01 else GROWTH**2
                    continue
                self.obstacle = not_finite(x, "is not finite")
            elif slope == 0 and not best and (y == x).all():
                if high < math.inf:
                    break
                low, t = t, 100 * t
                continue
            elif slope < 0 < bend < math.inf:
                shrink = min(max(-slope / bend / 2, 0.1), 0.5)
            if best:
                break
            high, t = t, low + (shrink if trial < TRIALS else PLUNGE) * (t - low)
        return best

    def _easing(self, x: Array, gradient: Array, y: Array) -> float:
        """By how much the slope of the chord has risen at its end."""
        return dot(self.task.space.change(x, gradient, y, self.objective.gradient(y)), y - x)

    def _measure(
        self, x: Array, value: float, gradient: Array, y: Array, linear: float, blur: float
    ) -> tuple[float, float]:
        """The change in value from x to y that the gradient predicts, and the rest of it."""
        if not all_finite(y):
            raise not_finite(x, "is not finite")
        if self.task.geometry.longest_share(x, y - x) < 1:
            return -1.0, math.inf
        slope = self.task.slope(x, gradient, y)
        if linear < 0 and abs(slope) < blur and (y != x).any():
            slope = max(linear, -blur)
        if not slope < 0:
            return slope, 0.0
        if math.isinf(bend := self.probe.curvature(x, value, gradient, y, slope)):
            raise not_finite(x, "is not finite")
        return slope, bend
