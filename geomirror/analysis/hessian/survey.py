"""The numerical test: readings all over a region, until one of them yields a witness."""

import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from geomirror.analysis.hessian.readings import SMALLEST_DEFECT, Gauge, Reading
from geomirror.analysis.hessian.report import HessianReport, refutation
from geomirror.analysis.hessian.sampling import Region, Sample, Site, WholeDomain
from geomirror.analysis.hessian.separable import is_separable_on
from geomirror.analysis.hessian.witness import Found, WitnessSearch
from geomirror.arrays import Array, all_finite, largest
from geomirror.errors import MetricError, NotSymmetricError, is_too_far
from geomirror.metrics.geometry import Geometry

# A reading speaks for "hessian" only if it would have shown a defect this small.
RESOLUTION = 2e-6
# No new round starts after this many products with H, or this many seconds.
PRODUCTS = 60_000
PATIENCE = 20.0


@dataclass
class Tally:
    """What the readings so far add up to."""

    counts: Counter[str] = field(default_factory=Counter)
    residual: float = 0.0
    sensitivity: float = SMALLEST_DEFECT
    blurs: list[float] = field(default_factory=list)
    jitter: float = 0.0

    def add(self, kind: str, reading: Reading) -> None:
        """Count a reading that gave no witness."""
        if reading.sensitivity <= RESOLUTION and reading.excess.max() <= 1:
            self.counts[kind] += 1
            self.residual = max(self.residual, reading.residual)
            self.sensitivity = max(self.sensitivity, reading.sensitivity)
        else:
            self.blurs.append(reading.sensitivity)


