"""The negative entropy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from geomirror.arrays import Array, floats
from geomirror.domains import Simplex
from geomirror.metrics.catalogue.base import Separable


class Entropy(Separable):
    """ψ(w) = Σ wᵢ log wᵢ and H = diag(1/w), on `Orthant()` or `Simplex()`.

    Its divergence is Kullback and Leibler's, its mirror step the multiplicative update, and
    its flow the Lotka–Volterra equation on the orthant and the replicator equation on the
    simplex. Methods keep the logarithms, so a weight that underflows can come back.

    Examples
    --------
    >>> Entropy(Simplex()).to_primal(np.log([1.0, 3.0]))
    array([0.25, 0.75])
    """

    _takes_l1 = True

    def potential(self, w: ArrayLike) -> float:
        w = floats(w)
        return float(xlogy(w, w).sum())

    def to_dual(self, w: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return 1 + np.log(floats(w))

    def _mobility(self, w: Any) -> Any:
        return w

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        if not isinstance(self.domain, Simplex):
            return np.exp(z - 1), z
        x = np.exp(z)
        total = x.sum()
        if not 1e-3 < total < 1e100:  # a step seldom goes so far that this needs a shift
            z -= z.max()
            total = np.exp(z, out=x).sum()
        x /= total
        z += 1 - np.log(total)
        return x, z

    def _moduli(self, size: int) -> tuple[float, float, float]:
        return 1, 1 if isinstance(self.domain, Simplex) else 0, np.inf  # Pinsker's inequality

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        return float(relative_entropies(x, y, link - 1).sum())


def relative_entropies(x: Array, y: Array, log_y: Array) -> Array:
    """x log(x/y) − x + y, accurate for x near y and for y that has underflowed."""
    with np.errstate(all="ignore"):
        ratio = np.log(x) - log_y
        near = y * (ratio * np.exp(ratio) - np.expm1(ratio))
        far = np.where(x == 0, y, x * ratio - x + y)
    return np.where(np.abs(ratio) < 1, near, far)
