"""The lengths on which H varies near a point.

They are read from H alone, so they follow a change of units or of origin, and ignore a constant
factor in H. The size of the point would do neither.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array, all_finite
from geomirror.metrics.geometry import Geometry

# Relative changes of H. The small ones reveal a faint, fast feature beside a large, slow one.
LEVELS = np.array([0.47, 0.047, 4.7e-4, 4.7e-6])
# With more coordinates than this, they are not probed one by one.
MAX_AXES = 100
# A coordinate that is slower than the rest by more than this may enter H only through rounding.
SLOWEST = 1e9
# A length that H leaves open is at least this share of its coordinate, so that steps can be taken.
ROOMY = 1e9 * EPS
# The logarithm of the change where H cannot be evaluated.
BROKEN = 50.0


class Lengths(NamedTuple):
    """How far each coordinate of the frame can move until H changes by each of `LEVELS`.

    Attributes
    ----------
    units
        1/√Hₖₖ: steps that are equally long in the metric.
    together
        Roughly multiples of `units`, one row to a level. They keep a slow coordinate from
        drowning the others in a product with H.
    apart
        Each coordinate's own length, which keeps a fast one from confining the others.
    """

    units: Array
    together: Array
    apart: Array


# Several surveys of one geometry ask about the same point, and each answer costs 80 products a
# coordinate.
_MEASURED: WeakKeyDictionary[Geometry, dict[bytes, Lengths | None]] = WeakKeyDictionary()


def measure_lengths(geometry: Geometry, w: Array) -> Lengths | None:
    """The lengths at `w`, or None if H is no metric there, or is constant wherever it was tried."""
    known, key = _MEASURED.setdefault(geometry, {}), w.tobytes()
    if key not in known:
        known[key] = _measure(geometry, w)
    return known[key]


def _measure(geometry: Geometry, w: Array) -> Lengths | None:
    probe = _Probe(geometry, w)
    units = probe.units
    if not (all_finite(units) and all_finite(probe.at_w)):
        return None
    # The search covers any likely length in the metric, and any in the units of w.
    shortest, longest = min(1e-30, 1e-12 / units.max()), max(1e30, 1e12 / units.min())
    radii = probe.distances(np.abs(probe.vector), shortest, longest)
    if radii is None:
        return None
    least = ROOMY * np.abs(probe.coordinates)
    together = np.outer(radii, np.abs(probe.vector))
    apart = together.copy()
    for k in range(len(units) if len(units) <= MAX_AXES else 0):
        axis = np.where(np.arange(len(units)) == k, units, 0.0)
        own = probe.distances(axis, 1e-3 * radii[-1], SLOWEST * radii[0])
        apart[:, k] = np.maximum(together[:, k], least[k]) if own is None else own * units[k]
    return Lengths(units, np.minimum(apart, np.maximum(together, least)), apart)


class _Probe:
    """Watches one product H(y)v as y moves away from `w`."""

    def __init__(self, geometry: Geometry, w: Array) -> None:
        self.geometry = geometry
        self.w = w
        self.frame = geometry.space.frame(w)
        self.coordinates = w[self.frame.free]
        self.rng = np.random.default_rng(0)
        self.units = self._units()
        self.vector = self._generic(self.units)
        self.at_w = self._product(w, self.vector)

    def distances(self, direction: Array, low: float, high: float) -> Array | None:
        """For each level, the multiple of `direction` at which H has changed that much."""
        moved = direction != 0
        spacing = EPS * float(np.max(np.abs(self.coordinates[moved] / direction[moved])))
        low = max(low, 16 * spacing)
        sides = np.array([self._crossings(sign * direction, low, high) for sign in (1, -1)])
        distances = sides.min(axis=0)
        reached = np.flatnonzero(np.isfinite(distances))
        if not len(reached):
            return None
        top = reached[0]
        if np.isfinite(farther := sides[:, top].max()):  # a jump close by must not hide the rest
            distances[top] = max(distances[top], 1e-3 * farther)
        distances[:top] = distances[top]
        for level in range(top + 1, len(LEVELS)):
            if distances[level] <= max(low, 1e5 * spacing):  # noise, or the rounding of w
                distances[level] = distances[level - 1]
        return distances

    def _crossings(self, direction: Array, low: float, high: float) -> Array:
        """Where each level is first passed along a ray; infinite if it never is."""
        step = self.frame.extend(direction)
        high = min(high, 0.99 * self.geometry.space.reach(self.w, step))

        def excess(log_distance: float, level: float) -> float:
            there = self._product(self.w + math.exp(log_distance) * step, self.vector)
            change = float(np.max(np.abs(there - self.at_w) * self.units))
            return math.log((change + 1e-20) / level) if change < 1e20 else BROKEN

        crossings = np.full(len(LEVELS), math.inf)
        if not low < high:
            return crossings
        grid = [*np.arange(math.log(low), math.log(high), 2.0), math.log(high)]
        for n, place in enumerate(grid):
            here = excess(place, 1.0)
            if here == BROKEN and np.isfinite(crossings[1]):
                break  # H levelled off, and where its formula overflows is no length of its own
            passed = np.isinf(crossings) & (here > np.log(LEVELS))
            for index in np.flatnonzero(passed):
                crossings[index] = low
                if n:
                    try:
                        root = brentq(excess, grid[n - 1], place, (LEVELS[index],), xtol=1e-6)
                    except ValueError:  # H is noisy, and the bracket did not repeat itself
                        root = place
                    crossings[index] = math.exp(root)
            if passed[0]:
                break
        return crossings

    def _units(self) -> Array:
        dim = self.frame.dim
        if dim <= MAX_AXES:
            diagonal = [self._product(self.w, axis)[k] for k, axis in enumerate(np.eye(dim))]
            return 1 / np.sqrt(diagonal)
        # Bradley and Murray, "Matrix-free approximate equilibration": a few products in place of d.
        units = np.ones(dim)
        for _ in range(8):
            rows = sum(np.abs(self._product(self.w, self._generic(units))) for _ in range(4))
            units = np.sqrt(4 * units / rows)
        return units

    def _generic(self, units: Array) -> Array:
        return units * self.rng.uniform(0.5, 1, len(units)) * self.rng.choice((-1, 1), len(units))

    def _product(self, y: Array, vector: Array) -> Array:
        try:
            return self.frame.restrict(self.geometry.apply(y, self.frame.extend(vector)))
        except Exception:  # a probe may go where H was never meant to; the survey reports faults
            return np.full(self.frame.dim, math.nan)
