"""The constant metrics."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve

from geomirror.arrays import Array, Shape, dot, finite_floats, floats, show
from geomirror.domains import REALS, Ball, Box, Domain, Reals
from geomirror.errors import MetricError, NotPositiveDefiniteError, NotSymmetricError
from geomirror.metrics.base import point_and_vector
from geomirror.metrics.catalogue.base import ClosedForm
from geomirror.numerics.matrices import ASYMMETRY, densify


class Euclidean(ClosedForm):
    """ψ(w) = ½‖w‖², H = I. Its mirror step is the projected gradient step.

    Examples
    --------
    >>> Euclidean(Box(0, 1)).to_primal([-1.0, 0.5, 2.0])
    array([0. , 0.5, 1. ])
    """

    def __init__(self, domain: Domain = REALS) -> None:
        super().__init__(domain)
        # On these sets, to shrink and then project is to do both at once.
        self._takes_l1 = isinstance(domain, Reals | Box | Ball) or domain._nonnegative

    def potential(self, w: ArrayLike) -> float:
        return dot(floats(w), floats(w)) / 2

    def to_dual(self, w: ArrayLike) -> Array:
        return floats(w).copy()

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        return point_and_vector(w, v)[1].copy()

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        return self.domain.tangent(point_and_vector(w, g)[1].copy())

    def _formula(self, w: Any) -> Array:
        return np.eye(w.size)

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        x = self.domain.project(z)
        return x, x

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.potential(x - y)

    def _moduli(self, size: int) -> tuple[float, float, float]:
        return 2, 1, 1

    def __repr__(self) -> str:
        return self._describe()


class Mahalanobis(ClosedForm):
    """ψ(w) = ½wᵀAw, H = A, for a symmetric positive definite A: a fixed preconditioner."""

    def __init__(self, A: ArrayLike) -> None:
        super().__init__(REALS)
        A = np.atleast_2d(finite_floats(densify(A), "A"))
        if A.ndim != 2 or A.shape[0] != A.shape[1]:
            raise MetricError(f"A has shape {A.shape}; it must be square. For weights, use diag.")
        root = np.sqrt(np.abs(np.diag(A)))
        if np.any(np.abs(A - A.T) > ASYMMETRY * np.outer(root, root)):
            raise NotSymmetricError(
                f"A = {show(A)} is not symmetric. Mend it, or use (A + A.T) / 2."
            )
        self.A = (A + A.T) / 2
        try:
            self._factor = cho_factor(self.A)
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError(
                f"A has eigenvalue {np.linalg.eigvalsh(self.A)[0]:.6g}; it must be positive "
                "definite. If it is only semidefinite, add a multiple of the identity."
            ) from None

    def potential(self, w: ArrayLike) -> float:
        return dot(floats(w), self.to_dual(w)) / 2

    def to_dual(self, w: ArrayLike) -> Array:
        return self.A @ floats(w)

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        return cho_solve(self._factor, point_and_vector(w, g)[1], check_finite=False)

    def _formula(self, w: Any) -> Array:
        return self.A

    def _mirror(self, z: Array, near: Array) -> tuple[Array, Array]:
        return self.solve(z, z), z

    def _bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.potential(x - y)

    def _moduli(self, size: int) -> tuple[float, float, float]:
        values = np.linalg.eigvalsh(self.A)
        return 2, float(values[0]), float(values[-1])

    @property
    def _shape(self) -> Shape:
        return (len(self.A),)

    def __repr__(self) -> str:
        return f"Mahalanobis({show(self.A)})"
