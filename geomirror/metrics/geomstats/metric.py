"""A geomstats space's metric tensor: read, checked, and corrected where it is known to be off."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, Shape, dot, floats, show
from geomirror.calculus.differences import jacobian
from geomirror.domains import PositiveDefinite
from geomirror.domains.base import Dim, locate
from geomirror.domains.space import Space
from geomirror.errors import (
    ArgumentError,
    DomainError,
    MetricError,
    ShapeError,
    require,
)
from geomirror.metrics.base import BuiltIn, Metric
from geomirror.metrics.catalogue.base import Steep
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.geomstats.audit import objection, trial_points
from geomirror.metrics.geomstats.charts import Chart
from geomirror.metrics.geomstats.embedded import EmbeddedMetric, embedded_domain
from geomirror.metrics.geomstats.lineage import author, depth, explained, shipped_kinds, unscaled
from geomirror.metrics.geomstats.packed import PackedMetric
from geomirror.metrics.spectral import Spectral, logarithmic_mean
from geomirror.points import Leaf, Point

# The tables of `Spectral` for geomstats' metrics on SPD matrices.
MOBILITIES: dict[str, Function] = {
    "affine-invariant": lambda a, b: a * b,
    "log-Euclidean": lambda a, b: logarithmic_mean(a, b) ** 2,
    "Bures-Wasserstein": lambda a, b: 2 * (a + b),
}


def from_geomstats(space: Any) -> Metric:
    """A geomstats space's own metric and domain, for points in its own format.

    It needs only values of the metric, so the default NumPy backend will do. The metric is checked
    against the space's `dist`, where that has a closed form, and refused if they disagree. Of the
    spaces with more coordinates than dimensions it takes the simplex, SPD matrices, `Hypersphere`,
    `Stiefel`, `SpecialOrthogonal`, `Hyperboloid`, and products of any that it takes.

    Parameters
    ----------
    space
        A geomstats manifold that is equipped with a metric.
    """
    manifold = require("geomstats.geometry.manifold", "geomstats").Manifold
    if "ComplexManifold" in shipped_kinds(space):
        raise ArgumentError(
            f"{type(space).__name__} has complex points, and geomirror's are real. Write its "
            "metric in the real and imaginary parts, and use TensorMetric."
        )
    if not isinstance(space, manifold) or not hasattr(space, "metric"):
        raise ArgumentError(
            f"space is {space!r:.80}; it must be a geomstats space that is equipped with a "
            "metric, such as PoincareBall(2)."
        )
    with explained(space, everything=True):
        if "ProductManifold" in shipped_kinds(space) and tuple(space.shape) != (space.dim,):
            return PackedMetric(space, [from_geomstats(factor) for factor in space.factors])
        if domain := embedded_domain(space):
            return EmbeddedMetric(space, domain)
        return _as_spectral(space) or GeomstatsMetric(space)


class GeomstatsMetric(Metric):
    """H from `metric_matrix` or `inner_product`, whichever the metric's class defined last."""

    def __init__(self, space: Any) -> None:
        self._chart = Chart(space)
        super().__init__(self._chart.domain)
        self.space = space
        self._audited = False
        own = unscaled(space.metric)
        self._has_matrix = depth(own, "metric_matrix") <= depth(own, "inner_product")
        # That class takes points in variances, but tangent vectors in standard deviations.
        self._in_deviations = author(own, "inner_product") == "DiagonalNormalMetric"
        # geomstats cannot differentiate an immersion under its default backend.
        self._immersed = (
            self._has_matrix
            and author(own, "metric_matrix") == "PullbackMetric"
            and author(space, "jacobian_immersion") == "ImmersedSet"
        )
        for w in trial_points(self._chart):
            self._audit(w)

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout != Leaf(self._shape):
            raise ShapeError(f"the points of {self} have shape {self._shape}, not {space.layout}.")
        return ChartedGeometry(self, space, self._chart)

    def __dim__(self) -> Dim:
        return self._shape

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        if w.shape != self._shape:
            raise ArgumentError(f"w has shape {w.shape}, but {self} needs {self._shape}.")
        with explained(self.space):
            if not self._chart.holds(w):
                raise MetricError(
                    f"w = {show(w)} is not inside the space of {self}; stay inside it."
                )
            if not self._audited:  # none of the trial points was in the space
                self._audit(w)
            return self._read(w)

    def _read(self, w: Array) -> Array:
        if self._immersed:
            return self._pulled_back(w)
        if self._has_matrix:
            try:
                return floats(self.space.metric.metric_matrix(w.copy())).reshape(w.size, w.size)
            except NotImplementedError:
                self._has_matrix = False
        units = self._chart.region.symmetrized(np.eye(w.size)).reshape(-1, *w.shape)
        if self._in_deviations:
            units[w.size // 2 :] /= 2 * np.sqrt(w[w.size // 2 :, None])
        product = lambda u, v: self.space.metric.inner_product(u.copy(), v.copy(), w.copy())
        if author(unscaled(self.space.metric), "inner_product"):
            rows = [product(unit, units) for unit in units]
        else:  # a user's formula need not take a stack of vectors
            rows = [[product(u, v) for v in units] for u in units]
        return floats(rows).reshape(w.size, w.size)

    def _pulled_back(self, w: Array) -> Array:
        immersion = lambda at: floats(self.space.immersion(at.copy()))
        image, outer = immersion(w), self.space.embedding_space.metric
        tangents = np.moveaxis(jacobian(immersion, w, image, self._chart.region).value, -1, 0)
        products = [[outer.inner_product(u, v, image) for v in tangents] for u in tangents]
        return floats(products).reshape(w.size, w.size) * float(
            getattr(self.space.metric, "scale", 1)
        )

    def _product(self, w: Array, v: Array) -> Array:
        """H(w)v, with nothing checked."""
        return (self._read(w) @ v.ravel()).reshape(w.shape)

    def _audit(self, w: Array) -> None:
        """Raise unless H(w) is Riemannian and agrees with the space's distance."""
        name = f"the {type(unscaled(self.space.metric)).__name__} of {type(self.space).__name__}"
        if w.ndim == 1 and (values := np.linalg.eigvalsh(self._read(w)))[0] < -1e-8 * values[-1]:
            raise ArgumentError(
                f"{name} has the eigenvalue {values[0]:.3g} at w = {show(w)}, so it is not "
                "Riemannian. Equip the space with a positive definite metric."
            )
        if fault := objection(self._product, self._chart, w):
            raise ArgumentError(
                f"{name} contradicts itself: {fault}. Write the H(w) that you mean, and use "
                "TensorMetric."
            )
        self._audited = True

    @property
    def _shape(self) -> Shape:
        return tuple(self.space.shape)

    def __repr__(self) -> str:
        return f"from_geomstats({type(self.space).__name__})"


class ChartedGeometry(MatrixGeometry):
    """A start must be strictly inside the part of the domain that is the space."""

    def __init__(self, metric: GeomstatsMetric, space: Space, chart: Chart) -> None:
        super().__init__(metric, space, space.layout.wrap(metric.matrix))
        self.chart = chart

    def admit(self, point: Point, name: str = "x0") -> Array:
        w = super().admit(point, name)
        if not self.space.interior(w):
            raise self.edge_error(w, name)
        with explained(self.chart.space):
            if not self.chart.holds(self.space.layout.restore(w)):
                raise DomainError(f"{name} = {show(w)} is outside {self}; start inside the space.")
        return w


class SpectralGeomstatsMetric(BuiltIn, GeomstatsMetric):
    """A multiple of one of `MOBILITIES`, for which a solve needs no n² × n² matrix."""

    def __init__(self, space: Any, name: str, factor: float) -> None:
        self.name = name
        self.factor = factor
        super().__init__(space)

    def __geometry__(self, space: Space) -> Geometry:
        GeomstatsMetric.__geometry__(self, space)  # which refuses another shape
        return TabledGeometry(self, space, self.name, self.factor)

    def _product(self, w: Array, v: Array) -> Array:
        return self.apply(w, v)


class TabledGeometry(Steep, Spectral):
    def __init__(self, metric: Any, space: Space, name: str, factor: float = 1.0) -> None:
        super().__init__(metric, space)
        self.name, self.factor = name, factor

    def mobility(self, a: Array, b: Array) -> Array:
        return MOBILITIES[self.name](a, b) / self.factor


def _as_spectral(space: Any) -> GeomstatsMetric | None:
    """The closed form that gives the space's own inner products at random points, if one does."""
    formulas = [author(unscaled(space.metric), name) for name in ("inner_product", "metric_matrix")]
    if author(space, "belongs") != "SPDMatrices" or not all(formulas):
        return None
    domain, rng = PositiveDefinite(), np.random.default_rng(0)
    trials = [[domain.sample(space.shape[0], rng) for _ in range(3)] for _ in range(4)]
    theirs = np.array([space.metric.inner_product(u, v, w) for w, u, v in trials])
    for name in MOBILITIES:
        ours = TabledGeometry(name, locate(domain, trials[0][0])[0], name)
        ratios = theirs / [dot(u, ours.apply(w.ravel(), v.ravel())) for w, u, v in trials]
        if np.allclose(ratios, ratios[0], rtol=1e-8, atol=0):
            return SpectralGeomstatsMetric(space, name, float(f"{ratios[0]:.12g}"))
    return None
