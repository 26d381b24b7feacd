"""From a reading that looks wrong to three indices and a point that anyone can check."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from geomirror.analysis.hessian.readings import (
    SMALLEST_DEFECT,
    SMALLEST_JUMP,
    Gauge,
    Patch,
    Reading,
)
from geomirror.analysis.hessian.report import Witness
from geomirror.arrays import Array, largest
from geomirror.domains.frame import Frame

Measure: TypeAlias = Callable[[Patch, Frame], Reading]
# A witness and its relative residual.
Found: TypeAlias = tuple[Witness, float]

# How often a loop is quartered before its defect is taken to be a jump.
DEPTH = 10


class WitnessSearch:
    """Finds witnesses in the chart of the report, which on the simplex drops the last weight."""

    def __init__(self, gauge: Gauge, center: Array, digits: tuple[int, ...]) -> None:
        self.gauge = gauge
        self.digits = digits  # to which a witness is rounded, if it then still is one
        self.frame = gauge.space.frame(center)
        self.doubts = 0  # gaps that a second reading found again, but that gave no witness

    def at_point(self, patch: Patch, reading: Reading) -> Found | None:
        """A witness at the centre of a patch whose derivatives disagree."""
        if found := self._pointwise(patch):
            return found
        i, factor = int(reading.excess.argmax()), 0.77
        frame = self.gauge.space.frame(patch.w)
        # Where H has all but vanished by cancellation, its rounding repeats itself too.
        if abs(reading.gap[i]) < SMALLEST_DEFECT * self.gauge.usual(patch, frame)[i]:
            return None
        again = self.gauge.derivatives(patch.scaled(factor), frame)
        if again.excess[i] > 1 and 0.5 < again.gap[i] / factor**2 / reading.gap[i] < 2:
            self.doubts += 1
        return None

    def in_loop(self, patch: Patch, *, noisy: bool) -> Found | None:
        """A witness inside a patch around which H has a circulation.

        Quadrature that misses a narrow ridge on one side also gives a circulation. That one
        dissolves as the loop is quartered, while a true one stays in some quarter.
        """
        gauge = self.gauge
        patches, reading = [patch], gauge.circulation(patch, self.frame)
        for _ in range(DEPTH):
            quarters = [Patch(c, patch.u / 2, patch.v / 2) for c in patch.corners(0.5)]
            readings = [gauge.circulation(quarter, self.frame) for quarter in quarters]
            strengths = [r.residual if r.excess.max() > 1 else 0.0 for r in readings]
            if not max(strengths) > 0:
                i = int(reading.excess.argmax())
                total = sum(r.gap[i] for r in readings)
                if not (reading.excess[i] > 1 and abs(total / reading.gap[i] - 1) < 0.2):
                    return None
                if not noisy:
                    self.doubts += 1
                    return None
                break
            strongest = int(np.argmax(strengths))
            patch, reading = quarters[strongest], readings[strongest]
            if found := self._pointwise(patch):
                return found
            patches.append(patch)
        # There is a jump, or too much noise for a derivative. Averages over a square still tell.
        for sides in patches[:1] if noisy else patches[-4::-3]:
            found = self._averaged(gauge.fit(sides if noisy else sides._replace(w=patch.w)))
            if found and (noisy or found[1] > SMALLEST_JUMP):
                return found
        self.doubts += 1
        return None

    def _pointwise(self, patch: Patch) -> Found | None:
        """A witness at the centre, rounded if possible, that a loop confirms."""
        narrowed = self._narrow(self.gauge.derivatives, patch)
        if narrowed is None:
            return None
        (w, u, v), indices = narrowed
        i = indices[0]
        for point in (*(self._rounded(w, digits) for digits in self.digits), w):
            if self.gauge.space.interior(point):
                candidate = self.gauge.fit(Patch(point, u, v))
                reading = self.gauge.derivatives(candidate, self.frame)
                confirmed = reading.excess[i] > 1 and self._loops_agree(candidate, reading, i)
                if confirmed and not self._dissolves(candidate, reading, i):
                    return self._witness(candidate, reading, indices, averaged=False)
        return None

    def _averaged(self, patch: Patch) -> Found | None:
        narrowed = self._narrow(self.gauge.circulation, patch)
        if narrowed is None:
            return None
        square, indices = narrowed
        reading = self.gauge.circulation(square, self.frame)
        if reading.excess[indices[0]] > 1 and self._halves_agree(square, reading, indices[0]):
            return self._witness(square, reading, indices, averaged=True)
        return None

    def _narrow(self, measure: Measure, patch: Patch) -> tuple[Patch, tuple[int, int, int]] | None:
        """Halve the supports of u and v, keeping the larger gap, until each is one coordinate."""
        frame = self.frame
        excess = measure(patch, frame).excess
        i = int(excess.argmax())
        if not excess[i] > 1:
            return None
        sides = [patch.u[frame.free], patch.v[frame.free]]

        def build(u: Array, v: Array) -> Patch:
            u, v = (frame.extend(side) for side in (u, v))
            return self.gauge.fit(Patch(patch.w, u, v))

        def strength(pair: list[Array]) -> float:
            reading = measure(build(*pair), frame)
            return float(np.nan_to_num(abs(reading.gap[i]) - reading.error[i], nan=-np.inf))

        for which in (0, 1):
            while len(support := np.flatnonzero(sides[which])) > 1:
                options = [[side.copy() for side in sides] for _ in range(2)]
                for option, dropped in zip(options, np.array_split(support, 2), strict=True):
                    option[which][dropped] = 0.0
                sides = max(options, key=strength)
        k, j = (int(np.abs(side).argmax()) for side in sides)
        if j == k:
            return None
        if j > k:
            j, k, sides = k, j, sides[::-1]
        return build(*map(np.abs, sides)), (i, j, k)

    def _loops_agree(self, patch: Patch, reading: Reading, i: int) -> bool:
        """Whether a small loop, which takes no derivative, finds the same gap."""
        # The long loop comes last. It is for a faint gap, which rounding hides in short ones.
        for factor in [*(0.1 * 8.0 ** -np.arange(9)), 0.5]:
            expected = reading.gap[i] * factor**2
            # Without `atol`, an entry of H that is 0 but for noise would be refined to the limit.
            loop = self.gauge.circulation(patch.scaled(factor), self.frame, 1e-4 * abs(expected))
            if max(abs(loop.gap[i] - expected), loop.error[i]) < 0.05 * abs(expected):
                return True
        return False

    def _dissolves(self, patch: Patch, reading: Reading, i: int) -> bool:
        """Whether steps of another length clearly find no gap.

        Rounding makes a staircase of H, on which a short step sees the slope 0 with no error.
        """
        for factor in 8.0 ** np.arange(-4, 8):
            other = self.gauge.derivatives(patch.scaled(factor), self.frame, rounds=1)
            expected = abs(reading.gap[i]) * factor**2
            moving = max(abs(other.first[i]), abs(other.second[i])) > 0.5 * expected
            if moving and abs(other.gap[i]) + 3 * other.error[i] < 0.3 * expected:
                return True
        return False

    def _halves_agree(self, patch: Patch, reading: Reading, i: int) -> bool:
        """Whether two unequal parts, with quadrature nodes of their own, add up to the whole."""
        w, u, v = patch
        parts = [Patch(w - 0.31 * u, 0.38 * u, v), Patch(w + 0.19 * u, 0.62 * u, v)]
        others = [Patch(w - 0.31 * v, u, 0.38 * v), Patch(w + 0.19 * v, u, 0.62 * v)]
        totals = [
            sum(self.gauge.circulation(p, self.frame).gap[i] for p in ps) for ps in (parts, others)
        ]
        return all(abs(total - reading.gap[i]) < 0.05 * abs(reading.gap[i]) for total in totals)

    def _rounded(self, w: Array, digits: int) -> Array:
        free = w[self.frame.free]
        unit = 10.0 ** (np.floor(np.log10(np.abs(free) + 1e-300)) + 1 - digits)
        rounded = np.round(free / unit) * unit
        if free.size <= 100:
            rounded = np.array([float(f"{value:.{digits}g}") for value in rounded])
        point = w + self.frame.extend(rounded - free)
        point[self.frame.free] = rounded
        return self.gauge.space.symmetrized(point)

    def _witness(
        self, patch: Patch, reading: Reading, indices: tuple[int, int, int], *, averaged: bool
    ) -> Found:
        i = indices[0]
        along_k, along_j = largest(patch.u), largest(patch.v)
        # What is lost in the error is reported as the 0 that a hand calculation would give.
        sides = [
            float(side[i] / along_j / along_k) if abs(side[i]) > reading.error[i] else 0.0
            for side in (reading.first, reading.second)
        ]
        widths = (along_j, along_k) if averaged else None
        witness = Witness(patch.w, indices, (sides[0], sides[1]), widths=widths)
        return witness, float(abs(reading.gap[i]) / reading.scale[i])
