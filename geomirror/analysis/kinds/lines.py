"""H along a segment, as a polynomial whose last coefficients tell its error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from geomirror.analysis.hessian.readings import SMALLEST_JUMP
from geomirror.arrays import Array, all_finite
from geomirror.domains.frame import Frame
from geomirror.errors import DomainError, MetricError, StepError, is_too_far
from geomirror.metrics.geometry import Geometry

DEGREE = 10
NODES = np.sin(np.pi * np.arange(-DEGREE // 2, DEGREE // 2 + 1) / DEGREE)
COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
# From the values at the nodes to the first and the second derivative in the middle.
SLOPE, BEND = (chebyshev.chebval(0.0, chebyshev.chebder(COEFFICIENTS, n)) for n in (1, 2))
# A feature that is still there after this many halvings of a segment is a jump.
HALVINGS = 32
# A rough spot is placed no more closely than this share of the segment.
SHORTEST_SHARE = 2**-8


class Fit(NamedTuple):
    """Derivatives in the middle of a segment, in units of half its length.

    `tail` is the size of the last coefficients, which truncation, noise and kinks all raise.
    `present` marks the entries that are not 0 all along.
    """

    slope: Array
    bend: Array
    tail: float
    present: Array


def matrix_at(geometry: Geometry, w: Array, frame: Frame) -> Array:
    """H(w) in the frame's coordinates; NaN where it cannot be evaluated."""
    try:
        H = frame.reduce(geometry.dense(w))
    except Exception as error:
        if not (isinstance(error, MetricError | DomainError | StepError) or is_too_far(error)):
            raise
        return np.full((frame.dim, frame.dim), math.nan)
    return (H + H.T) / 2


class Lines:
    """The segments through one point, with H scaled to have a unit diagonal there."""

    def __init__(self, geometry: Geometry, w: Array, frame: Frame) -> None:
        self.geometry = geometry
        self.w = w
        self.frame = frame
        H = matrix_at(geometry, w, frame)
        self.roots = np.sqrt(H.diagonal())
        self.middle = H / self.roots / self.roots[:, None]

    def change(self, move: Array) -> Array:
        """H(w + move) − H(w)."""
        H = matrix_at(self.geometry, self.w + move, self.frame)
        return H / self.roots / self.roots[:, None] - self.middle

    def fit(self, move: Array) -> Fit:
        """The polynomial through H from w − move to w + move."""
        changes = np.stack([self.change(t * move) if t else 0 * self.middle for t in NODES], -1)
        tail = np.abs(changes @ COEFFICIENTS[-3:].T).max() if all_finite(changes) else math.inf
        present = changes.any(axis=-1) | (self.middle != 0)
        return Fit(changes @ SLOPE, changes @ BEND, float(tail), 1.0 * present)


class RoughSpot(NamedTuple):
    """The part of a segment, by middle and `share` of its length, where H is roughest."""

    point: Array
    share: float
    jumps: bool


def find_rough_spot(geometry: Geometry, w: Array, move: Array) -> RoughSpot | None:
    """Halve the segment from w − move to w + move, and keep the rougher half while it is rough."""
    frame, spot = geometry.space.frame(w), None

    def roughness(middle: Array, share: float) -> float:
        tail = Lines(geometry, middle, frame).fit(share * move).tail
        return tail if tail < math.inf else 0.0  # where H is no metric there is nothing to find

    tail = roughness(w, 1.0)
    for share in 0.5 ** np.arange(1, HALVINGS):
        if tail < SMALLEST_JUMP / 20:  # a jump leaves about that much of itself in the tail
            return spot
        tail, side = max((roughness(w + side * share * move, share), side) for side in (-1, 1))
        w = w + side * share * move
        if share >= SHORTEST_SHARE:
            spot = RoughSpot(w, share, jumps=False)
    return spot and spot._replace(jumps=True)
