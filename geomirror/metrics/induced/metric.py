"""The metric that users hold."""

import numpy as np

from geomirror.arrays import EPS, Function, all_finite, finite_floats, function, largest, name_of
from geomirror.calculus.backend import Era
from geomirror.calculus.jacobian import Jacobian
from geomirror.domains import REALS, Domain, as_domain
from geomirror.domains.base import Dim, locate
from geomirror.domains.space import Space
from geomirror.errors import (
    DomainError,
    LimitError,
    MetricError,
    ShapeError,
    SingularMetricError,
)
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.induced.geometry import InducedGeometry, InducedMirror
from geomirror.metrics.induced.image import image_domain
from geomirror.metrics.induced.lifting import Lifter, Spot
from geomirror.metrics.induced.loops import examine
from geomirror.metrics.induced.quadratic import parametrization_of
from geomirror.metrics.integrated import IntegratedMetric
from geomirror.points import Point, layout_of
from geomirror.tensors import adapted

# The Jacobian is dense.
MAX_ENTRIES = 10_000_000


class InducedMetric(IntegratedMetric):
    """The metric in w = mapping(u) whose flow is plain gradient flow in u from `u0`: H⁻¹ = JJᵀ.

    It exists if JJᵀ comes back to its value around every loop in w, which is tested on random
    loops near the start and far from it. If the gradients of the coordinates of w also commute as
    vector fields, it has a dual, with ψ and ∇ψ zero at the start (Li, Wang, Lee and Arora,
    "Implicit Bias of Gradient Descent on Reparametrized Models").

    Parameters
    ----------
    mapping
        From an array or a tree to an array or a tree, in NumPy, autograd, JAX or PyTorch.
    u0
        The initial parameters. Another start has another metric.
    domain
        Where w lives. By default the orthant, the simplex, or the symmetric or positive definite
        matrices, if the values of `mapping` keep to that at all sizes and signs of u.

    Attributes
    ----------
    start
        mapping(u0).
    has_dual
        Whether the fields commute. If not, `recover_potential` may still find a potential.

    Raises
    ------
    PathDependenceError
        With a loop around which JJᵀ changes.

    Examples
    --------
    >>> metric = InducedMetric(lambda u: u[:2] ** 2 - u[2:] ** 2, np.ones(4))
    >>> metric.start, metric.has_dual
    (array([0., 0.]), True)
    >>> metric.solve([0.0, 1.5], [1, 1]).round(9)  # 4√(w² + 4)
    array([ 8., 10.])
    """

    def __init__(self, mapping: Function, u0: Point, *, domain: Domain | None = None) -> None:
        self.mapping = function(mapping, "mapping")
        parameters = REALS.__space__(layout_of(u0, "u0"))
        self._u0 = finite_floats(parameters.layout.read(u0, "u0"), "u0")
        self.u0 = parameters.layout.restore(self._u0.copy())
        Era.advance()
        with np.errstate(all="ignore"):
            jacobian = Jacobian(adapted(self.mapping, u0), None, parameters, "mapping")
            self._values = jacobian.layout(self._u0)
            w0 = jacobian.value(self._u0).copy()
            if not w0.size:
                raise ShapeError("mapping(u0) is empty; it needs at least one number.")
            if not all_finite(w0):
                raise MetricError("mapping(u0) is not finite. Start where mapping is defined.")
            if (entries := w0.size * max(w0.size, self._u0.size)) > MAX_ENTRIES:
                raise LimitError(
                    f"J or JJᵀ has {entries:,} entries, and InducedMetric is limited to "
                    f"{MAX_ENTRIES:,}. Run the flow in u, under Euclidean()."
                )
            if domain is None:
                domain = image_domain(jacobian, self._u0, self._values)
            self.domain = as_domain(domain)
            space, _ = locate(self.domain, self._values.restore(w0), "mapping(u0)", start=True)
            space.require_flat("InducedMetric")
            self._layout = space.layout
            self._phi = parametrization_of(jacobian, self._u0)
            lifter = Lifter(self._phi, space, self._u0)
            _require_onto(lifter.origin, self._phi.rtol)
            self._origin = lifter.origin.w.copy(), lifter.origin.terms
            self.start = space.layout.restore(lifter.origin.w.copy())
            self.has_dual = examine(lifter)

    def __geometry__(self, space: Space) -> Geometry:
        if str(space.layout) not in (str(self._layout), str(self._values)):
            raise ShapeError(f"the points of {self} have shape {self._layout}, not {space.layout}.")
        lifter, (w0, terms) = Lifter(self._phi, space, self._u0), self._origin
        if not np.all(np.abs(lifter.origin.w - w0) <= 100 * self._phi.rtol * largest(terms)):
            raise MetricError(
                f"mapping(u0) was {space.show(w0)} when {self} was made, and now it is "
                f"{space.show(lifter.origin.w)}. If its data have changed, make a new metric."
            )
        return (InducedMirror if self.has_dual else InducedGeometry)(self, lifter)

    def __dim__(self) -> Dim:
        return self._layout

    def __repr__(self) -> str:
        return self._describe(name_of(self.mapping), "u0")


def _require_onto(origin: Spot, rtol: float) -> None:
    """Raise unless the parameters move w in every direction of the domain, and in no other."""
    space, J = origin.space, origin.J
    if not all_finite(J):
        raise MetricError("the Jacobian of mapping is not finite at u0. Start where it is smooth.")
    if not space.contains(space.tidy(origin.w)):
        raise DomainError(
            f"mapping(u0) = {space.show(origin.w)} is outside {space}: {space.objection(origin.w)}"
        )
    velocity = J @ np.cos(np.arange(J.shape[1]))
    if largest(space.tangent(velocity) - velocity) > 1e3 * rtol * largest(J):
        raise DomainError(
            f"the values of mapping do not keep to {space}. Pass a domain that holds them all."
        )
    rows = J[space.frame(origin.w).free]
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    if (rank := np.linalg.matrix_rank(rows, tol=4 * EPS**0.5)) < len(rows):
        raise SingularMetricError(
            f"at u0 the parameters move w in only {rank} of the {len(rows)} directions of {space}, "
            "so JJᵀ is singular and H is infinite. Start away from 0, with factors of full rank; "
            "if w keeps to a flat set, pass that as domain=."
        )
