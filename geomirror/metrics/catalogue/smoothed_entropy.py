"""The entropy, shifted so that it is smooth on the whole simplex."""

from typing import Any

import numpy as np

from geomirror.arrays import Array, dot, number
from geomirror.domains import Simplex
from geomirror.domains.space import Space
from geomirror.metrics.catalogue.base import Catalogued, Separable
from geomirror.metrics.catalogue.entropy import relative_entropies
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class SmoothedEntropy(Catalogued):
    """ψ(w) = ε Σ (wᵢ + ε) log(wᵢ + ε) on the simplex, with H = diag(ε/(w + ε)).

    It is the regularizer of Krichene, Bayen and Bartlett, "Accelerated Mirror Descent in
    Continuous and Discrete Time". Its mirror step takes one sort, and can give exact zeros.

    Parameters
    ----------
    eps
        ε, which is positive.

    Examples
    --------
    >>> SmoothedEntropy(0.1).to_primal([0.0, 0.0, -1000.0])
    array([0.5, 0.5, 0. ])
    """

    def __init__(self, eps: float) -> None:
        super().__init__(Simplex())
        self.eps = number(eps, "eps", above=0)

    def _on(self, space: Space) -> Geometry:
        return SmoothedMirror(self, space)

    def __repr__(self) -> str:
        return f"SmoothedEntropy({self.eps:g})"


class SmoothedMirror(Separable):
    def __init__(self, metric: SmoothedEntropy, space: Space) -> None:
        super().__init__(metric, space)
        self.eps = metric.eps

    def potential(self, w: Array) -> float:
        shifted = w + self.eps
        return self.eps * dot(shifted, np.log(shifted))

    def link(self, w: Array) -> Array:
        return self.eps * (1 + np.log(w + self.eps))

    def mobility(self, w: Any) -> Any:
        return 1 + w / self.eps

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        # x = max(0, c·e^((z − max z)/ε) − ε), written around the largest weight, c − ε. Each guess
        # at the support gives an upper bound on that weight, and the right one attains it.
        drops = np.expm1((z - z.max()) / self.eps)
        sums = np.cumsum(np.sort(drops)[::-1])
        top = np.min((1 - self.eps * sums) / (np.arange(1, len(z) + 1) + sums))
        x = np.maximum(top + (top + self.eps) * drops, 0.0)
        x /= x.sum()
        return x, self.link(x)

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.eps * float(
            relative_entropies(x + self.eps, y + self.eps, np.log(y + self.eps)).sum()
        )

    def moduli(self) -> tuple[float, float, float]:
        return 1, self.eps / (1 + self.space.size * self.eps), 1
