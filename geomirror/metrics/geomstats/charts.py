"""The part of ℝᵈ on which a space's coordinates are a chart."""

import math
from typing import Any

import numpy as np

from geomirror.arrays import Array
from geomirror.domains import REALS, Ball, Box, Domain, Orthant, PositiveDefinite, Simplex
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError
from geomirror.metrics.geomstats.lineage import author, shipped_kinds

ON_ORTHANT = {
    "DirichletDistributions",
    "ExponentialDistributions",
    "GammaDistributions",
    "PoissonDistributions",
    "PositiveReals",
}
ON_UNIT_BOX = {"BinomialDistributions", "GeometricDistributions", "KleinBottle"}


class Chart:
    """A space's domain, and the tests of a point that a domain cannot express."""

    def __init__(self, space: Any) -> None:
        self.space = space
        known = _known_domain(space)
        self.domain = REALS if known is None else known
        self.region = locate(self.domain, np.zeros(space.shape))[0]
        supplier = author(space, "belongs")
        # An immersed set has no test of its own: its `belongs` only raises.
        self.asks = supplier is None or (known is None and supplier != "ImmersedSet")

    def holds(self, w: Array) -> bool:
        """Whether `w` is strictly inside."""
        if not (self.region.interior(w.ravel()) and _unwrapped(self.space, w)):
            return False
        return not self.asks or bool(np.all(self.space.belongs(w.copy())))


def _known_domain(space: Any) -> Domain | None:
    """The domain of a space that we know; None for one that must be asked about each point."""
    kinds = shipped_kinds(space)
    if "MultinomialDistributions" in kinds:
        return Simplex()
    if "SPDMatrices" in kinds:
        return PositiveDefinite()
    if tuple(space.shape) != (space.dim,):
        raise ArgumentError(
            f"{type(space).__name__} has {space.dim} dimensions, but its points have shape "
            f"{tuple(space.shape)}, so they are no chart of vectors. Write a map from {space.dim} "
            "coordinates into the space, and use PullbackMetric."
        )
    if "LevelSet" in kinds:
        raise ArgumentError(
            f"{type(space).__name__} is embedded, and its metric is for the coordinates of the "
            "space around it. Write a map into that space, and use PullbackMetric."
        )
    if "_SpecialOrthogonalVectors" in kinds:
        return Ball(math.pi)
    if "_SpecialEuclidean2Vectors" in kinds:
        return Box([-math.pi, -math.inf, -math.inf], [math.pi, math.inf, math.inf])
    supplier = author(space, "belongs")
    if supplier == "PoincareBall":
        return Ball()
    if supplier in ("PoincareHalfSpace", "DiagonalNormalDistributions"):
        positive = 1 if supplier == "PoincareHalfSpace" else space.dim // 2
        return Box([-math.inf] * (space.dim - positive) + [0] * positive, math.inf)
    if supplier in ON_ORTHANT:
        return Orthant()
    if supplier in ON_UNIT_BOX:
        return Box(0, 1)
    return REALS if supplier == "VectorSpace" else None


def _unwrapped(space: Any, w: Array) -> bool:
    """Whether each rotation vector in `w` is shorter than π, beyond which geomstats wraps it."""
    kinds = shipped_kinds(space)
    if "ProductManifold" in kinds:
        return all(map(_unwrapped, space.factors, space.project_from_product(w)))
    if "_SpecialEuclideanVectors" in kinds:
        return _unwrapped(space.rotations, w[: space.rotations.dim])
    return "_SpecialOrthogonalVectors" not in kinds or bool(np.linalg.norm(w) < math.pi)
