"""The negative entropy."""

from typing import Any

import numpy as np
from scipy.special import xlogy

from geomirror.arrays import Array, Function
from geomirror.domains import Orthant, Simplex
from geomirror.domains.orthant import OrthantSpace
from geomirror.domains.space import Space
from geomirror.metrics.catalogue.base import Catalogued, Separable, Steep
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class Entropy(Catalogued):
    """ψ(w) = Σ wᵢ log wᵢ and H = diag(1/w), on `Orthant()` or `Simplex()`.

    Its divergence is Kullback and Leibler's, its mirror step the multiplicative update, and
    its flow the Lotka–Volterra equation on the orthant and the replicator equation on the
    simplex. Methods keep the logarithms, so a weight that underflows can come back.

    Parameters
    ----------
    domain
        `Orthant()`, `Simplex()`, or a `Product` or an `Affine` of those.

    Examples
    --------
    >>> Entropy(Simplex()).to_primal(np.log([1.0, 3.0]))
    array([0.25, 0.75])
    """

    _domains = (Orthant, Simplex)

    def _on(self, space: Space) -> Geometry:
        return EntropyMirror(self, space)


class EntropyMirror(Steep, Separable):
    space: OrthantSpace

    def potential(self, w: Array) -> float:
        return float(xlogy(w, w).sum())

    def link(self, w: Array) -> Array:
        with np.errstate(divide="ignore"):
            return 1 + np.log(w)

    def mobility(self, w: Any) -> Any:
        return w

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        return self.space.exponential(z, 1.0)

    def force(self) -> Function:
        return self.tally.counting(lambda w, v: -((v / w) ** 2))

    def shrink(self, z: Array, amount: Array) -> Array:
        return z - amount

    def moduli(self) -> tuple[float, float, float]:
        return 1, 1 / self.space.mass, np.inf  # Pinsker's inequality

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return float(relative_entropies(x, y, link - 1).sum())


def relative_entropies(x: Array, y: Array, log_y: Array) -> Array:
    """x log(x/y) − x + y, accurate for x near y and for y that has underflowed."""
    with np.errstate(all="ignore"):
        ratio = np.log(x) - log_y
        near = y * (ratio * np.exp(ratio) - np.expm1(ratio))
        far = np.where(x == 0, y, x * ratio - x + y)
    return np.where(np.abs(ratio) < 1, near, far)
