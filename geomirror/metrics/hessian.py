"""Metrics that are given by their potential."""

import numpy as np

from geomirror.arrays import Function, function, name_of
from geomirror.domains import REALS, Domain
from geomirror.domains.curved import require_flat
from geomirror.domains.space import Space
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.potential import Potential, PotentialMirror
from geomirror.points import Layout, Point


class HessianMetric(BuiltIn):
    """H(w) = ∇²ψ(w) for a strictly convex potential ψ.

    Parameters
    ----------
    potential
        ψ(w).
    grad, hess
        ∇ψ(w) and ∇²ψ(w). Those left out come from differentiation.
    inverse
        ∇ψ*(z), the point of the domain that minimizes ψ(w) − ⟨z, w⟩. If it is left out, damped
        Newton finds that point, on the edge of the domain too.
    domain
        Where the metric lives, which must be a flat set.

    Examples
    --------
    >>> import autograd.numpy as np
    >>> metric = HessianMetric(lambda w: np.sum(np.cosh(w)))
    >>> metric.to_primal(metric.to_dual([1.0, -2.0])).round(12)
    array([ 1., -2.])
    """

    has_dual = True

    def __init__(
        self,
        potential: Function,
        *,
        grad: Function | None = None,
        hess: Function | None = None,
        inverse: Function | None = None,
        domain: Domain = REALS,
    ) -> None:
        super().__init__(domain)
        require_flat(self.domain, "HessianMetric")
        self._potential = function(potential, "potential")
        self._grad = grad and function(grad, "grad")
        self._hess = hess and function(hess, "hess")
        self._inverse = inverse and function(inverse, "inverse")
        # These outlive a run, as they know by then whether autograd can be trusted.
        self._wrapped: dict[Layout, Potential] = {}

    def potential(self, w: Point) -> float:
        """ψ(w)."""
        mirror, x = self._at(w, "potential")
        return mirror.dual("potential").potential(x)

    def to_dual(self, w: Point) -> Point:
        """The link ∇ψ(w)."""
        mirror, x = self._at(w, "to_dual")
        return mirror.space.layout.restore(mirror.dual("to_dual").link(x))

    def to_primal(self, z: Point) -> Point:
        """The inverse link ∇ψ*(z): the point of the domain that minimizes ψ(w) − ⟨z, w⟩."""
        mirror, dual = self._at(z, "to_primal")
        with np.errstate(all="ignore"):
            x = mirror.dual("to_primal").inverse(dual.copy(), mirror.space.center.copy())[0]
        return mirror.space.layout.restore(x)

    def divergence(self, x: Point, y: Point) -> float:
        """The Bregman divergence D_ψ(x, y) = ψ(x) − ψ(y) − ⟨∇ψ(y), x − y⟩."""
        mirror, first = self._at(x, "divergence")
        with np.errstate(all="ignore"):
            return mirror.dual("divergence").divergence(first, mirror.space.layout.read(y, "y"))

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout not in self._wrapped:
            functions = self._potential, self._grad, self._hess, self._inverse
            self._wrapped[space.layout] = Potential(space, *functions)
        return PotentialMirror(self, space, self._wrapped[space.layout])

    def __repr__(self) -> str:
        return self._describe(name_of(self._potential))
