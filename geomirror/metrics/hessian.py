"""Metrics that come from a potential, and so have a mirror."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import (
    EPS,
    Array,
    Function,
    all_finite,
    dot,
    floats,
    function,
    largest,
    name_of,
    precision,
    show,
    unmoved,
)
from geomirror.domains import REALS, Domain
from geomirror.errors import MetricError, NoDualError, Status, StepError
from geomirror.metrics.base import Metric, edge_error, point_and_vector
from geomirror.metrics.inverse_link import invert_link
from geomirror.numerics import tracing
from geomirror.numerics.audit import disagreement
from geomirror.numerics.derivatives import Derivative
from geomirror.numerics.differences import value_or_nan
from geomirror.numerics.matrices import call_large, require_dense_fits


class HessianMetric(Metric):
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

    Examples
    --------
    >>> import autograd.numpy as np
    >>> metric = HessianMetric(lambda w: np.sum(np.cosh(w)))
    >>> metric.to_primal(metric.to_dual([1.0, -2.0])).round(12)
    array([ 1., -2.])
    """

    has_dual = True
    # Whether flows go through the mirror, since H⁻¹ cannot be followed at some interior points.
    _flows_in_dual = False
    # Whether H comes from the potential, and not the potential from H.
    _from_potential = True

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
        self._potential = function(potential, "potential")
        self._grad = grad and function(grad, "grad")
        self._hess = hess and function(hess, "hess")
        self._inverse = inverse and function(inverse, "inverse")
        remedy = "write it with autograd.numpy, or pass grad= and hess="
        self._first = Derivative(potential, self.domain, "the potential", remedy)
        self._second = grad and Derivative(grad, self.domain, "grad", remedy)

    def potential(self, w: ArrayLike) -> float:
        """ψ(w)."""
        value = floats(self._potential(np.atleast_1d(floats(w)).copy()), "ψ(w)", MetricError)
        if value.size != 1:
            raise MetricError(
                f"the potential returned shape {value.shape}; it must return one number, such "
                "as the sum."
            )
        return float(value.item())

    def to_dual(self, w: ArrayLike) -> Array:
        """The link ∇ψ(w)."""
        w = np.atleast_1d(floats(w))
        if self._grad is None:
            return self.domain._symmetrized(self._first(w)[1].reshape(w.shape))
        return self.domain._symmetrized(_like(self._grad(w.copy()), w, "grad"))

    def to_primal(self, z: ArrayLike) -> Array:
        """The inverse link ∇ψ*(z): the point of the domain that minimizes ψ(w) − ⟨z, w⟩."""
        z = np.atleast_1d(floats(z, "z")).copy()
        with np.errstate(all="ignore"):
            return self._mirror(z, self.domain._center(z.shape))[0]

    def divergence(self, x: ArrayLike, y: ArrayLike) -> float:
        """The Bregman divergence D_ψ(x, y) = ψ(x) − ψ(y) − ⟨∇ψ(y), x − y⟩."""
        x, y = point_and_vector(x, y)
        with np.errstate(all="ignore"):
            return self._bregman(x, y, self.to_dual(y))

    def matrix(self, w: ArrayLike) -> Array:
        return self._dense(np.atleast_1d(floats(w)))

    def _tensor(self, w: Array) -> Any:
        if self._hess is not None:
            return call_large(self._hess, w)
        require_dense_fits(w.size)
        if self._second is None:
            self.to_dual(w)
            self._second = self._first.second()
        H = self._second(w)[1]
        if w.ndim == 2:  # a function may read only one triangle of a symmetric matrix
            H = H.reshape(w.shape * 2)
            H = (H + H.transpose(1, 0, 3, 2)) / 2
        H = H.reshape(w.size, w.size)
        return (H + H.T) / 2

    def _formula(self, w: Any) -> Any:
        if self._hess is not None or not isinstance(w, tracing.Terms):
            return self._tensor(w)
        return tracing.jacobian(self._link_formula(w), w)

    def _link_formula(self, w: Any) -> Any:
        if self._grad is not None:
            return self._grad(w.copy())
        return tracing.jacobian(self._potential(w.copy()), w).reshape(w.shape)

    def _compiled(self, tensor: Function, compile: Function) -> Metric:
        twin = copy(self)
        twin._potential = compile(self.potential, self._potential)
        twin._grad = compile(self._grad or (lambda w: self._first(w)[1]), self._link_formula)
        twin._hess = tensor
        return twin

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        """x = ∇ψ*(z), which is near `near`, and ∇ψ(x), exact even where x has underflowed.

        `z` is handed over: it may be shifted along the normal, and returned as the link.
        """
        if self._inverse is None:
            return invert_link(self, z, near)
        x = _like(self._inverse(z.copy()), z, "inverse")
        if not self.domain.contains(x):
            raise beyond_mirror(self, z)
        link = self.to_dual(x)
        if not all_finite(link):
            return x, z
        # A formula for the inverse can return the wrong branch where the link has no inverse.
        if not unmoved(near, x) and self._misses(x, link, z):
            raise beyond_mirror(self, z)
        return x, link

    def _misses(self, x: Array, link: Array, z: Array) -> bool:
        """Whether x, well inside the domain, fails to have the gradient z."""
        if np.any(self.domain._room(x) <= 1e-8 * largest(x)):
            return False
        gap = self._gap(link, z)
        if not gap.any():
            return False
        # Near z = 0 the gap may be the formula's rounding, whose size we cannot know. If it is,
        # the formula hits a target farther out; past the end of the link's range, it hits none.
        for stretch in (1e6, 1e12):
            target = link + stretch * gap
            reached = value_or_nan(self._round_trip, target, z.shape)
            if not self._gap(reached, target)[gap != 0].any():
                return False
        return True

    def _gap(self, link: Array, z: Array) -> Array:
        """z − link, in the entries where that is more than a small part of them."""
        gap = self.domain.tangent(z - link)
        return np.where(np.abs(gap) <= 1e-4 * np.abs(z), 0.0, gap)

    def _round_trip(self, z: Array) -> Array:
        """The link at the point that the user's inverse gives for z."""
        assert self._inverse is not None
        x = _like(self._inverse(z.copy()), z, "inverse")
        return self.to_dual(x) if self.domain.contains(x) else np.full(z.shape, np.nan)

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        """D_ψ(x, y), given ∇ψ(y), without the cancellation between nearby values of ψ."""
        at_x, at_y = self.potential(x), self.potential(y)
        by_values = at_x - at_y - dot(link, x - y)
        level = abs(at_x) + abs(at_y) + dot(np.abs(link), np.abs(y))
        if not abs(by_values) < 1e3 * max(1e3 * EPS, precision(at_x, at_y)) * level:
            return by_values
        # Simpson's rule on the links along the segment.
        middle, end = self.to_dual((x + y) / 2) - link, self.to_dual(x) - link
        return dot(4 * middle + end, x - y) / 6

    def _moduli(self, size: int) -> tuple[float, float, float] | None:
        """(p, ℓ, L) with ½ℓ‖x − y‖ₚ² ≤ D_ψ(x, y) ≤ ½L‖x − y‖ₚ² on the domain, if known."""
        return None

    def _check(self, w: Array) -> None:
        super()._check(w)
        if self._hess is not None:
            self._require_derivative(self.to_dual, lambda v: self.apply(w, v), w, "hess", "grad")

    def _check_mirror(self, w: Array) -> None:
        """Raise unless a mirror step can start from `w`."""
        value, link = self.potential(w), self.to_dual(w)
        if not (np.isfinite(value) and all_finite(link)):
            if not self.domain._interior(w):
                raise edge_error(self, w, "x0")
            raise MetricError(
                f"at x0 = {show(w)} the potential is {value:.6g} and its gradient {show(link)}, "
                "which is not finite. If it is defined only on part of the space, pass that "
                "part as domain=."
            )
        if self._grad is not None:
            psi = lambda y: np.array(self.potential(y))
            self._require_derivative(
                psi, lambda v: np.vdot(link, v), w, "grad", "the potential", link
            )
        if self._inverse is None:
            self._mirror(link, w)  # meets a Hessian that is not positive definite
            if self._hess is not None:
                self._check(w)
            return
        back = _like(self._inverse(link.copy()), w, "inverse")
        if w.any() or not self.domain.contains(back):
            inverts = largest(back - w) <= 1e-5 * largest(w)
        else:  # the origin has no size to compare with
            inverts = not self._misses(back, self.to_dual(back), link)
        if not inverts:
            raise MetricError(
                f"inverse does not invert the potential's gradient: it takes ∇ψ({show(w)}) to "
                f"{show(back)}. Mend it, or leave it out."
            )

    def _require_derivative(
        self,
        primitive: Function,
        product: Function,
        w: Array,
        name: str,
        source: str,
        slopes: Array | None = None,
    ) -> None:
        along = lambda value: self.domain.tangent(value) if np.ndim(value) else value
        clash = disagreement(
            lambda y: along(primitive(y)), w, lambda v: along(product(v)), self.domain, slopes
        )
        if clash is not None:
            raise MetricError(
                f"{name} is not the derivative of {source}: at w = {show(w)}, along a test "
                f"direction, it gives {show(clash[0])} and differences give {show(clash[1])}. "
                "Mend it, or leave it out."
            )

    def __repr__(self) -> str:
        return self._describe(name_of(self._potential))


def with_dual(metric: Metric, user: str) -> HessianMetric:
    """`metric`, which `user` needs to have a dual."""
    if isinstance(metric, HessianMetric):
        return metric
    raise NoDualError(
        f"{user} needs a metric with a dual, and {metric} has none. Use Mirrorless, which "
        "needs only H. If check_hessian finds that H is a Hessian map, recover_potential "
        "gives it a dual."
    )


def beyond_mirror(metric: HessianMetric, z: Array) -> StepError:
    """The error for a dual point that is the gradient of no point of the domain."""
    return StepError(
        f"the mirror step leaves {metric.domain}: no point has the gradient {show(z)} under "
        f"{metric}. Shorten the step, or use backtracking (step=None).",
        Status.LEFT_DOMAIN,
    )


def _like(value: Any, w: Array, name: str) -> Array:
    array = floats(value, f"the value of {name}", MetricError)
    if array.shape != w.shape and not array.size == w.size == 1:
        raise MetricError(f"{name} returned shape {array.shape}; it must return shape {w.shape}.")
    return array.reshape(w.shape).copy()
