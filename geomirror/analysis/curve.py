"""A smooth curve in polynomial pieces, and the distance of points from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geomirror.analysis.expansion import spaced
from geomirror.arrays import EPS, Array

DEGREE = 11
NODES = chebyshev.chebpts2(DEGREE + 1)
# Takes the values at the nodes to Chebyshev coefficients.
FIT = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
# Takes coefficients to those of the polynomial itself, and of its first two derivatives.
DERIVATIVES = np.array(
    [np.pad(chebyshev.chebder(np.eye(DEGREE + 1), m), ((0, m), (0, 0))) for m in range(3)]
)
# Noise and kinks fit no polynomial, so a piece is halved at most this often.
HALVINGS = 4
# Enough for bisection alone to reach rounding; Newton's method takes about four.
ITERATIONS = 50


class Piece(NamedTuple):
    """The points of a curve at the Chebyshev nodes of an interval, and their times."""

    times: Array
    points: Array


def fit(
    points_at: Callable[[Array], Array],
    start: float,
    end: float,
    rtol: float,
    halvings: int = HALVINGS,
) -> list[Piece]:
    """Pieces whose polynomials follow a curve from `start` to `end`, within `rtol` of its size."""
    times = start + (end - start) * (NODES + 1) / 2
    points = points_at(times)
    tail = norm(FIT[-1] @ (points - points[0])) + norm(FIT[-2] @ (points - points[0]))
    if not halvings or tail <= rtol * norm(points, axis=1).max():
        return [Piece(times, points)]
    middle = (start + end) / 2
    halves = (start, middle), (middle, end)
    return [piece for half in halves for piece in fit(points_at, *half, rtol, halvings - 1)]


class Curve:
    """Pieces end to end. Distances below `floor` are too small to be worth refining."""

    def __init__(self, pieces: list[Piece], rtol: float) -> None:
        times, points = np.array([p.times for p in pieces]), np.array([p.points for p in pieces])
        self.starts, self.widths = times[:, 0], times[:, -1] - times[:, 0]
        self.origins = points[:, 0]
        self.coefficients = FIT @ (points - points[:, :1])
        self.times = np.append(times[:, :-1], times[-1, -1])
        self.nodes = np.vstack([*points[:, :-1], points[-1, -1]])
        gaps = norm(np.diff(self.nodes, axis=0), axis=1)
        self.reach = np.maximum(np.append(gaps, 0), np.append(0, gaps))
        self.floor = float(rtol * gaps.sum() + 10 * EPS * norm(self.nodes, axis=1).max())
        # A tree is slow in many dimensions, and a few directions hold nearly all of a curve.
        self.axes = np.linalg.qr((spaced(self.nodes, DEGREE) - self.nodes[0]).T)[0]
        self.tree = KDTree((self.nodes - self.nodes[0]) @ self.axes)

    def farthest(self, points: Array) -> tuple[Array, float]:
        """The one of `points` that is farthest from the curve, and its distance."""
        nearest = self.tree.query((points - self.nodes[0]) @ self.axes)[1]
        distances = self._near(points, np.minimum(nearest, len(self.nodes) - 1))
        # Those are upper bounds, as another stretch of the curve may pass nearer between its nodes.
        confirmed = distances <= self.floor
        while not confirmed[worst := distances.argmax()]:
            point, bound = points[worst], distances[worst]
            rivals = np.flatnonzero(norm(self.nodes - point, axis=1) - self.reach <= bound)
            distances[worst] = self._near(point[None], rivals).min(initial=bound)
            confirmed[worst] = True
        return points[worst], float(distances[worst])

    def heads_for(self, point: Array, distance: float) -> bool:
        """Whether going on might bring the curve nearer to `point` than this `distance`."""
        end = self.nodes[-1]
        speed = norm(end - self.origins[-1]) / self.widths[-1]
        at_rest = speed * self.times[-1] <= 1e-7 * distance + self.floor
        return bool(
            distance > self.floor and not at_rest and (point - end) @ (end - self.nodes[-2]) > 0
        )

    def _near(self, points: Array, nodes: NDArray[np.intp]) -> Array:
        """The least distance of each point from the curve between the neighbours of its node.

        This is Newton's method on the squared distance, and bisection where that would stray.
        """
        points = np.broadcast_to(points, (len(nodes), points.shape[1]))
        t = self.times[nodes]
        low, high = (self.times[np.clip(nodes + side, 0, len(self.times) - 1)] for side in (-1, 1))
        least, live = np.full(len(nodes), np.inf), np.arange(len(nodes))
        for _ in range(ITERATIONS):
            offset, velocity, acceleration = self._jet(t, points[live])
            distance = norm(offset, axis=1)
            least[live] = np.minimum(least[live], distance)
            slope = np.sum(offset * velocity, axis=1)
            bend = np.sum(velocity**2 + offset * acceleration, axis=1)
            low, high = np.where(slope < 0, t, low), np.where(slope > 0, t, high)
            newton = t - slope / np.where(bend > 0, bend, np.nan)
            after = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            step = np.abs(after - t)
            move = step * norm(velocity, axis=1) + step**2 * norm(acceleration, axis=1)
            going = move > 1e-6 * distance + self.floor / 100
            live, t, low, high = live[going], after[going], low[going], high[going]
            if not len(live):
                break
        return least

    def _jet(self, t: Array, points: Array) -> Array:
        """The curve at the times `t`, less `points`, and its first two derivatives."""
        piece = np.maximum(np.searchsorted(self.starts, t, "right") - 1, 0)
        scale = 2 / self.widths[piece]
        weights = chebyshev.chebvander((t - self.starts[piece]) * scale - 1, DEGREE) @ DERIVATIVES
        weights *= scale[:, None] ** np.arange(3)[:, None, None]
        jet = np.zeros((3, *points.shape))
        for degree in range(DEGREE + 1):
            jet += weights[:, :, degree, None] * self.coefficients[piece, degree]
        jet[0] += self.origins[piece] - points
        return jet
