"""Errors held to the distance that a path has moved, which no change of origin or units alters."""

from collections.abc import Callable

import numpy as np

from geomirror.arrays import EPS, Array

# The share of the others' moves that a coordinate at rest is held to.
SHARE = 1e-3
# No error is asked to be below this many roundings of the coordinate.
ROUNDINGS = 16


def yardstick(travel: Array, weights: Array, size: Array | float, rtol: float) -> Array:
    """How far each coordinate moves, plus a little of how far the others do.

    Without the second part, a velocity that is only rounding could never be integrated.
    `weights` converts between the coordinates: `weights * travel` has one unit throughout.
    A coordinate borrows no more than its own `size`, or the rounding of the others' moves.
    """
    return padded(travel, weights, size, rtol, weights.dot(travel), travel.max())


def padded(
    travel: Array, weights: Array, size: Array | float, rtol: float, total: float, longest: float
) -> Array:
    """`yardstick` for some coordinates, given the weighted sum and the longest of all moves."""
    borrowed = np.minimum((total + 1e-300) / (weights + 1e-300), longest)
    return travel + np.minimum(SHARE * borrowed, size) + ROUNDINGS * EPS / rtol * borrowed


class Gauge:
    """The error allowed along a path from `start`, by the farthest that it has been from there.

    Parameters
    ----------
    weights
        As for `yardstick`, with one row for each block of the state, such as position and momentum.
    precision
        The relative rounding of the functions that drive the path.
    """

    def __init__(self, start: Array, weights: Array, rtol: float, precision: float = EPS) -> None:
        self.start = start
        self.weights = np.atleast_2d(weights)
        self.rtol = rtol
        self.rounding = max(ROUNDINGS * EPS, precision)
        self.travel = np.zeros(start.size)
        self.own_size = np.full(start.size, np.inf)

    def listen(self, field: Callable[[Array], Array], span: float) -> None:
        """Measure the noise in the velocity, so that a coordinate free of it need not borrow."""
        nudges = 8 * self.rounding * np.random.default_rng(0).uniform(-1, 1, (3, self.start.size))
        noise = np.ptp([field(self.start * (1 + nudge)) for nudge in nudges], axis=0)
        size = np.abs(self.start) + noise * span / self.rtol
        self.own_size = np.where((self.start != 0) & np.isfinite(size), size, np.inf)

    def visit(self, y: Array) -> None:
        """The path has reached `y`."""
        self.travel = np.maximum(self.travel, np.abs(y - self.start))

    def allowed(self, y: Array, move: Array | float = 0.0) -> Array:
        """The error in each coordinate over a step from `y`; any, in a block that is at rest."""
        travel = self.travel + move
        lengths = [
            yardstick(moved, weights, np.inf, self.rtol) if moved.any() else moved + np.inf
            for moved, weights in zip(travel.reshape(self.weights.shape), self.weights, strict=True)
        ]
        return (
            self.rtol * np.minimum(np.concatenate(lengths), travel + self.own_size)
            + self.rounding * np.abs(y)
            + 1e-300
        )
