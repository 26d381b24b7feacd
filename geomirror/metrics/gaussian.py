"""The Fisher metric of the normal distribution."""

from typing import Any

import numpy as np

from geomirror.arrays import Array, Function
from geomirror.domains import PositiveDefinite, Reals
from geomirror.domains.positive_definite import symmetric
from geomirror.domains.product import Product
from geomirror.domains.product_space import ProductSpace
from geomirror.domains.space import Space
from geomirror.errors import NotPositiveDefiniteError, ShapeError
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.catalogue.base import Barrier, ClosedForm
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tally import counted


class GaussianFisher(BuiltIn):
    """The Fisher metric of N(μ, Σ), on pairs `(mean, covariance)`.

    The squared length of a move (v, V) is vᵀΣ⁻¹v + ½tr(Σ⁻¹VΣ⁻¹V), so the natural gradient of
    (g, G) is (Σg, 2ΣGΣ), at O(n³). In these coordinates it is no Hessian map, and has no dual.

    Examples
    --------
    >>> GaussianFisher().solve(([0.0], [[3.0]]), ([1.0], [[1.0]]))
    (array([3.]), array([[18.]]))
    """

    def __init__(self) -> None:
        super().__init__(Product((Reals(), PositiveDefinite())))

    def __geometry__(self, space: Space) -> Geometry:
        assert isinstance(space, ProductSpace)
        mean, covariance = space.parts
        if mean.size**2 != covariance.size:
            raise ShapeError(
                f"the mean has shape {mean.layout} and the covariance {covariance.layout}; under "
                f"{self} a mean of n numbers needs an n × n covariance."
            )
        return GaussianGeometry(self, space, mean.size)

    def __repr__(self) -> str:
        return "GaussianFisher()"


class GaussianGeometry(Barrier, ClosedForm):
    def __init__(self, metric: GaussianFisher, space: Space, n: int) -> None:
        super().__init__(metric, space)
        self.n = n

    def formula(self, w: Any) -> Any:
        P = self._inverse(w)
        corner = np.zeros((self.n, self.n**2))
        return np.block([[P, corner], [corner.T, np.kron(P, P) / 2]])

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        P, (u, U) = self._inverse(w), self._split(v)
        return np.append(P @ u, symmetric(P @ U @ P) / 2)

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        S, (d, D) = self._split(w)[1], self._split(g)
        return np.append(S @ d, 2 * symmetric(S @ D @ S))

    def force(self) -> Function:
        def bend(w: Array, v: Array) -> Array:
            P, (u, U) = self._inverse(w), self._split(v)
            return np.append(np.zeros(self.n), -symmetric(P @ (np.outer(u, u) + U @ P @ U) @ P))

        return bend

    def edge_advice(self) -> str:
        return (
            "The covariance seems to be collapsing, as it does where a likelihood is unbounded. "
            "Add a prior on it, or start elsewhere."
        )

    def _inverse(self, w: Any) -> Any:
        """Σ⁻¹."""
        try:
            return np.linalg.inv(self._split(w)[1])
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError(
                f"the covariance at w = {self.space.show(w)} is singular, and {self} is infinite "
                "there. domain.inside(point) gives a point nearby at which it is not."
            ) from None

    def _split(self, w: Any) -> tuple[Any, Any]:
        """The part of a vector that goes with the mean, and the symmetric matrix that follows."""
        return w[: self.n], symmetric(w[self.n :].reshape(self.n, self.n))
