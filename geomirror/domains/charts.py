"""The coordinates in which a path through a domain is integrated."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, largest

# A coordinate is held to its own size, but to no less than this share of the largest, or than
# the distance that the path travels, if that is less.
FLOOR = 1e-3


def magnitude(y: Array, move: Array, travel: float) -> Array:
    """The size of each coordinate over a step that moves it by about `move`."""
    size = np.abs(y) + move
    size += min(FLOOR * size[size.argmax()], travel) + 1e-300
    return size


def least_size(y: Array, travel: float) -> float:
    """The size below which a coordinate is held only to absolute accuracy."""
    floor = FLOOR * (largest(y) or 1.0)
    return travel if 0 < travel < floor else floor


def longest_move(y: Array) -> float:
    """How far one step of an integrator may go.

    Where H is flat the error estimate is 0, and nothing else would keep a step from leaping
    over what lies ahead.
    """
    return 0.25 * max(np.abs(y).max(), 1.0)


def near_edge(size: Array, room: Array, rtol: float) -> Array:
    """`size`, cut down to the distance from the edge as far as rounding allows."""
    return np.minimum(size, room + 4 * EPS / rtol * size)


class Region(Protocol):
    """The part of a `Space` that a chart uses."""

    def contains(self, w: Array) -> bool: ...
    def interior(self, w: Array) -> bool: ...
    def room(self, w: Array) -> Array: ...
    def symmetrized(self, g: Array) -> Array: ...


class Chart:
    """The point's own coordinates. Native code knows some charts by their `name`."""

    name = ""

    def __init__(self, space: Region, w: Array) -> None:
        self.space = space
        # A path that starts inside must stay off the edge, where the metric may be infinite.
        self.admits = space.interior if space.interior(w) else space.contains

    def lift(self, w: Array) -> Array:
        """The coordinates of a point."""
        return w

    def point(self, y: Array) -> Array:
        """The point with these coordinates."""
        return self.space.symmetrized(y)

    def site(self, y: Array) -> Array | None:
        """Where to evaluate the metric, or None outside the domain."""
        w = self.point(y)
        return w if np.isfinite(y).all() and self.admits(w) else None

    def rate(self, w: Array, velocity: Array) -> Array:
        """A velocity at `w` in these coordinates."""
        return velocity

    def units(self, lengths: Array) -> Array:
        """What converts between these coordinates, given what does between the point's own."""
        return lengths

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        """What an error in each coordinate is relative to."""
        return near_edge(magnitude(y, move, travel), self.space.room(self.point(y)), rtol)

    def tolerances(self, y: Array, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        """`rtol` and `atol` for SciPy's solvers, on a path of about this length, if known."""
        return rtol, rtol * least_size(y, travel)


class FlatChart(Chart):
    """ℝᵈ, where there is nothing to convert and no edge to watch."""

    name = "flat"

    def point(self, y: Array) -> Array:
        return y

    def site(self, y: Array) -> Array:
        return y

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        return magnitude(y, move, travel)


class ProjectedChart(Chart):
    """The space around a curved set. The integrator's own error is projected away."""

    def __init__(self, space: Region, w: Array, project: Callable[[Array], Array]) -> None:
        super().__init__(space, w)
        self.project = project

    def point(self, y: Array) -> Array:
        return self.project(y)


class LogChart(Chart):
    """Logarithms of the weights.

    An absolute error here is a relative one in the weight, however small that is, and a
    weight that has underflowed can come back.
    """

    def __init__(
        self,
        space: Region,
        w: Array,
        exponential: Callable[[Array], tuple[Array, Array]],
        name: str,
    ) -> None:
        super().__init__(space, w)
        self.exponential = exponential
        self.name = name

    def lift(self, w: Array) -> Array:
        return np.log(w)

    def point(self, y: Array) -> Array:
        return self.exponential(y.copy())[0]

    def site(self, y: Array) -> Array | None:
        w = np.maximum(self.point(y), SMALLEST_WEIGHT)
        return w if w.max() < np.inf else None

    def rate(self, w: Array, velocity: Array) -> Array:
        return velocity / w

    def units(self, lengths: Array) -> Array:
        return np.ones(lengths.size)

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        return log_scale(y, move, rtol)

    def tolerances(self, y: Array, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return rtol / 100, rtol


def log_scale(y: Array, move: Array, rtol: float) -> Array:
    """1, or more for a logarithm so large that its rounding exceeds `rtol`."""
    return 1 + 4 * EPS / rtol * (np.abs(y) + move)
