"""Spheres, Stiefel manifolds, rotation matrices and the hyperboloid, in their own points."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import autograd.numpy as anp
import numpy as np

from geomirror.arrays import Array, dot, floats
from geomirror.domains import Domain
from geomirror.domains.base import Dim
from geomirror.domains.hyperboloid import Hyperboloid, lorentz
from geomirror.domains.space import Space
from geomirror.domains.sphere import Sphere
from geomirror.domains.stiefel import Rotations, Stiefel
from geomirror.errors import ArgumentError, ShapeError
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.catalogue.base import ClosedForm
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.metrics.geomstats.lineage import author, explained, shipped_kinds, unscaled
from geomirror.metrics.tally import counted
from geomirror.points import Leaf

DOMAINS: dict[str, Callable[[], Domain]] = {
    "_Hypersphere": Sphere,
    "Stiefel": Stiefel,
    "_SpecialOrthogonalMatrices": Rotations,
    "Hyperboloid": Hyperboloid,
}
TRIALS = 4


class Form(NamedTuple):
    """H(w)v, H(w)⁻¹g for a tangent g, and ∇_w(vᵀH(w)v), on points in their own shape."""

    apply: Callable[[Any, Any], Any]
    solve: Callable[[Array, Array], Array]
    force: Callable[[Array, Array], Array] = lambda w, v: np.zeros(w.shape)


FORMS = {
    "induced": Form(lambda w, v: v, lambda w, g: g),
    "canonical": Form(
        lambda W, V: V - anp.dot(W, anp.dot(W.T, V)) / 2,
        lambda W, G: G - W @ (G.T @ W),
        lambda W, V: -V @ (V.T @ W),
    ),
    "Minkowski": Form(lambda w, v: lorentz(v), lambda w, g: lorentz(g) + dot(w, g) * w),
}
CANDIDATES: dict[type, tuple[str, ...]] = {
    Stiefel: ("induced", "canonical"),
    Hyperboloid: ("Minkowski",),
}


def embedded_domain(space: Any) -> Domain | None:
    """The curved domain that `space` is, if it is one of ours."""
    if space.intrinsic or not all(author(space, name) for name in ("belongs", "submersion")):
        return None
    return next((DOMAINS[kind]() for kind in shipped_kinds(space) & DOMAINS.keys()), None)


class EmbeddedMetric(BuiltIn):
    """A multiple of the one of `FORMS` that gives the space's own inner products.

    If none does, H is read from those products, entry by entry.
    """

    def __init__(self, space: Any, domain: Domain) -> None:
        super().__init__(domain)
        self.space = space
        self.shape = tuple(map(int, space.shape))
        surface = domain.__space__(Leaf(self.shape))
        self.inner, self.factor = self._recognize(surface)
        if not self.factor > 0:
            raise ArgumentError(
                f"the metric of {type(space).__name__} is not positive definite, so it is not "
                "Riemannian. Equip the space with one that is."
            )

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout != Leaf(self.shape):
            raise ShapeError(f"the points of {self} have shape {self.shape}, not {space.layout}.")
        if self.inner:
            return FormGeometry(self, space, FORMS[self.inner], self.factor)
        return MatrixGeometry(self, space, lambda w: self._read(space, w))

    def __dim__(self) -> Dim:
        return self.shape

    def _recognize(self, surface: Space) -> tuple[str, float]:
        # A user's own formula may agree with ours at a few points and nowhere else.
        if not all(
            author(unscaled(self.space.metric), name) for name in ("inner_product", "metric_matrix")
        ):
            return "", 1.0
        rng = np.random.default_rng(0)
        points = [surface.sample(rng, 1.0) for _ in range(TRIALS)]
        trials = [(w, surface.tangent(rng.standard_normal(w.size), w)) for w in points]
        theirs = np.array([self._inner(w, v, v) for w, v in trials])
        for name in CANDIDATES.get(type(self.domain), ("induced",)):
            ours = FormGeometry(self, surface, FORMS[name], 1.0)
            ratios = theirs / [dot(v, ours.apply(w, v)) for w, v in trials]
            if np.allclose(ratios, ratios[0], rtol=1e-9, atol=0):
                return name, float(f"{ratios[0]:.12g}")
        return "", 1.0

    def _read(self, surface: Space, w: Array) -> Array:
        """H on the tangent space at the nearest point, as geomstats knows no other."""
        w = surface.project(floats(w))
        units = [surface.tangent(unit, w) for unit in np.eye(w.size)]
        with explained(self.space):
            return np.array([[self._inner(w, u, v) for v in units] for u in units])

    def _inner(self, w: Array, u: Array, v: Array) -> float:
        arguments = (x.reshape(self.shape).copy() for x in (u, v, w))
        return floats(self.space.metric.inner_product(*arguments)).item()

    def __repr__(self) -> str:
        return f"from_geomstats({type(self.space).__name__})"


class FormGeometry(ClosedForm):
    def __init__(self, metric: EmbeddedMetric, space: Space, form: Form, factor: float) -> None:
        super().__init__(metric, space)
        self.inner, self.factor, self.shape = form, factor, metric.shape

    def formula(self, w: Any) -> Any:
        return anp.array([self.apply(w, unit) for unit in np.eye(w.size)])

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return self.factor * self._on_points(self.inner.apply, w, v)

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self._on_points(self.inner.solve, w, self.space.tangent(g, w)) / self.factor

    def force(self) -> Callable[[Array, Array], Array]:
        return lambda w, v: self.factor * self._on_points(self.inner.force, w, v)

    def compiled(self, compiler: Compiler) -> Self:
        return self  # native code would only form H

    def _on_points(self, function: Callable[[Any, Any], Any], w: Any, v: Array) -> Array:
        return anp.ravel(function(w.reshape(self.shape), v.reshape(self.shape)))
