"""Equalities within bounds on each coordinate: a box, an orthant, a simplex or all of ℝᵈ."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, all_finite, largest
from geomirror.domains.charts import Chart, LogChart
from geomirror.domains.equalities import Equalities
from geomirror.domains.multipliers import (
    Clip,
    Exponential,
    Response,
    Squash,
    balance,
    balance_from_afar,
)
from geomirror.domains.slice import Slice
from geomirror.domains.space import ROUNDING, Space
from geomirror.errors import DomainError, Status, StepError

# A bound this many times the size of the set's points away has no say in where its centre is.
DISTANT = 1e3


class SliceOfBox(Slice):
    """`lower` and `upper` are the bounds that no equality of `within` implies."""

    def __init__(self, domain: Any, within: Space, equalities: Equalities) -> None:
        super().__init__(domain, within, equalities)
        lower, upper = within.extent()
        self.fixed = np.broadcast_to(np.equal(lower, upper), self.size)
        self.lower = np.where(self.fixed, -math.inf, lower)
        self.upper = np.where(self.fixed | self.weights, math.inf, upper)
        self._given = np.broadcast_to(lower, self.size)[self.fixed]
        self.center = self._settled(self._find_center())

    def _settled(self, w: Array) -> Array:
        """`w`, with the coordinates that the box fixes at their values to the last digit."""
        w[self.fixed] = self._given
        return w

    def bounded(self, w: Array) -> bool:
        return bool(np.all((self.lower <= w) & (w <= self.upper)))

    def project(self, w: Array) -> Array:
        if not all_finite(w):
            return w
        clip = Clip(self.lower, self.upper)
        return self._settled(clip.point(self._balanced(clip, w, self.center)))

    def stationarity(self, w: Array, g: Array) -> float:
        if not all_finite(g):
            return math.nan
        leveled = self.level(w, g)
        g = np.where(np.abs(leveled) > 4 * EPS * np.abs(g), leveled, 0.0)
        residual = self.within.stationarity(w, g)
        # What is left where there is room, no other multipliers could lessen by much.
        unavoidable = self.within.stationarity(w, self.freedom(w) * g)
        if residual == 0 or 1e-10 * largest(g) < residual <= 10 * unavoidable:
            return residual
        # At a corner, least squares leave multipliers open, and those of a projected step fit.
        clip = Clip(self.lower, self.upper)
        step = (largest(w) or largest(self.center) or 1.0) / largest(g)
        z = balance_from_afar(self.equalities, clip, w - step * g, self.center)
        return residual if z is None else min(residual, self.within.stationarity(w, (w - z) / step))

    def tangent(self, v: Array, at: Array | None = None) -> Array:
        return np.where(self.fixed, 0.0, super().tangent(v))

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        return np.where(self.fixed, 0.0, super().restricted_diagonal(mobility, w, g))

    def exponential(self, logs: Array) -> tuple[Array, Array]:
        """The point whose logarithms are `logs` plus a normal, and those logarithms.

        Every coordinate must be a weight.
        """
        if not (logs < math.inf).all():
            return np.full(self.size, math.nan), logs
        logs = self._balanced(Exponential(), logs, np.log(self.center))
        return np.exp(logs), logs

    def rebalanced(self, w: Array) -> Array:
        if self.weights.all():
            return self.exponential(np.log(np.maximum(w, SMALLEST_WEIGHT)))[0]
        return self.corrected(w)

    def chart(self, w: Array) -> Chart:
        # Runge–Kutta steps keep linear equalities of their own accord; logarithms need help.
        if self.weights.all() and w.min() > 0:
            return LogChart(self, w, self._charted, "")
        return Chart(self, w)

    def _charted(self, logs: Array) -> tuple[Array, Array]:
        try:
            return self.exponential(logs)
        except StepError:  # a wild trial stage, which the integrator will reject
            return np.full(self.size, math.nan), logs

    def _balanced(self, response: Response, z: Array, center: Array) -> Array:
        found = balance_from_afar(self.equalities, response, z, center)
        if found is None:
            raise StepError(
                f"Newton's method found no multipliers that bring {self.show(z)} to {self}: it "
                "is too far away, or the equalities are nearly dependent.",
                Status.LEFT_DOMAIN,
                too_long=True,
            )
        return found

    def _find_center(self) -> Array:
        """The point of most entropy, in effect, which is inside if any point is."""
        equalities, least = self.equalities, np.clip(0.0, self.lower, self.upper)
        sizes = np.abs(equalities.targets) / (equalities.magnitudes @ np.ones(self.size))
        size = sizes.max(initial=0.0) or largest(least) or 1.0
        # A distant bound would draw the centre out to where the equalities are lost in rounding.
        lower = np.where(least - self.lower > DISTANT * size, -math.inf, self.lower)
        upper = np.where(self.upper - least > DISTANT * size, math.inf, self.upper)
        for squash in Squash(lower, upper, size), Squash(self.lower, self.upper, size):
            z = balance(equalities, squash, np.zeros(self.size))
            with np.errstate(all="ignore"):
                if z is not None and not self._pinned(w := squash.point(z), size).any():
                    return w
        # That point can be exponentially near an edge that others are clear of.
        w = self._deepest(size)
        if (pinned := self._pinned(w, size)).any():
            raise self._no_interior(np.flatnonzero(pinned))
        return w

    def _pinned(self, w: Array, size: float) -> Any:
        """Which coordinates of a point that meets the equalities are not surely off the edge."""
        room, scale = np.minimum(w - self.lower, self.upper - w), np.maximum(np.abs(w), size)
        pinned = room < 1e-290  # a search may chase one into underflow
        if not pinned.any() and np.any(room <= 1e-6 * scale):
            # Solved for, a coordinate is a sum, and may be off its bound only by its rounding.
            pivots, E = self.equalities.echelon(np.clip(room / scale, 1e-300, 1.0))
            pinned[pivots] = room[pivots] <= ROUNDING * np.abs(E) @ self.equalities.terms(w)
        return pinned

    def _deepest(self, size: float) -> Array:
        """A point as far inside as can be, by a linear program, which also tells why none is."""
        low, high = np.isfinite(self.lower), np.isfinite(self.upper)
        identity = sparse.eye_array(self.size, format="csr")
        faces = sparse.vstack([-identity[low], identity[high]])
        answer = linprog(
            np.append(np.zeros(self.size), -1.0),
            sparse.hstack([faces, np.ones((faces.shape[0], 1))]),
            np.append(-self.lower[low], self.upper[high]) / size,
            sparse.hstack(
                [sparse.csr_array(self.equalities.rows), np.zeros((len(self.equalities), 1))]
            ),
            self.equalities.targets / size,
            bounds=[(None, None)] * self.size + [(None, 1)],
        )
        if not answer.success or answer.x[-1] < -ROUNDING:
            raise DomainError(
                f"{self} is empty: no point of {self.within} meets the equalities. Check b "
                "against the bounds."
            )
        if answer.x[-1] <= ROUNDING:
            bounded = np.append(np.flatnonzero(low), np.flatnonzero(high))
            raise self._no_interior(np.unique(bounded[answer.ineqlin.marginals != 0]))
        return size * answer.x[:-1]

    def _no_interior(self, pinned: Any) -> DomainError:
        return DomainError(
            f"{self} has no interior: the equalities pin entry {pinned[0]} of the flattened point "
            f"to the edge of {self.within}, and perhaps others. Leave such entries out of the "
            "problem, or fix them with equal bounds in a Box."
        )
