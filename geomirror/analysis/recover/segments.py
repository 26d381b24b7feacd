"""ψ and ∇ψ by integration along segments, each from the nearest point where they are known."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomirror.analysis.recover.clock import Clock, Profile
from geomirror.analysis.recover.ruler import Leg, Ruler
from geomirror.arrays import EPS, Array, all_finite, dot
from geomirror.integrate import quadrature
from geomirror.metrics.geometry import Geometry

# Noise in H may keep the quadrature from its tolerance, but its answer must be this good.
ACCEPTED = 1e-8
# The errors of a chain of segments may add up to this many tolerances.
CHAIN = 100
# Accelerated methods and searches go back and forth between a few places.
MEMORY = 8


class Station(NamedTuple):
    """What is known at one point. `values` is ∇ψ followed by ψ; NaN where it is not accurate."""

    w: Array
    values: Array
    errors: Array
    log_factor: float = 0.0
    log_error: float = 0.0


class Segments:
    """With Δ = x − y and cH taken at y + tΔ, ∇ψ(x) − ∇ψ(y) = ∫cHΔ and D(x, y) = ∫(1 − t)ΔᵀcHΔ."""

    def __init__(self, geometry: Geometry, ruler: Ruler, clock: Clock) -> None:
        self.geometry, self.ruler, self.clock = geometry, ruler, clock
        self.origin = Station(ruler.base, *np.zeros((2, ruler.base.size + 1)))
        self.recent: deque[Station] = deque(maxlen=MEMORY)
        self.accepted = max(ACCEPTED, 10 * ruler.rtol)

    def at(self, w: Array) -> Station:
        """The station at `w`."""
        known = [self.origin, *self.recent]
        for station in known:
            if np.array_equal(station.w, w):
                return station
        if not all_finite(w):
            unknown = np.full(w.size + 1, math.nan)
            return Station(w, unknown, unknown, math.nan, math.nan)
        nearest = min(known, key=lambda station: self.ruler.span(w - station.w))
        station = self._hop(nearest, w)
        # After many hops, or one back from where ψ is huge, start afresh.
        if nearest is not self.origin and not self._is_sharp(station):
            station = self._hop(self.origin, w)
        if all_finite(station.values):
            self.recent.append(station)
        return station

    def divergence(self, x: Array, y: Array, log_factor: float = 0.0) -> float:
        """D_ψ(x, y), given log c(y). It may be finite on an edge where ∇ψ(x) is not."""
        chord = x - y
        if not chord.any():
            return 0.0

        def row(at: Array, weight: float) -> Array:
            return np.array([weight and weight * dot(chord, self.geometry.apply(at, chord))])

        return float(self._integrate(y, x, log_factor, row, lambda size: size).values[0])

    def _hop(self, start: Station, w: Array) -> Station:
        chord = w - start.w

        def row(at: Array, weight: float) -> Array:
            product = self.geometry.apply(at, chord)
            return np.concatenate([product, [weight * dot(chord, product)]])

        step = self._integrate(start.w, w, start.log_factor, row, self._scale)
        values = start.values + step.values
        errors = start.errors + step.errors + start.log_error * np.abs(step.values)
        errors += EPS * np.abs(start.values)
        values[-1] += dot(start.values[:-1], chord)
        errors[-1] += dot(start.errors[:-1], np.abs(chord))
        return Station(w.copy(), values, errors, step.log_factor, start.log_error + step.log_error)

    def _is_sharp(self, station: Station) -> bool:
        allowed = CHAIN * self.ruler.rtol * self._scale(np.abs(station.values))
        return all_finite(station.values) and bool(np.all(station.errors <= allowed))

    def _scale(self, size: Array) -> Array:
        return np.concatenate([self.ruler.scale(size[:-1]), size[-1:]])

    def _integrate(
        self,
        start: Array,
        end: Array,
        log_factor: float,
        row: Callable[[Array, float], Array],
        scale: Callable[[Array], Array],
    ) -> Station:
        """∫c·row(start + tΔ, 1 − t) dt and log c(end), given log c(start)."""

        def along(leg: Leg, profile: Profile, level: float, backward: bool) -> Array:
            def rows(nodes: Array) -> Array:
                times = leg.times(nodes)
                values = [row(leg.anchor + t * leg.chord, t if backward else 1 - t) for t in times]
                return ((times + leg.rho) * np.exp(level + profile(nodes)))[:, None] * values

            # Each coordinate may cross a peak of its own.
            splits, rtol = 100 * min(start.size, 10), self.ruler.rtol
            result = quadrature.integrate(rows, leg.breaks(), rtol, splits=splits, scale=scale)
            return np.array([result.value, result.error, result.size])

        with np.errstate(all="ignore"):
            legs = self.ruler.legs(start, end)
            profiles = [self.clock.profile(leg) for leg in legs]
            arrival = log_factor + profiles[0].total - sum(back.total for back in profiles[1:])
            log_error = sum(profile.error for profile in profiles)
            parts = map(along, legs, profiles, (log_factor, arrival), (False, True))
            value, error, size = np.sum(list(parts), axis=0)
            if not log_error <= self.accepted * max(1.0, abs(arrival - log_factor)):
                arrival = math.nan
            if not (math.isfinite(arrival) and np.all(error <= self.accepted * scale(size))):
                value = np.full(value.shape, math.nan)
            return Station(end, value, error + log_error * size, arrival, log_error)
