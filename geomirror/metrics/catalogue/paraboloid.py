"""The simplest metric that has no mirror."""

from typing import Any

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, dot
from geomirror.domains.space import Space
from geomirror.linalg.factor import factor_form
from geomirror.linalg.forms import Form
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.catalogue.base import ClosedForm
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class Paraboloid(BuiltIn):
    """H(w) = I + wwᵀ, the metric of the surface (w, ½‖w‖²). A solve costs O(d).

    It is no Hessian map for d ≥ 2: see §2.4 of Gunasekar, Woodworth and Srebro, "Mirrorless
    Mirror Descent: A Natural Derivation of Mirror Descent".
    """

    def __init__(self) -> None:
        super().__init__()

    def __geometry__(self, space: Space) -> Geometry:
        return ParaboloidGeometry(self, space)


class ParaboloidGeometry(ClosedForm):
    def formula(self, w: Any) -> Any:
        return np.eye(w.size) + anp.outer(w, w)

    @counted
    def form(self, w: Array) -> Form:
        return factor_form(self.space, w, w[None], 1.0)

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return v + dot(w, v) * w

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return g - dot(w, g) / (1 + dot(w, w)) * w
