"""Distances in the lengths on which H varies, and segments cut to suit them."""

import math
from typing import NamedTuple

import numpy as np

from geomirror.analysis.hessian.lengths import Lengths
from geomirror.arrays import EPS, Array, largest
from geomirror.domains.space import Space

RTOL = 1e-11
# The rounding of a base that is far from the origin excuses no more error than this.
COARSEST = 1e-5
# So that a ridge in H does not fall between nodes, a panel is at most half a length of H, or else
# this small a part of the way from the base.
PANELS = 32


class Leg(NamedTuple):
    """The points anchor + t·chord, from t = 0 to `share`, with t = ρ(e^τ − 1).

    H may be infinite at the edge, a distance ρ behind the anchor. In τ the integrand is smooth
    however small ρ is.
    """

    anchor: Array
    chord: Array
    share: float
    rho: float
    panels: int

    def breaks(self) -> list[float]:
        """The τ at which the first panels meet."""
        return list(np.log1p(np.linspace(0, self.share, self.panels + 1) / self.rho))

    def times(self, nodes: Array) -> Array:
        """The t for each τ. Its derivative is t + ρ."""
        return np.clip(self.rho * np.expm1(nodes), 0.0, self.share)


class Ruler:
    """The units that H sets at the base, if it sets any."""

    def __init__(self, space: Space, base: Array, lengths: Lengths | None) -> None:
        self.space, self.base, self.lengths = space, base, lengths
        self.free = space.frame(base).free
        self.rtol = RTOL if lengths is None else min(max(RTOL, EPS * self.span(base)), COARSEST)

    def span(self, vector: Array) -> float:
        """How many lengths fit into `vector`."""
        if self.lengths is None:
            return largest(vector)
        return largest(vector[self.free] / self.lengths.apart[0])

    def panel(self, distance: Array) -> Array:
        """The longest panel for each coordinate, at these distances from the base."""
        least = 0.0 if self.lengths is None else self.lengths.apart[0] / 2
        return np.maximum(least, distance / PANELS)

    def scale(self, size: Array) -> Array:
        """What each entry's error is relative to. One that nearly cancels borrows from the rest."""
        units: Array = np.ones(size.shape)
        if self.lengths is not None and self.lengths.units.shape == size.shape:
            units = self.lengths.units
        return size + 1e-3 * np.median(size * units) / units

    def legs(self, start: Array, end: Array) -> list[Leg]:
        """A short segment as one leg. Any other as one from each end, where nodes stay exact."""
        chord = end - start
        behind, ahead = self.space.reach(start, -chord), self.space.reach(end, chord)
        least = 0.0 if self.lengths is None else 0.5
        longest = max(least, self.span(end - self.base) / PANELS) or math.ulp(0)
        panels = min(self.span(chord) / longest, PANELS)
        if panels <= 1 and min(behind, ahead) >= 1:
            return [Leg(start, chord, 1.0, min(behind, 1e3), 1)]
        each = math.ceil(panels / 2) or 1
        return [
            Leg(start, chord, 0.5, min(behind, 1.0) or 1.0, each),
            Leg(end, -chord, 0.5, min(ahead, 1.0) or 1.0, each),
        ]
