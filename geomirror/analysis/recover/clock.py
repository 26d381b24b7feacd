"""The factor c that makes cH a Hessian map, along a segment.

With θ = ∇log c, (DH[v])u − (DH[u])v + (θ·v)Hu − (θ·u)Hv = 0 for all u and v. Its product with an a
for which aᵀHv = 0 gives θ·v from two directional derivatives, in any dimension.
"""

import math
from bisect import bisect_right
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from geomirror.analysis.hessian.readings import LINE, Patch
from geomirror.analysis.recover.ruler import Leg, Ruler
from geomirror.arrays import Array, dot, largest
from geomirror.calculus import differences
from geomirror.metrics.geometry import Geometry

# The first step of a difference, as a share of the length on which H varies.
STEP = 0.0047
# A leg this short, in those lengths, can hide no ridge, and may do with a few nodes.
SHORT = 0.03
SPLITS = 100


class Profile:
    """log c along a leg, less its value at the anchor, as Chebyshev series in τ. Empty, it is 0."""

    def __init__(self) -> None:
        self.total, self.error = 0.0, 0.0
        self._lows: list[float] = []
        self._pieces: list[tuple[float, Array]] = []

    def extend(self, low: float, high: float, rate: Array, error: float) -> None:
        """Add the next panel, given the series of the derivative there."""
        half = (high - low) / 2
        series = chebyshev.chebint(half * rate, lbnd=-1, k=self.total)
        self._lows.append(low)
        self._pieces.append((half, series))
        self.total, self.error = float(series.sum()), self.error + error

    def __call__(self, nodes: Array) -> Array:
        values = np.zeros(len(nodes))
        if self._pieces:
            places = np.array([max(bisect_right(self._lows, node) - 1, 0) for node in nodes])
            for place in set(places):
                (half, series), here = self._pieces[place], places == place
                x = (nodes[here] - self._lows[place]) / half - 1
                values[here] = chebyshev.chebval(x, series)
        return values


class Clock:
    """c = 1, for an H that is a Hessian map already."""

    def profile(self, leg: Leg) -> Profile:
        """log c along the leg."""
        return Profile()


class ConformalClock(Clock):
    """c, from differences of H."""

    def __init__(self, geometry: Geometry, ruler: Ruler) -> None:
        self.geometry, self.space, self.ruler = geometry, geometry.space, ruler

    def profile(self, leg: Leg) -> Profile:
        @cache
        def sample(node: float) -> tuple[float, float]:
            t = float(leg.times(np.array(node)))
            rate, error = self._rate(leg.anchor + t * leg.chord, leg.chord)
            return (t + leg.rho) * rate, (t + leg.rho) * error

        short = self.ruler.lengths is not None and self.ruler.span(leg.chord) < SHORT
        profile, pending, splits = Profile(), list(pairwise(leg.breaks()))[::-1], 0
        while pending:
            low, high = pending.pop()
            for degree in (4, 8, 16) if short else (16,):
                nodes, to_series = _rule(degree)
                rates, errors = np.array([sample(low + (high - low) * x) for x in nodes]).T
                series, noise = to_series @ rates, (high - low) * errors.mean()
                tail = (high - low) * np.abs(series[-2:]).sum() / 2
                if resolved := not tail > self.ruler.rtol + 2 * noise:
                    break
            if resolved or splits == SPLITS:
                profile.extend(low, high, series, tail + noise)
            else:
                pending += [((low + high) / 2, high), (low, (low + high) / 2)]
                splits += 1
            if not math.isfinite(profile.total):
                break
        return profile

    def _rate(self, w: Array, chord: Array) -> tuple[float, float]:
        """θ·chord at `w`, and its error."""
        frame, apply = self.space.frame(w), self.geometry.apply
        # The axis along which the chord moves least cannot be parallel to it.
        lengths = self.ruler.lengths
        moves = chord[frame.free] / (1.0 if lengths is None else lengths.apart[0])
        axis = frame.vector(int(np.abs(moves).argmin()))
        stretch = self._stretch(w, chord)
        u, v = self._stretch(w, axis) * axis, stretch * chord
        Hu, Hv = apply(w, u), apply(w, v)
        a = u - np.divide(dot(u, Hv), dot(v, Hv)) * v
        a = a / dot(a, Hu)
        # As in the check, the line's one coordinate has the rounding of its coarsest entry.
        start = max(map(Patch(w, u, v).extent, (u, v)))

        def gap(t: Array) -> Array:
            step = t[0] - start
            return np.array([a @ (apply(w + step * u, v) - apply(w + step * v, u))])

        origin, at_w = np.array([start]), np.array([a @ (Hv - Hu)])
        value, error = differences.along(gap, origin, at_w, np.ones(1), LINE, STEP)
        return value[0] / stretch, error[0] / stretch

    def _stretch(self, w: Array, direction: Array) -> float:
        """The multiple of `direction` over which H may be expected to change, inside the domain."""
        ruler = self.ruler
        least = (largest(w) or 1.0) if ruler.lengths is None else 1.0
        length = max(least, ruler.span(w - ruler.base)) / ruler.span(direction)
        return min(length, self.space.reach(w, direction), self.space.reach(w, -direction))


@cache
def _rule(degree: int) -> tuple[Array, Array]:
    """Nested nodes on [0, 1], and the matrix that turns values there into a Chebyshev series."""
    nodes = chebyshev.chebpts2(17)[:: 16 // degree]
    return (nodes + 1) / 2, np.linalg.inv(chebyshev.chebvander(nodes, degree))