class Survey:
    """One run of the numerical test."""

    def __init__(self, geometry: Geometry, region: Region) -> None:
        self.geometry = geometry
        self.region = region
        size = region.center.size
        self.rounds = 12 if size <= 10 else 4 if size <= 100 else 1
        self.tally = Tally()
        self.valid: list[Array] = []  # central points at which H is a metric
        self.loop_factors: dict[tuple[float, int], float] = {}
        typical = self._typical_rows()
        precision = max(map(geometry.precision, self.valid))
        self.gauge = Gauge(geometry, typical, precision, splits=40 if size <= 1000 else 1)
        # Significant digits mean something only in the units, and from the origin, of w.
        digits = (2, 4) if isinstance(region, WholeDomain) else ()
        self.search = WitnessSearch(self.gauge, region.center, digits)
        self.site: Site | None = None  # at which the gauge is calibrated
        self.shuffler = np.random.default_rng(0)  # apart from the region's, to leave it its samples

    def report(self) -> HessianReport:
        """Sample until there is a witness or the rounds are over."""
        started = time.monotonic()
        patches = 0
        while patches < 10 * self.rounds and self.gauge.products < PRODUCTS:
            for sample in self.region.round():
                patches += 1
                if found := self._examine(sample):
                    return refutation(*found, self.geometry.space, proved=False)
            if time.monotonic() - started > PATIENCE:
                self.tally.counts["hurried"] = patches < 10 * self.rounds
                break
        return self._conclude()

    def _typical_rows(self) -> Array:
        """The median size of each row of H. Raises if H is a metric at none of the samples."""
        rows: list[Array] = []
        faults: list[Exception] = []
        for _ in range(5):
            for scale, (w, u, _v), site in self.region.round():
                if scale > 1 or (site and len(rows) >= 3) or (rows and w is self.valid[-1]):
                    continue
                if fault := self._fault(w):
                    faults.append(fault)
                else:
                    self.valid.append(w)
                    # Either pattern of signs alone could be a null vector of a singular H.
                    signs = np.sign(u), np.sign(u) * np.resize([1.0, -1.0], u.size)
                    rows.append(np.max([np.abs(self.geometry.apply(w, v)) for v in signs], 0))
            if len(rows) >= 3:
                break
        if not rows:
            raise faults[0]
        return np.median(rows, axis=0)

    def _fault(self, w: Array) -> Exception | None:
        """Why H(w) is no metric, if that may be only because `w` is far out."""
        try:
            self.geometry.check_semidefinite(w)
        except NotSymmetricError:
            raise
        except Exception as error:
            if isinstance(error, MetricError):
                return error
            if not is_too_far(error):
                raise
            return MetricError(
                f"the metric raises {error!r} wherever it was tried. Say where it lives, with "
                "points= or the metric's domain=."
            )
        return None

    def _examine(self, sample: Sample) -> Found | None:
        gauge, tally = self.gauge, self.tally
        patch, kind = gauge.fit(sample.patch), (sample.scale, id(sample.site))
        exact = gauge.precision <= SMALLEST_DEFECT
        if exact and is_separable_on(self.geometry, patch, self.shuffler):
            tally.counts.update(("points", "loops"))
            return None
        if sample.site is not None and sample.site is not self.site:
            self.site = sample.site
            gauge.calibrate(*sample.site)
        if self._fault(patch.w):
            tally.counts["skipped"] += 1
            return None
        frame = gauge.space.frame(patch.w)
        # The visit elsewhere is for a metric that remembers its last matrix, noise and all.
        visits = patch.w, patch.w + patch.u / 4, patch.w
        once, _, again = (gauge.product(w, patch.u, frame) for w in visits)
        if not (all_finite(once) and once.any()):
            tally.counts["skipped"] += 1
            return None
        size = np.abs(once) + np.abs(gauge.product(patch.w, patch.v, frame)) + 1e-300
        tally.jitter = max(tally.jitter, largest((once - again) / size))
        noisy = tally.jitter > SMALLEST_DEFECT
        if noisy or gauge.precision > SMALLEST_DEFECT:  # no refinement averages noise away
            gauge.splits, self.rounds = 2, min(self.rounds, 3)

        reading = gauge.derivatives(patch, frame)
        if reading.excess.max() > 1 and (found := self.search.at_point(patch, reading)):
            return found
        tally.add("points", reading)

        # A loop that overflows, or crosses more detail than it can resolve, is tried smaller.
        for _ in range(3):
            loop = patch.scaled(self.loop_factors.get(kind, 1.0))
            if not any(map(self._fault, loop.corners())):
                reading = gauge.circulation(loop, frame)
                if reading.excess.max() > 1 and (found := self.search.in_loop(loop, noisy=noisy)):
                    return found
                if reading.sensitivity <= RESOLUTION or noisy or gauge.precision > SMALLEST_DEFECT:
                    tally.add("loops", reading)
                    self.loop_factors[kind] = min(2 * self.loop_factors.get(kind, 1.0), 1.0)
                    break
            self.loop_factors[kind] = max(self.loop_factors.get(kind, 1.0) / 8, 1e-6)
        return None

    def _conclude(self) -> HessianReport:
        tally, counts = self.tally, self.tally.counts
        clear, blurred = counts["points"] + counts["loops"], len(tally.blurs)
        sampled = f"{counts['points']} points and {counts['loops']} loops {self.region}"
        notes = []
        if counts["skipped"]:
            notes.append(f"At {counts['skipped']} more, H overflows or is indefinite.")
        if blurred:
            notes.append(f"{blurred} readings were too blurred by noise or rounding to count.")
        if counts["hurried"]:
            notes.append(f"H is slow to evaluate, so sampling stopped after {PATIENCE:g} s.")

        if tally.jitter > SMALLEST_DEFECT and blurred:
            why = (
                f"H is noisy: two evaluations at one point differ by {tally.jitter:.1e} of its "
                "size, which hides the answer. Use a closed form, or FisherMetric's quadrature."
            )
        elif self.search.doubts:
            why = (
                f"the condition seems to fail in {self.search.doubts} places, but no single entry "
                "could be confirmed as a witness."
            )
        elif clear <= blurred or clear < 3:
            why = (
                "rounding, noise or roughness in H hides the answer at most samples. Compute it "
                "in double precision, or pass points= at which it is accurate."
            )
        else:
            reason = (
                f"the condition held at {sampled}, with a largest relative residual of "
                f"{tally.residual:.1e}. A defect of relative size {tally.sensitivity:.1e} would "
                "have shown at any of them. Sampling cannot rule out a defect elsewhere."
            )
            return HessianReport(
                "hessian",
                residual=tally.residual,
                sensitivity=tally.sensitivity,
                reason=" ".join([reason, *notes]),
            )
        blur = float(np.median(tally.blurs)) if blurred else tally.sensitivity
        return HessianReport(
            "inconclusive",
            residual=tally.residual,
            sensitivity=blur,
            reason=" ".join([why, *notes]),
        )
