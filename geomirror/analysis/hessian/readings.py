"""Two ways to measure (DH[u])v − (DH[v])u, which vanishes for a Hessian map.

Both use only products H(w)v, and neither forms the d³ derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from geomirror.arrays import EPS, Array, all_finite
from geomirror.calculus import differences
from geomirror.domains.frame import Frame
from geomirror.domains.reals import REALS
from geomirror.errors import MetricError, is_too_far
from geomirror.integrate import quadrature
from geomirror.metrics.geometry import Geometry
from geomirror.points import Leaf

# A gap counts only if it is this many times its estimated error,
MARGIN = 20
# and this large relative to H. Below it lie the errors of special functions and quadrature.
SMALLEST_DEFECT = 1e-8
# A smaller jump, relative to H, may be a step of its rounding.
SMALLEST_JUMP = 1e-3
# The first step of a difference, as a share of a side.
FIRST_STEP = 0.0093
# The shortest side that rounding lets a difference see, relative to its coordinate.
SHORTEST_SIDE = 2e3 * EPS
LINE = REALS.__space__(Leaf((1,)))


class Patch(NamedTuple):
    """The parallelogram with centre `w` and sides `u` and `v`."""

    w: Array
    u: Array
    v: Array

    def scaled(self, factor: float) -> "Patch":
        """The same, with shorter or longer sides."""
        return Patch(self.w, factor * self.u, factor * self.v)

    def corners(self, factor: float = 1.0) -> list[Array]:
        """The four corners, or points that share of the way to them."""
        return [self.w + factor * (a * self.u + b * self.v) / 2 for a in (-1, 1) for b in (-1, 1)]

    def extent(self, side: Array) -> float:
        """The largest coordinate that moves along `side`, in units of its move."""
        moved = side != 0
        return float(np.max(np.abs(self.w[moved] / side[moved]), initial=0.0))


class Reading(NamedTuple):
    """The two sides of the condition, their error, and what both are relative to, by row of H."""

    first: Array
    second: Array
    error: Array
    scale: Array

    @property
    def gap(self) -> Array:
        """The difference of the two sides."""
        return self.first - self.second

    @property
    def threshold(self) -> Array:
        """The gap above which the condition fails."""
        return np.maximum(MARGIN * self.error, SMALLEST_DEFECT * self.scale)

    @property
    def excess(self) -> Array:
        """The gap in units of the threshold; 0 where it could not be measured."""
        return np.nan_to_num(np.abs(self.gap) / self.threshold, nan=0.0)

    @property
    def residual(self) -> float:
        """The largest relative gap."""
        return float(np.max(np.abs(self.gap) / self.scale))

    @property
    def sensitivity(self) -> float:
        """The smallest relative gap that would have counted in every row."""
        worst = float(np.max(self.threshold / self.scale))
        return worst if all_finite(self.gap) and worst < math.inf else math.inf


class Gauge:
    """Takes readings of one metric.

    `typical` is the size of each row of Hv in the middle of the region, for a v whose entries
    have the sizes `units`. Where H is much smaller it may be the difference of numbers that
    large, and carry their rounding. Rows may differ in units, so none is compared with another.
    """

    def __init__(self, geometry: Geometry, typical: Array, precision: float, splits: int) -> None:
        self.geometry = geometry
        self.space = geometry.space
        self.typical = typical
        self.units: Array = np.ones(typical.shape)
        self.precision = precision
        self.splits = splits
        self.step = FIRST_STEP
        self.products = 0

    def product(self, w: Array, v: Array, frame: Frame) -> Array:
        """H(w)v in the frame's coordinates; NaN where H cannot be evaluated."""
        self.products += 1
        try:
            return frame.restrict(self.geometry.apply(w, v))
        except Exception as error:
            if not (isinstance(error, MetricError) or is_too_far(error)):
                raise
            return np.full(frame.dim, math.nan)

    def calibrate(self, w: Array, units: Array) -> None:
        """Take what is typical from H at `w`, and count lengths in `units`."""
        frame = self.space.frame(w)
        signs = np.random.default_rng(0).choice((-1, 1), (3, frame.dim))
        signs[1] = signs[0] * (-1) ** np.arange(frame.dim)  # so that not all are null vectors
        vectors = [frame.extend(sign * units[frame.free]) for sign in signs]
        rows = np.mean([np.abs(self.product(w, v, frame)) for v in vectors], 0)
        self.typical, self.units = np.abs(frame.extend(np.nan_to_num(rows))), units
        self.step = 10 * FIRST_STEP  # H is known to be smooth on these lengths

    def fit(self, patch: Patch) -> Patch:
        """The patch, shrunk until it lies well inside the domain."""
        reach = min(self.space.reach(patch.w, corner - patch.w) for corner in patch.corners())
        return patch.scaled(min(1.0, 0.9 * reach))

    def derivatives(self, patch: Patch, frame: Frame, rounds: int = differences.ROUNDS) -> Reading:
        """The two derivatives at the centre."""
        w, u, v = patch
        Hu, Hv = self.product(w, u, frame), self.product(w, v, frame)
        size = np.abs(Hu) + np.abs(Hv)
        usual = self.usual(patch, frame)
        unit = size + 1e-6 * usual + 1e-300  # so that small rows are refined too

        def derivative(direction: Array, vector: Array, at_w: Array) -> tuple[Array, Array]:
            # The line is given one coordinate, whose rounding is that of its coarsest entry.
            start = patch.extent(direction)
            if start * SHORTEST_SIDE > 1:
                return np.zeros(frame.dim), np.full(frame.dim, math.inf)
            function = lambda t: self.product(w + (t[0] - start) * direction, vector, frame) / unit
            value, error = differences.along(
                function, np.array([start]), at_w / unit, np.ones(1), LINE, self.step, rounds
            )
            return value * unit, error * unit

        (first, first_error), (second, second_error) = derivative(u, v, Hv), derivative(v, u, Hu)
        error = first_error + second_error + self.precision * (4 * usual + size) / self.step
        return Reading(first, second, error, size + np.abs(first) + np.abs(second) + 1e-300)

    def circulation(self, patch: Patch, frame: Frame, atol: float = 0.0) -> Reading:
        """The two derivatives averaged over the patch; their gap is ∮H dw around it.

        No side is refined below an error of `atol`.
        """
        w, u, v = patch
        usual = self.usual(patch, frame)
        # Far from the origin the nodes are rounded, and no refinement removes that noise.
        rtol = min(max(3e-10, EPS * max(patch.extent(u), patch.extent(v))), SMALLEST_DEFECT)

        def side(across: Array, along: Array) -> quadrature.Integral:
            def rows(nodes: Array) -> Array:
                ends = (w + across / 2, w - across / 2)
                return np.array(
                    [[self.product(e + t * along, along, frame) for e in ends] for t in nodes]
                )

            scale = lambda size: size + 1e-9 * usual + atol / rtol
            return quadrature.integrate(rows, (-0.5, 0.5), rtol, splits=self.splits, scale=scale)

        first, second = side(u, v), side(v, u)
        size = (first.size + second.size).mean(axis=0) + 1e-300
        return Reading(
            first.value[0] - first.value[1],
            second.value[0] - second.value[1],
            (first.error + second.error).sum(axis=0) + self.precision * (4 * usual + size),
            size,
        )

    def usual(self, patch: Patch, frame: Frame) -> Array:
        """The size that each row of Hu and Hv would have if H were typical."""
        length = ((np.abs(patch.u) + np.abs(patch.v)) / self.units)[frame.free]
        return self.typical[frame.free] * np.maximum(length, length.mean())
