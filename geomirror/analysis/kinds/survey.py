"""The numerical verdict on a metric that was not found to be a Hessian map."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from geomirror.analysis.hessian.check import anchor
from geomirror.analysis.hessian.readings import SMALLEST_DEFECT, SMALLEST_JUMP, Patch
from geomirror.analysis.hessian.report import HessianReport
from geomirror.analysis.hessian.sampling import (
    Neighbourhoods,
    Region,
    Surroundings,
    WholeDomain,
    sites_at,
)
from geomirror.analysis.hessian.survey import PATIENCE
from geomirror.analysis.kinds.conditions import CLOSEDNESS, PONTRYAGIN, TORSION
from geomirror.analysis.kinds.jets import Place
from geomirror.analysis.kinds.lines import find_rough_spot
from geomirror.analysis.kinds.report import Classification, refutation
from geomirror.analysis.kinds.search import STEPS_PER_LENGTH, Reading, Search
from geomirror.arrays import Array, show
from geomirror.metrics.geometry import Geometry

# The Pontryagin form takes 5d² values of H at each place, and d⁶ operations.
MAX_CURVATURE_DIM = 20
# A factor must account for all but this share of what the Hessian test found.
UNEXPLAINED = 1e-2
# With fewer clear readings than this there is no verdict for a factor.
FEWEST = 3


class KindSurvey:
    """One run of the tests for a factor and for a chart.

    Attributes
    ----------
    valid
        Points at which H was found to be positive definite.
    """

    def __init__(
        self,
        geometry: Geometry,
        given: list[Array],
        hessian: HessianReport,
        rng: np.random.Generator,
    ) -> None:
        self.geometry = geometry
        self.hessian = hessian
        self.space = space = geometry.space
        self.dim = space.frame(space.center).dim
        self.search = Search(geometry, CLOSEDNESS if self.dim == 2 else TORSION)
        self.valid: list[Array] = []
        self.clear: list[float] = []  # the bounds of the readings that speak for a factor
        self.accounted = 0  # how many of those found a defect, and a factor that removes it
        self.blurs: list[float] = []
        self.skipped = 0
        self.jump: Array | None = None
        self.places = 10 if self.dim > 10 else 20 if given else 40
        self.chords = self.places if given or self.dim > 10 else 3 * self.places
        self.regions: list[Region]  # the first that can be read gives the verdict
        self.elsewhere: Region | None = None  # whose samples, in the wrong units, can only refute
        if given:
            self.regions = [Neighbourhoods(geometry, given, rng)]
        else:
            own = Surroundings(geometry, anchor(geometry, space.center), rng)
            whole = WholeDomain(space, rng)
            self.regions = [own] if own.has_odd_units else [whole, own]
            self.elsewhere = whole if own.has_odd_units else None
        self.region = self.regions[0]

    def report(self) -> Classification:
        """The kind, without a proof."""
        for region in self.regions:
            self._sample(region)
            if self.search.witness or not self._is_blurred():
                break
        explained = self.search.witness is None and self._explains_the_witness()
        if self.search.witness is None and len(self.clear) >= FEWEST:
            self._follow_chords()
        if self.search.witness is not None:
            return self._look_for_curvature(
                refutation(self.search.witness, self.space, self.hessian)
            )
        if why := self._objection(explained):
            return Classification("inconclusive", hessian=self.hessian, reason=why)
        sensitivity = max(SMALLEST_DEFECT, *self.clear)
        reason = (
            f"H is not a Hessian map, but the condition for a factor held at {len(self.clear)} "
            f"points {self.region}, to a relative {sensitivity:.1e} with errors included. "
            "Sampling cannot rule out a defect elsewhere."
        )
        if unread := self.skipped + len(self.blurs):
            reason += f" At {unread} more, rounding, noise or overflow in H hid the answer."
        return Classification(
            "conformal", hessian=self.hessian, reason=reason, sensitivity=sensitivity
        )

    def _sample(self, region: Region) -> None:
        search, started = self.search, time.monotonic()
        self.region, self.clear, self.blurs, self.skipped, self.accounted = region, [], [], 0, 0
        while self.skipped + len(self.clear) + len(self.blurs) < self.places:
            for place in self._round(region):
                if (reading := search.visit(place)) is None:
                    self.skipped += 1
                    continue
                self.valid.append(place.w)
                if search.witness:
                    return
                if self._is_clear(reading):
                    self.clear.append(reading.bound)
                    self.accounted += _is_accounted_for(reading)
                else:
                    self.blurs.append(reading.bound)
            if time.monotonic() - started > PATIENCE:
                break
        for place in self._round(self.elsewhere) if self.elsewhere else ():
            if search.visit(place) and search.witness:
                return

    def _follow_chords(self) -> None:
        """Take readings beside whatever is rough along some chords.

        A defect that single points are likely to miss is narrow, and so shows as roughness.
        """
        started = time.monotonic()
        samples = chain.from_iterable(self.region.round() for _ in range(self.chords))
        for _, patch, _site in islice(samples, self.chords):
            if time.monotonic() - started > PATIENCE / 2:
                return
            move = (patch.u + patch.v) / 2
            move *= min(1.0, *(0.7 * self.space.reach(patch.w, side * move) for side in (-1, 1)))
            spot = find_rough_spot(self.geometry, patch.w, move)
            if spot is None:
                continue
            for side in (-1.5, 1.5):
                w = spot.point + side * spot.share * move
                reading = self.search.visit(Place(w, spot.share * _steps(patch)))
                if self.search.witness:
                    return
                accurate = reading and self._is_clear(reading)
                if spot.jumps and accurate and self.search.hidden_error(w) < SMALLEST_JUMP / 100:
                    self.jump = spot.point

    def _is_clear(self, reading: Reading) -> bool:
        return reading.bound <= self.search.condition.resolution and reading.excess.max() <= 1

    def _is_blurred(self) -> bool:
        return len(self.clear) < max(FEWEST, len(self.blurs) / 2)

    def _round(self, region: Region) -> Iterator[Place]:
        for _, patch, site in region.round():
            w, steps = patch.w, _steps(patch)
            yield Place(w if site and w is site.point else self._rounded(w, steps), steps)

    def _rounded(self, w: Array, steps: Array) -> Array:
        """A point within a small share of a step that is easy to type."""
        frame = self.search.chart
        free, digits = w[frame.free], 1 - np.floor(np.log10(steps[frame.free] + 1e-300))
        short = np.array([round(x, int(n)) for x, n in zip(free.tolist(), digits, strict=True)])
        point = w + frame.extend(short - free)
        point[frame.free] = short
        point = self.space.symmetrized(point)
        return point if np.all(self.space.room(point) >= self.space.room(w) / 2) else w

    def _explains_the_witness(self) -> bool:
        """Whether a factor accounts for the defect that the Hessian test found.

        That may be too faint, or too local, for the other readings to say anything about it. But
        if they too see a defect, the witness is only the first sample, however hard to read.
        """
        if self.hessian.witness is None:
            return False
        for w, lengths in sites_at(self.geometry, self.hessian.witness.point):
            reading = self.search.visit(Place(w, lengths / STEPS_PER_LENGTH))
            if self.search.witness:
                break
            if reading and _is_accounted_for(reading):
                return True
        return self.accounted >= max(FEWEST, len(self.clear) / 2)

    def _objection(self, explained: bool) -> str:
        """Why the lack of a witness does not speak for a factor; empty if it does."""
        if self.hessian.witness is None:
            return f"the Hessian test is inconclusive: {self.hessian.reason}"
        but = "H is not a Hessian map. Whether a multiple of it is one stays open, as"
        if not self.valid:
            return (
                f"{but} H is singular or overflows wherever it was tried, and the test needs its "
                "inverse. Pass points= at which it is positive definite."
            )
        if self.search.doubts:
            return f"{but} the condition seems to fail, but no witness could be confirmed."
        if self._is_blurred():
            return (
                f"{but} rounding, noise or roughness in H hides the answer at most samples. "
                "Compute it in double precision, or pass points= at which it is accurate."
            )
        if self.jump is not None:
            return f"{but} H jumps near w = {show(self.jump)}, where derivatives tell nothing."
        if not explained:
            return (
                f"{but} its defect at w = {show(self.hessian.witness.point)} is too faint or too "
                "abrupt to tell whether a factor removes it."
            )
        return ""

    def _look_for_curvature(self, found: Classification) -> Classification:
        """`found`, or the stronger verdict if the Pontryagin form gives it."""
        if self.dim < 4:
            note = "Curvature cannot rule out other charts in fewer than 4 dimensions."
        elif self.dim > MAX_CURVATURE_DIM:
            note = f"Other charts are tested only in up to {MAX_CURVATURE_DIM} dimensions."
        else:
            search, bounds = Search(self.geometry, PONTRYAGIN), []
            for place in islice(self._round(self.region), 6 if self.dim <= 8 else 3):
                if reading := search.visit(place):
                    bounds.append(reading.bound)
                if search.witness:
                    return refutation(search.witness, self.space, self.hessian)
            clear = sum(bound <= PONTRYAGIN.resolution for bound in bounds)
            note = (
                f"The Pontryagin form vanished at {clear} points, which leaves other charts open."
                if clear and not search.doubts
                else "Noise or rounding hides the Pontryagin form, so other charts stay open."
            )
        return replace(found, reason=f"{found.reason} {note}")


def _is_accounted_for(reading: Reading) -> bool:
    return reading.bound < UNEXPLAINED * reading.defect


def _steps(patch: Patch) -> Array:
    return (np.abs(patch.u) + np.abs(patch.v)) / 3
