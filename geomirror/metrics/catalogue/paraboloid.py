"""The simplest metric that has no mirror."""

from typing import Any

import autograd.numpy as anp
import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, dot, floats
from geomirror.metrics.base import Metric, point_and_vector
from geomirror.numerics.matrices import require_dense_fits


class Paraboloid(Metric):
    """H(w) = I + wwᵀ, the metric of the surface (w, ½‖w‖²). A solve costs O(d).

    It is no Hessian map for d ≥ 2: see §2.4 of Gunasekar, Woodworth and Srebro, "Mirrorless
    Mirror Descent: A Natural Derivation of Mirror Descent".
    """

    _closed_form = True

    def __init__(self) -> None:
        super().__init__()

    def matrix(self, w: ArrayLike) -> Array:
        return self._formula(np.atleast_1d(floats(w)))

    def _formula(self, w: Any) -> Any:
        require_dense_fits(w.size)
        return np.eye(w.size) + anp.outer(w, w)

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        return v + dot(w, v) * w

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        return g - dot(w, g) / (1 + dot(w, w)) * w
