"""Readings of one condition at many places, until one of them yields a witness."""

import math
from typing import NamedTuple

import numpy as np

from geomirror.analysis.kinds.conditions import Condition, clock, skew
from geomirror.analysis.kinds.jets import Jet, Place, measure_jet
from geomirror.analysis.kinds.lines import matrix_at
from geomirror.analysis.kinds.report import Obstruction
from geomirror.arrays import EPS, Array, all_finite
from geomirror.domains.frame import Frame
from geomirror.metrics.geometry import Geometry

# An entry counts only if it is this many times its estimated error,
MARGIN = 10
# and more than this relative error in H could cause. Quadrature and ODE solvers err so smoothly
# that no fit shows it.
HIDDEN_ERROR = 3e-10
# H changes by about all of itself over this many steps.
STEPS_PER_LENGTH = 5


class Reading(NamedTuple):
    """A condition's tensor at one place, its error, and the size above which an entry counts."""

    jet: Jet
    value: Array
    error: Array
    threshold: Array
    scale: Array

    @property
    def excess(self) -> Array:
        """Each entry in units of its threshold; 0 where it could not be measured."""
        return np.nan_to_num(np.abs(self.value) / self.threshold, nan=0.0, posinf=0.0)

    @property
    def bound(self) -> float:
        """The relative size that no entry exceeds, errors included."""
        worst = float(np.max((np.abs(self.value) + MARGIN * self.error) / self.scale))
        return worst if worst < math.inf else math.inf

    @property
    def defect(self) -> float:
        """How far H is from a Hessian map, on the scale of `bound`."""
        H, dH, *higher = self.jet.derivatives
        if higher:  # it is θ whose derivatives are judged
            return float(np.max(np.abs(clock(H, dH)) * self.jet.steps * STEPS_PER_LENGTH))
        return float(np.max(np.abs(skew(dH)) / self.scale))


class Search:
    """Looks for a place at which one condition fails.

    Attributes
    ----------
    witness
        The first that was found.
    doubts
        How many failures repeated themselves, but not in the chart of the report.
    """

    def __init__(self, geometry: Geometry, condition: Condition) -> None:
        self.geometry = geometry
        self.condition = condition
        self.chart = geometry.space.frame(geometry.space.center)
        self.witness: Obstruction | None = None
        self.doubts = 0
        self.typical: Array | None = None  # the diagonal of H at the first place

    def visit(self, place: Place) -> Reading | None:
        """Take a reading, and keep the witness if it gives one. None if H is no metric there."""
        frame = self.geometry.space.frame(place.w)
        reading = self._read(place, frame)
        if reading is None or not (found := self._confirm(place, frame, reading)):
            return reading
        if not np.array_equal(frame.free, self.chart.free):
            charted = self._read(place, self.chart)
            found = charted and self._confirm(place, self.chart, charted)
        self.witness = found
        self.doubts += found is None
        return reading

    def _read(self, place: Place, frame: Frame) -> Reading | None:
        jet = measure_jet(self.geometry, place, frame, self.condition.order)
        if jet is None:
            return None
        value, error = jet.evaluate(self.condition.tensor)
        threshold = error * max(MARGIN, self.hidden_error(place.w) / jet.noise)
        scale = self.condition.scale(1 / (STEPS_PER_LENGTH * jet.steps))
        return Reading(jet, value, error, threshold, scale)

    def hidden_error(self, w: Array) -> float:
        """The relative error that H may have at `w` without any fit showing it.

        Where H is far smaller than usual, it may be a difference of larger numbers.
        """
        diagonal = matrix_at(self.geometry, w, self.chart).diagonal()
        if self.typical is None:
            self.typical = diagonal
        return max(HIDDEN_ERROR, MARGIN * EPS * float(np.max(self.typical / diagonal)))

    def _confirm(self, place: Place, frame: Frame, reading: Reading) -> Obstruction | None:
        """The clearest entry, if steps of another length find the same value."""
        excess = reading.excess * _independent(reading.value.shape)
        at = np.unravel_index(excess.argmax(), excess.shape)
        if not excess[at] > 1:
            return None
        steps = place.steps.copy()
        steps[frame.free] = 0.73 * reading.jet.steps / reading.jet.rates
        again = self._read(Place(place.w, steps), frame)
        if again is None or not again.excess[at] > 0.3:
            return None
        indices = list(at)
        (value, error), (other, _) = (
            np.array([each.value[at], each.error[at]])
            * self.condition.units(each.jet.roots[indices], each.jet.rates[indices])
            for each in (reading, again)
        )
        if not (all_finite(np.array([value, other])) and abs(value - other) < 0.2 * abs(value)):
            return None
        named = tuple(self.geometry.space.chart_indices()[indices].tolist())
        error = max(error, abs(value - other))
        return Obstruction(self.condition.name, place.w, named, float(value), error=float(error))


def _independent(shape: tuple[int, ...]) -> Array:
    """1 where the antisymmetric indices increase, which are all but the first of a torsion."""
    indices = np.indices(shape)[len(shape) % 2 :]
    return np.where((np.diff(indices, axis=0) > 0).all(axis=0), 1.0, 0.0)
