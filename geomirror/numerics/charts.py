"""The coordinates in which a path through a domain is integrated."""

import numpy as np

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, largest
from geomirror.domains import Domain, Reals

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


def from_logarithms(y: Array, normalized: bool) -> Array:
    """The weights whose logarithms are `y`."""
    if not normalized:
        return np.exp(y)
    weights = np.exp(y - y.max())
    return weights / weights.sum()


class Chart:
    """The point's own coordinates, flattened."""

    def __init__(self, domain: Domain, w: Array) -> None:
        self.domain = domain
        self.shape = w.shape
        # A path that starts inside must stay off the edge, where the metric may be infinite.
        self.admits = domain._interior if domain._interior(w) else domain.contains

    def lift(self, w: Array) -> Array:
        """The coordinates of a point."""
        return w.ravel()

    def point(self, y: Array) -> Array:
        """The point with these coordinates."""
        return self.domain._symmetrized(y.reshape(self.shape))

    def site(self, y: Array) -> Array | None:
        """Where to evaluate the metric, or None outside the domain."""
        w = self.point(y)
        return w if np.isfinite(y).all() and self.admits(w) else None

    def rate(self, w: Array, velocity: Array) -> Array:
        """A velocity at `w` in these coordinates."""
        return velocity.ravel()

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        """What an error in each coordinate is relative to."""
        return near_edge(magnitude(y, move, travel), self.domain._room(self.point(y)).ravel(), rtol)

    def tolerances(self, y: Array, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        """`rtol` and `atol` for SciPy's solvers, on a path of about this length, if known."""
        return rtol, rtol * least_size(y, travel)


class FlatChart(Chart):
    """ℝᵈ, where there is nothing to convert and no edge to watch."""

    def point(self, y: Array) -> Array:
        return y

    def site(self, y: Array) -> Array:
        return y

    def rate(self, w: Array, velocity: Array) -> Array:
        return velocity

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        return magnitude(y, move, travel)


class LogChart(Chart):
    """Logarithms of the weights.

    An absolute error here is a relative one in the weight, however small that is, and a
    weight that has underflowed can come back.
    """

    def __init__(self, domain: Domain, w: Array) -> None:
        super().__init__(domain, w)
        self.normalized = domain._normal(w) is not None

    def lift(self, w: Array) -> Array:
        return np.log(w)

    def point(self, y: Array) -> Array:
        return from_logarithms(y, self.normalized)

    def site(self, y: Array) -> Array | None:
        w = np.maximum(self.point(y), SMALLEST_WEIGHT)
        return w if w.max() < np.inf else None

    def rate(self, w: Array, velocity: Array) -> Array:
        return velocity / w

    def scale(self, y: Array, move: Array, travel: float, rtol: float) -> Array:
        return log_scale(y, move, rtol)

    def tolerances(self, y: Array, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return rtol / 100, rtol


def log_scale(y: Array, move: Array, rtol: float) -> Array:
    """1, or more for a logarithm so large that its rounding exceeds `rtol`."""
    return 1 + 4 * EPS / rtol * (np.abs(y) + move)


def chart_at(domain: Domain, w: Array) -> Chart:
    """The chart for a path that starts at `w`."""
    if isinstance(domain, Reals):
        return FlatChart(domain, w)
    if domain._nonnegative and w.min() > 0:
        return LogChart(domain, w)
    return Chart(domain, w)
