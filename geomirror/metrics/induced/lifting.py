"""From a point w to parameters above it that gradient flow can reach."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dpotrs

from geomirror.arrays import Array, all_finite, largest, show
from geomirror.domains.space import Space
from geomirror.errors import MetricError, SingularMetricError, StepError
from geomirror.metrics.induced.parametrization import Parametrization

ITERATIONS = 400
# A residual this small that a full step does not reduce is the noise of φ.
NOISE = 1e-5
# Short glides that have slowed by this factor are closing in on the edge of what can be reached.
STALLED = 1e-17
# Each lift from the last one inherits its rounding, which is relative to the largest JJᵀ on the
# way. So a chain of them ends after this many, or once JJᵀ has fallen by this factor.
HOPS, FALL = 50, 30
REMEMBERED = 16


@dataclass(frozen=True, eq=False)
class Spot:
    """Parameters `u` above `w`, reached from the start by forces that add up to `z`."""

    u: Array
    w: Array
    J: Array
    z: Array
    space: Space

    @cached_property
    def mobility(self) -> Array:
        """The diagonal of JJᵀ."""
        return np.einsum("ij,ij->i", self.J, self.J)

    @cached_property
    def factor(self) -> tuple[NDArray[np.intp], Array]:
        """The free coordinates of the domain, and the upper Cholesky factor of JJᵀ in them."""
        free = self.space.frame(self.w).free
        rows = self.J[free]
        root, failed = dpotrf(rows @ rows.T)
        if failed or not all_finite(root.diagonal()):
            raise SingularMetricError(
                f"JJᵀ is singular at w = {self.space.show(self.w)}, so H is infinite there."
            )
        return free, root

    def force(self, v: Array) -> Array:
        """Hv: the force that moves w at the velocity `v`; or one for each column of `v`."""
        free, root = self.factor
        z = np.zeros(v.shape)
        z[free] = dpotrs(root, v[free])[0]
        return self.space.symmetrized(z)

    def miss(self, target: Array) -> float:
        """The distance from `target`, relative to the terms that make up each coordinate."""
        terms = np.sqrt(self.mobility * ((self.J != 0) @ self.u**2)) + np.abs(self.w)
        return largest((target - self.w) / (terms + 1e-300))


class Lifter:
    """Newton's method for φ(u) = w, whose steps are glides.

    A straight step would leave the set that gradient flow can reach, and JJᵀ would be wrong.
    """

    def __init__(self, phi: Parametrization, space: Space, u0: Array) -> None:
        self.phi, self.space = phi, space
        w, J = phi.linearized(u0)
        self.origin = Spot(u0, space.symmetrized(w), J, np.zeros(w.size), space)
        self.known: dict[bytes, Spot] = {}
        self._last, self._hops, self._peak = self.origin, 0, self.origin.mobility

    def spot(self, u: Array, z: Array) -> Spot:
        """The spot at these parameters."""
        w, J = self.phi.linearized(u)
        return Spot(u, self.space.symmetrized(w), J, z, self.space)

    def remember(self, w: Array, spot: Spot) -> None:
        """Keep a spot whose point may be asked for, and may have lost digits that `u` has not."""
        if len(self.known) >= REMEMBERED:
            del self.known[next(iter(self.known))]
        self.known[w.tobytes()] = spot

    def above(self, w: Array) -> Spot:
        """The spot above `w`; raises `MetricError` if there is none."""
        if (spot := self.known.get(w.tobytes())) is None:
            with np.errstate(all="ignore"):
                spot = self._continued(w)
                if spot is None:
                    spot = self._newton(self.origin, w, ITERATIONS)
                    self._hops, self._peak = 0, self.origin.mobility
                self.phi.value(spot.u)  # which checks a model
            self._last, self._peak = spot, np.maximum(self._peak, spot.mobility)
            self._hops += 1
            self.remember(w, spot)
        return spot

    def _continued(self, w: Array) -> Spot | None:
        """The lift from the last spot, if that is near and loses no accuracy."""
        if 0 < self._hops < HOPS:
            with suppress(MetricError):
                spot = self._newton(self._last, w, 10)
                if np.all(FALL * spot.mobility >= self._peak):
                    return spot
        return None

    def _newton(self, spot: Spot, w: Array, iterations: int) -> Spot:
        phi, target = self.phi, self.space.symmetrized(w)
        before, longest = math.inf, 0.0
        with suppress(StepError, SingularMetricError):
            for _ in range(iterations):
                miss = spot.miss(target)
                if miss <= 8 * phi.precision or 0.7 * before < miss <= NOISE:
                    return spot
                if not all_finite(z := spot.force(target - spot.w)):
                    break
                share = phi.reach(spot.u, z)
                if not share > STALLED * (longest := max(longest, share)):
                    break
                spot = self.spot(phi.glide(spot.u, share * z), spot.z + share * z)
                before = miss if share == 1 else math.inf
        raise MetricError(
            f"gradient flow in u cannot bring mapping(u) to w = {self.space.show(w)}; it got as "
            f"far as {show(self.space.layout.restore(spot.w))}. If it keeps to a part of the "
            "space, pass that part as domain=."
        )
