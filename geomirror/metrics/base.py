"""A metric as users see it, and the door from there to its geometry."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any

from geomirror.arrays import Array, Function, floats
from geomirror.calculus.backend import Era
from geomirror.domains import REALS, Domain, as_domain
from geomirror.domains.base import Dim, locate
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, MetricError
from geomirror.linalg.matrices import require_dense_fits
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Geometry
from geomirror.points import Layout, Leaf, Point
from geomirror.tensors import adapted


class Metric(ABC):
    """A Riemannian metric H(w) on a domain, in one chart.

    A subclass that defines only `matrix` works with everything. Override `apply` and `solve`
    where the structure of H makes them cheaper.

    Parameters
    ----------
    domain
        Where the metric lives. None keeps that of the class, which is `Reals()` by default.

    Attributes
    ----------
    domain : Domain
        Where the metric lives.
    has_dual : bool
        Whether it comes with a potential, as a `HessianMetric` does.

    Examples
    --------
    >>> import numpy as np
    >>> class Conformal(Metric):
    ...     def matrix(self, w):
    ...         return (1 + w @ w) * np.eye(len(w))
    >>> Conformal().solve([1, 1], [3, 6]).round(12)
    array([1., 2.])
    """

    domain: Domain = REALS
    has_dual: bool = False

    def __init__(self, domain: Domain | None = None) -> None:
        if domain is not None:
            self.domain = as_domain(domain)

    @abstractmethod
    def matrix(self, w: Point) -> Array:
        """H(w) as a dense matrix, which acts on the flattened point."""

    def apply(self, w: Point, v: Point) -> Point:
        """H(w)v."""
        geometry, x = self._at(w, "apply")
        layout = geometry.space.layout
        return layout.restore(geometry.apply(x, layout.read(v, "the vector")))

    def solve(self, w: Point, g: Point) -> Point:
        """H(w)⁻¹g, with H restricted to the tangent space of the domain."""
        geometry, x = self._at(w, "solve")
        layout = geometry.space.layout
        return layout.restore(geometry.solve(x, layout.read(g, "the vector")))

    def __geometry__(self, space: Space) -> Geometry:
        """The metric for the vectors of this space, which is what the library works with."""
        return MatrixGeometry(self, space, partial(_dense_matrix, self, space.layout))

    def __dim__(self) -> Dim:
        """The size of its points, or None unless the metric or its domain fixes it."""
        return self.domain.__dim__()

    def _at(self, w: Point, caller: str) -> tuple[Any, Array]:
        """The geometry at a user's point, and its vector."""
        Era.advance()
        space, x = locate(self.domain, w)
        if space.layout == Leaf(()):
            space, x = locate(self.domain, w, start=True)
        return geometry_of(self, space, but=caller), x

    def _describe(self, *arguments: str) -> str:
        shown = [] if self.domain == REALS else [f"domain={self.domain}"]
        return f"{type(self).__name__}({', '.join([*arguments, *shown])})"

    def __repr__(self) -> str:
        return self._describe()


class BuiltIn(Metric):
    """A metric whose geometry does all the work, that of `matrix` too."""

    @abstractmethod
    def __geometry__(self, space: Space) -> Geometry: ...

    def matrix(self, w: Point) -> Array:
        geometry, x = self._at(w, "matrix")
        return geometry.dense(x)


def as_metric(metric: Any) -> Metric:
    """`metric`, which must be a `Metric`."""
    if isinstance(metric, Metric):
        return metric
    if isinstance(metric, type) and issubclass(metric, Metric):
        remedy = f"Call it: {metric.__name__}(...)."
    elif callable(metric):
        remedy = "Wrap a function that returns H(w) in TensorMetric."
    else:
        remedy = "For a constant matrix A, use Mahalanobis(A)."
    raise ArgumentError(f"metric is {metric!r:.80}; it must be a Metric. {remedy}")


def enter(metric: Metric, point: Point, name: str = "x0") -> tuple[Geometry, Array]:
    """The geometry for points laid out like a user's start, and that start as a vector."""
    Era.advance()
    geometry = geometry_of(as_metric(metric), locate(metric.domain, point, name, start=True)[0])
    return geometry, geometry.admit(point, name)


def geometry_of(metric: Metric, space: Space, *, but: str = "") -> Geometry:
    """The geometry, using what a user's subclass overrides, `but` the method that is asking."""
    geometry, layout = metric.__geometry__(space), space.layout
    for name, own in (("apply", "apply"), ("solve", "solve"), ("to_dual", "link")):
        if name != but and (method := _override(metric, name)):
            vars(geometry)[own] = geometry.tally.counting(partial(_on_vectors, method, layout))
            if name == "solve":
                vars(geometry)["solver"] = partial(Geometry.solver, geometry)
                vars(geometry)["solve_rows"] = partial(Geometry.solve_rows, geometry)
    if but != "potential" and (method := _override(metric, "potential")):
        vars(geometry)["potential"] = lambda w: floats(method(layout.restore(w.copy()))).item()
    if but != "matrix" and _override(metric, "matrix"):
        vars(geometry)["tensor"] = geometry.tally.counting(partial(_dense_matrix, metric, layout))
    return geometry


def _override(metric: Metric, name: str) -> Function | None:
    """The user's own version of a public method, if there is one."""
    method = getattr(metric, name, None)
    return None if str(getattr(method, "__module__", "")).startswith("geomirror.") else method


def _on_vectors(method: Function, layout: Layout, *vectors: Array) -> Array:
    value = adapted(method, every_argument=True)(
        *(layout.restore(vector.copy()) for vector in vectors)
    )
    return layout.read(value, "what the metric returned", MetricError).copy()


def _dense_matrix(metric: Metric, layout: Layout, w: Any) -> Any:
    require_dense_fits(w.size)
    return adapted(metric.matrix)(layout.restore(w))
