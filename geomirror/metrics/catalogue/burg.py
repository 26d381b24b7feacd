"""Burg's entropy."""

from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array
from geomirror.domains import Orthant, Simplex
from geomirror.domains.simplex import SimplexSpace
from geomirror.domains.space import Space
from geomirror.metrics.catalogue.base import Barrier, Catalogued, Separable
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class Burg(Catalogued):
    """ψ(w) = −Σ log wᵢ and H = diag(1/w²), on `Orthant()` or `Simplex()`.

    Its divergence is Itakura and Saito's. On the orthant the mirror step w/(1 + ηgw) exists
    only while ηgᵢwᵢ > −1. It nears the edge of the domain only polynomially.

    Parameters
    ----------
    domain
        `Orthant()`, `Simplex()`, or a `Product` or an `Affine` of those.
    """

    _domains = (Orthant, Simplex)

    def _on(self, space: Space) -> Geometry:
        return (BurgOnSimplex if isinstance(space.domain, Simplex) else BurgMirror)(self, space)


class BurgMirror(Barrier, Separable):
    def potential(self, w: Array) -> float:
        return -float(np.log(w).sum())

    def link(self, w: Array) -> Array:
        return -1 / w

    def mobility(self, w: Any) -> Any:
        return w * w

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        if not z.max() < 0:
            raise self.beyond(z)
        return -1 / z, z

    def shrink(self, z: Array, amount: Array) -> Array:
        return z - amount

    def moduli(self) -> tuple[float, float, float]:
        return 2, 1 / self.space.extent()[1] ** 2, np.inf

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return itakura_saito((x - y) / y, x / y)


class BurgOnSimplex(BurgMirror):
    space: SimplexSpace

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        # x = 1/(shift − z) must have the right sum. Its reciprocal is concave in the shift, so
        # Newton's method rises to the answer from where the largest weight has all the mass.
        space, z = self.space, self.space.below_top(z)
        shift = np.array(1 / space.total)
        for _ in range(100):
            x = 1 / (shift - z)
            total = space.sums(x)
            step = total * (total / space.total - 1) / space.sums(x * x)
            shift = shift + step
            if not np.any(step > 4 * EPS * shift):
                break
        return super().inverse((z - shift).ravel(), near)


def itakura_saito(change: Array, ratio: Array) -> float:
    """Σ ratio − 1 − log(ratio), where `change` is ratio − 1 without its cancellation."""
    with np.errstate(all="ignore"):
        return float(
            (change - np.where(np.abs(change) < 0.5, np.log1p(change), np.log(ratio))).sum()
        )
