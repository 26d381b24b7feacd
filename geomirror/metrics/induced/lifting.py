"""From a point w to parameters above it that gradient flow can reach."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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

    @cached_property
    def terms(self) -> Array:
        """The size of the terms that make up each coordinate of w."""
        return np.sqrt(self.mobility * ((self.J != 0) @ self.u**2)) + np.abs(self.w) + 1e-300

    def miss(self, target: Array) -> float:
        """The distance from `target`, relative to those terms."""
        return largest((target - self.w) / self.terms)


class Chain(NamedTuple):
    """Lifts that each began where the last ended, and the largest diagonal of JJᵀ among them."""

    end: Spot
    hops: int
    peak: Array


class Lifter:
    """Newton's method for φ(u) = w, whose steps are glides.

    A straight step would leave the set that gradient flow can reach, and JJᵀ would be wrong.
    """

    def __init__(self, phi: Parametrization, space: Space, u0: Array) -> None:
        self.phi, self.space = phi, space
        w, J = phi.linearized(u0)
        self.origin = Spot(u0, space.symmetrized(w), J, np.zeros(w.size), space)
        self.known: dict[bytes, Spot] = {}
        self._unmoved = Chain(self.origin, 0, self.origin.mobility)
        # Quadrature around a loop visits its sides by turns, so the last spot is not the nearest.
        self._chains: deque[Chain] = deque(maxlen=3)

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
                chain = self._continued(w) or self._extend(self._unmoved, w, ITERATIONS)
                self.phi.value((spot := chain.end).u)  # which checks a model
            self._chains.append(chain)
            self.remember(w, spot)
        return spot

    def _continued(self, w: Array) -> Chain | None:
        """The lift from the nearest recent spot, unless that is far or would lose accuracy."""
        nearest = min(self._chains, key=lambda chain: chain.end.miss(w), default=None)
        if nearest and nearest.hops < HOPS:
            with suppress(MetricError):
                chain = self._extend(nearest, w, 10)
                if (FALL * chain.end.mobility >= chain.peak).all():
                    return chain
        return None

    def _extend(self, chain: Chain, w: Array, iterations: int) -> Chain:
        spot = self._newton(chain.end, w, iterations)
        return Chain(spot, chain.hops + 1, np.maximum(chain.peak, spot.mobility))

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
