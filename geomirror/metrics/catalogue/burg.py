"""Burg's entropy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, Array, floats
from geomirror.domains import Simplex
from geomirror.metrics.catalogue.base import Separable
from geomirror.metrics.hessian import beyond_mirror


class Burg(Separable):
    """ψ(w) = −Σ log wᵢ and H = diag(1/w²), on `Orthant()` or `Simplex()`.

    Its divergence is Itakura and Saito's. On the orthant the mirror step w/(1 + ηgw) exists
    only while ηgᵢwᵢ > −1. It nears the edge of the domain only polynomially.
    """

    _takes_l1 = _barrier = True

    def potential(self, w: ArrayLike) -> float:
        return -float(np.log(floats(w)).sum())

    def to_dual(self, w: ArrayLike) -> Array:
        return -1 / floats(w)

    def _mobility(self, w: Any) -> Any:
        return w * w

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        if isinstance(self.domain, Simplex):
            z = z - z.max()
            z -= _normalizing_shift(-z)
        elif not z.max() < 0:
            raise beyond_mirror(self, z)
        return -1 / z, z

    def _moduli(self, size: int) -> tuple[float, float, float]:
        return 2, 1 if isinstance(self.domain, Simplex) else 0, np.inf

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        return itakura_saito((x - y) / y, x / y)


def itakura_saito(change: Array, ratio: Array) -> float:
    """Σ ratio − 1 − log(ratio), where `change` is ratio − 1 without its cancellation."""
    with np.errstate(all="ignore"):
        return float(
            (change - np.where(np.abs(change) < 0.5, np.log1p(change), np.log(ratio))).sum()
        )


def _normalizing_shift(gaps: Array) -> float:
    """The c ≥ 1 with Σ 1/(gaps + c) = 1, for gaps whose least is 0.

    The reciprocal of the sum is concave in c, so Newton's method rises to it from 1.
    """
    shift = 1.0
    for _ in range(100):
        x = 1 / (gaps + shift)
        total = x.sum()
        step = total * (total - 1) / (x @ x)
        shift += step
        if not step > 4 * EPS * shift:
            break
    return shift
