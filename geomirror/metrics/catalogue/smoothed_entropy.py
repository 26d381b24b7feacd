"""The entropy, shifted so that it is smooth on the whole simplex."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, dot, floats, number
from geomirror.domains import Simplex
from geomirror.metrics.catalogue.base import Separable
from geomirror.metrics.catalogue.entropy import relative_entropies


class SmoothedEntropy(Separable):
    """ψ(w) = ε Σ (wᵢ + ε) log(wᵢ + ε) on the simplex, with H = diag(ε/(w + ε)).

    It is the regularizer of Krichene, Bayen and Bartlett, "Accelerated Mirror Descent in
    Continuous and Discrete Time". Its mirror step takes one sort, and can give exact zeros.

    Examples
    --------
    >>> SmoothedEntropy(0.1).to_primal([0.0, 0.0, -1000.0])
    array([0.5, 0.5, 0. ])
    """

    _steep = False

    def __init__(self, eps: float) -> None:
        super().__init__(Simplex())
        self.eps = number(eps, "eps", above=0)

    def potential(self, w: ArrayLike) -> float:
        shifted = floats(w) + self.eps
        return self.eps * dot(shifted, np.log(shifted))

    def to_dual(self, w: ArrayLike) -> Array:
        return self.eps * (1 + np.log(floats(w) + self.eps))

    def _mobility(self, w: Any) -> Any:
        return 1 + w / self.eps

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        # x = max(0, c·e^((z − max z)/ε) − ε), written around the largest weight, c − ε. Each guess
        # at the support gives an upper bound on that weight, and the right one attains it.
        drops = np.expm1((z - z.max()) / self.eps)
        sums = np.cumsum(np.sort(drops)[::-1])
        top = np.min((1 - self.eps * sums) / (np.arange(1, len(z) + 1) + sums))
        x = np.maximum(top + (top + self.eps) * drops, 0.0)
        x /= x.sum()
        return x, self.to_dual(x)

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.eps * float(
            relative_entropies(x + self.eps, y + self.eps, np.log(y + self.eps)).sum()
        )

    def _moduli(self, size: int) -> tuple[float, float, float]:
        return 1, self.eps / (1 + size * self.eps), 1

    def __repr__(self) -> str:
        return f"SmoothedEntropy({self.eps:g})"
