"""The spaces of geomstats as metrics."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, Shape, dot, floats, show
from geomirror.domains import REALS, Ball, Box, Domain, Orthant, PositiveDefinite, Simplex
from geomirror.errors import ArgumentError, MetricError, require
from geomirror.metrics.base import Metric, edge_error
from geomirror.metrics.spectral import Spectral, logarithmic_mean

ON_ORTHANT = {"Dirichlet", "Gamma", "Poisson", "Exponential"}
ON_UNIT_INTERVAL = {"Binomial", "Geometric"}
# The tables of `Spectral` for geomstats' metrics on SPD matrices.
MOBILITIES: dict[str, Function] = {
    "affine-invariant": lambda a, b: a * b,
    "log-Euclidean": lambda a, b: logarithmic_mean(a, b) ** 2,
    "Bures-Wasserstein": lambda a, b: 2 * (a + b),
}


def from_geomstats(space: Any) -> Metric:
    """A geomstats space's own metric and domain, in its chart.

    It needs only values of the metric, so the default NumPy backend will do. A space with more
    coordinates than dimensions is refused, the simplex and SPD matrices aside.
    """
    manifold = require("geomstats.geometry.manifold", "geomstats").Manifold
    if not isinstance(space, manifold) or not hasattr(space, "metric"):
        raise ArgumentError(
            f"space is {space!r:.80}; it must be a geomstats space that is equipped with a "
            "metric, such as PoincareBall(2)."
        )
    if isinstance(_domain(space), PositiveDefinite) and (fast := _as_spectral(space)):
        return fast
    return GeomstatsMetric(space)


class GeomstatsMetric(Metric):
    """H from `inner_product`, which every geomstats metric has, or from `metric_matrix`."""

    def __init__(self, space: Any) -> None:
        known = _domain(space)
        super().__init__(known or REALS)
        self.space = space
        self._ask_membership = known is None
        self._has_matrix = True

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        if w.shape != self._shape:
            raise ArgumentError(f"w has shape {w.shape}, but {self} needs {self._shape}.")
        inside = self.space.belongs(w.copy()) if self._ask_membership else self.domain._interior(w)
        if not inside:
            raise MetricError(f"w = {show(w)} is not inside the space of {self}; stay inside it.")
        if self._has_matrix:
            try:
                return floats(self.space.metric.metric_matrix(w.copy())).reshape(w.size, w.size)
            except NotImplementedError:
                self._has_matrix = False
        units = np.array([self.domain._symmetrized(e.reshape(w.shape)) for e in np.eye(w.size)])
        product = self.space.metric.inner_product
        return floats([np.ravel(product(unit, units, w.copy())) for unit in units])

    @property
    def _shape(self) -> Shape:
        return tuple(self.space.shape)

    def _admit(self, point: Any, name: str = "x0") -> Array:
        w = super()._admit(point, name)
        if not self.domain._interior(w):
            raise edge_error(self, w, name)
        return w

    def __repr__(self) -> str:
        return f"from_geomstats({type(self.space).__name__})"


class SpectralGeomstatsMetric(Spectral, GeomstatsMetric):
    """A multiple of one of `MOBILITIES`, for which a solve needs no n² × n² matrix."""

    def __init__(self, space: Any, name: str, factor: float = 1.0) -> None:
        super().__init__(space)
        self.name = name
        self.factor = factor

    def _mobility(self, a: Array, b: Array) -> Array:
        return MOBILITIES[self.name](a, b) / self.factor


def _as_spectral(space: Any) -> Metric | None:
    """The closed form that gives the space's own inner products at random points, if one does."""
    domain, rng = PositiveDefinite(), np.random.default_rng(0)
    trials = [[domain.sample(space.shape[0], rng) for _ in range(3)] for _ in range(4)]
    theirs = np.array([space.metric.inner_product(u, v, w) for w, u, v in trials])
    for name in MOBILITIES:
        metric = SpectralGeomstatsMetric(space, name)
        ratios = theirs / [dot(u, metric.apply(w, v)) for w, u, v in trials]
        if np.allclose(ratios, ratios[0], rtol=1e-8, atol=0):
            return SpectralGeomstatsMetric(space, name, float(f"{ratios[0]:.12g}"))
    return None


def _domain(space: Any) -> Domain | None:
    """The domain of a space that we know; None for one that must be asked about each point."""
    kinds = {kind.__name__.removesuffix("Distributions") for kind in type(space).__mro__}
    if "Multinomial" in kinds:
        return Simplex()
    if "SPDMatrices" in kinds:
        return PositiveDefinite()
    if tuple(space.shape) != (space.dim,):
        raise ArgumentError(
            f"{type(space).__name__} has {space.dim} dimensions, but its points have shape "
            f"{tuple(space.shape)}, so they are no chart. Write a map from {space.dim} "
            "coordinates into the space, and use PullbackMetric."
        )
    if "PoincareBall" in kinds:
        return Ball()
    if kinds & {"PoincareHalfSpace", "DiagonalNormal"}:
        positive = 1 if "PoincareHalfSpace" in kinds else space.dim // 2
        return Box([-math.inf] * (space.dim - positive) + [0] * positive, math.inf)
    if kinds & ON_ORTHANT:
        return Orthant()
    if kinds & ON_UNIT_INTERVAL:
        return Box(0, 1)
    return REALS if "VectorSpace" in kinds else None
