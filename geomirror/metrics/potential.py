"""A user's potential: the parts that they gave are checked, and the others are derived."""

from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np

from geomirror.arrays import Array, Function, all_finite, floats, largest, show, unmoved
from geomirror.calculus.audit import disagreement
from geomirror.calculus.derivatives import Derivative
from geomirror.calculus.differences import value_or_nan
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.linalg.matrices import call_large, require_dense_fits
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Compiler, Strength
from geomirror.metrics.mirror import Mirror
from geomirror.native import tracing
from geomirror.points import Layout
from geomirror.tensors import adapted

REMEDY = "write it with autograd.numpy, or pass grad= and hess="
# Past this size, a Hessian by differentiation at every step costs more than the steps it saves.
MAX_DERIVED = 30


class Potential:
    """ψ, ∇ψ, ∇²ψ and ∇ψ* as functions of vectors."""

    def __init__(
        self,
        space: Space,
        value: Function,
        grad: Function | None,
        hess: Function | None,
        inverse: Function | None,
    ) -> None:
        self.space = space
        layout = space.layout
        self.value = layout.wrap(value)
        self.grad: Function | None = grad and partial(
            _returning_point, adapted(grad), layout, "grad"
        )
        self.hess = hess and layout.wrap(hess)
        self.inverse = inverse and partial(_returning_point, adapted(inverse), layout, "inverse")
        self.first = Derivative(self.value, space, "the potential", REMEDY)
        self.second = self.grad and Derivative(self.grad, space, "grad", REMEDY)

    def gradient(self, w: Array) -> Array:
        """∇ψ(w)."""
        return self.grad(w.copy()) if self.grad else self.first(w)[1].ravel()

    def gradient_formula(self, w: Any) -> Any:
        """∇ψ, on symbols."""
        return self.grad(w.copy()) if self.grad else tracing.jacobian(self.value(w.copy()), w)[0]

    def hessian(self, w: Any) -> Any:
        """∇²ψ(w), on numbers or on symbols."""
        if self.hess is not None:
            return call_large(self.hess, w)
        if isinstance(w, tracing.Terms):
            return tracing.jacobian(self.gradient_formula(w), w)
        require_dense_fits(w.size)
        if self.second is None:
            self.gradient(w)
            self.second = self.first.second()
        # A function may read only one triangle of a symmetric matrix.
        H = self.space.symmetrized(self.space.symmetrized(self.second(w)[1]).T)
        return (H + H.T) / 2


class PotentialMirror(Mirror, MatrixGeometry):
    """The geometry of a `HessianMetric`."""

    def __init__(self, metric: Any, space: Space, psi: Potential) -> None:
        super().__init__(metric, space, psi.hessian)
        self.psi = psi

    def tensor(self, w: Array) -> Any:
        self.tally.count += 1
        return self.psi.hessian(w)

    def potential(self, w: Array) -> float:
        value = floats(self.psi.value(w.copy()), "ψ(w)", MetricError)
        if value.size != 1:
            raise MetricError(
                f"the potential returned shape {value.shape}; it must return one number, such "
                "as the sum."
            )
        return float(value.item())

    def potential_formula(self, w: Any) -> Any:
        return self.psi.value(w.copy())

    def link(self, w: Array) -> Array:
        return self.space.symmetrized(self.psi.gradient(w))

    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        if self.psi.inverse is None:
            return super().inverse(z, near)
        self.tally.count += 1
        x = self.psi.inverse(z.copy())
        if not self.space.contains(x):
            raise self.beyond(z)
        link = self.link(x)
        if not all_finite(link):
            return x, z
        # A formula for the inverse can return the wrong branch where the link has no inverse.
        if not unmoved(near, x) and self._misses(x, link, z):
            raise self.beyond(z)
        return x, link

    def is_blind_at_edge(self) -> bool:
        return bool(self.space.weights.any())

    def strength(self) -> Strength:
        derived = self.psi.hess is None and self.space.size > MAX_DERIVED
        return "mirror" if derived and self.psi.inverse is not None else "solves"

    def compiled(self, compiler: Compiler) -> Self:
        twin = super().compiled(compiler)
        twin.psi = copy(self.psi)
        twin.psi.value = compiler.compile(self.potential, self.psi.value)
        twin.psi.grad = compiler.compile(self.psi.gradient, self.psi.gradient_formula)
        return twin

    def check(self, w: Array) -> None:
        super().check(w)
        if self.psi.hess is not None:
            self._require_derivative(self.link, lambda v: self.apply(w, v), w, "hess", "grad")

    def check_mirror(self, w: Array) -> None:
        super().check_mirror(w)
        link = self.link(w)
        if self.psi.grad is not None:
            psi = lambda y: np.array(self.potential(y))
            self._require_derivative(psi, link.dot, w, "grad", "the potential", link)
        if self.psi.inverse is None:
            self.inverse(link, w)  # meets a Hessian that is not positive definite
            if self.psi.hess is not None:
                self.check(w)
            return
        back = self.psi.inverse(link.copy())
        if w.any() or not self.space.contains(back):
            inverts = largest(back - w) <= 1e-5 * largest(w)
        else:  # the origin has no size to compare with
            inverts = not self._misses(back, self.link(back), link)
        if not inverts:
            raise MetricError(
                f"inverse does not invert the potential's gradient: it takes ∇ψ({show(w)}) to "
                f"{show(back)}. Mend it, or leave it out."
            )

    def _misses(self, x: Array, link: Array, z: Array) -> bool:
        """Whether x, well inside the domain, fails to have the gradient z."""
        if np.any(self.space.room(x) <= 1e-8 * largest(x)):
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
        gap = self.space.tangent(z - link)
        return np.where(np.abs(gap) <= 1e-4 * np.abs(z), 0.0, gap)

    def _round_trip(self, z: Array) -> Array:
        """The link at the point that the user's inverse gives for z."""
        assert self.psi.inverse is not None
        x = self.psi.inverse(z.copy())
        return self.link(x) if self.space.contains(x) else np.full(z.shape, np.nan)

    def _require_derivative(
        self,
        primitive: Function,
        product: Function,
        w: Array,
        name: str,
        source: str,
        slopes: Array | None = None,
    ) -> None:
        along = lambda value: self.space.tangent(value) if np.ndim(value) else value
        clash = disagreement(
            lambda y: along(primitive(y)), w, lambda v: along(product(v)), self.space, slopes
        )
        if clash is not None:
            raise MetricError(
                f"{name} is not the derivative of {source}: at w = {show(w)}, along a test "
                f"direction, it gives {show(clash[0])} and differences give {show(clash[1])}. "
                "Mend it, or leave it out."
            )


def _returning_point(function: Function, layout: Layout, name: str, w: Any) -> Any:
    """A function from points to points, on vectors."""
    value = function(layout.restore(w))
    if type(w) is not np.ndarray:
        return layout.join(value)
    return layout.read(value, f"the value of {name}", MetricError).copy()
