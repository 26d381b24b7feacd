"""A metric given by its products."""

from functools import cached_property, partial
from typing import Any

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, Function, dot, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.errors import MetricError, NotSymmetricError
from geomirror.linalg.matrices import require_finite
from geomirror.linalg.solvers import solve_by_products
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.geometry import Geometry
from geomirror.tensors import adapted


class OperatorMetric(BuiltIn):
    """H(w)v = matvec(w, v), solved by conjugate gradients to a relative residual of 1e-13.

    Products cannot prove H positive definite. A solve refuses the negative curvature that it
    meets, and symmetry is probed at the start of a run.

    Parameters
    ----------
    matvec
        `matvec(w, v)`, where v and the product are laid out like w.
    domain
        Where the metric lives.
    """

    def __init__(self, matvec: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.matvec = function(matvec, "matvec")

    def __geometry__(self, space: Space) -> Geometry:
        return OperatorGeometry(self, space)

    def __repr__(self) -> str:
        return self._describe(name_of(self.matvec))


class OperatorGeometry(Geometry):
    @cached_property
    def _matvec(self) -> Function:
        return adapted(self.metric.matvec, every_argument=True)

    def formula(self, w: Any) -> Any:
        units = self.space.symmetrized(np.eye(w.size))
        return anp.array([self.apply(w, unit) for unit in units]).T

    def apply(self, w: Array, v: Array) -> Array:
        layout = self.space.layout
        self.tally.count += 1
        image = self._matvec(layout.restore(1 * w), layout.restore(v.copy()))
        if type(w) is not np.ndarray:
            return layout.join(image)
        return layout.read(image, "the value of matvec", MetricError).copy()

    def solve(self, w: Array, g: Array) -> Array:
        return self._solve(w, g, 1e-13)

    def _solve(self, w: Array, g: Array, rtol: float) -> Array:
        return solve_by_products(partial(self.apply, w), self.space, w, g, rtol)

    def check(self, w: Array) -> None:
        rng = np.random.default_rng(271828)  # a seed that no test matrix is likely to share
        u, v = (self.space.tangent(rng.standard_normal(w.size), w) for _ in range(2))
        Hu, Hv = self.apply(w, u), self.apply(w, v)
        require_finite(Hu + Hv, w)
        if abs(dot(u, Hv) - dot(v, Hu)) > 1e-6 * np.sqrt(abs(dot(u, Hu) * dot(v, Hv))):
            raise NotSymmetricError(
                f"the metric at w = {show(w)} is not symmetric: for two test vectors, "
                f"⟨u, Hv⟩ = {dot(u, Hv):.6g} but ⟨v, Hu⟩ = {dot(v, Hu):.6g}. Mend matvec."
            )
        self._solve(w, u, 1e-3)
