"""The constant metrics."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve

from geomirror.arrays import Array, dot, finite_floats, show
from geomirror.domains import REALS, Domain
from geomirror.domains.base import Dim
from geomirror.domains.curved import is_flat
from geomirror.domains.space import Space
from geomirror.errors import MetricError, NotPositiveDefiniteError, NotSymmetricError, ShapeError
from geomirror.linalg.forms import DiagonalForm, Form, MatrixForm
from geomirror.linalg.matrices import ASYMMETRY, densify
from geomirror.metrics.catalogue.base import Catalogued, ClosedForm
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.tally import counted


class Euclidean(Catalogued):
    """ψ(w) = ½‖w‖², H = I. Its mirror step is the projected gradient step.

    On a curved domain it is the metric that the surrounding space induces, and has no dual.

    Parameters
    ----------
    domain
        Any domain.

    Examples
    --------
    >>> from geomirror import Box
    >>> Euclidean(Box(0, 1)).to_primal([-1.0, 0.5, 2.0])
    array([0. , 0.5, 1. ])
    """

    def __init__(self, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.has_dual = is_flat(self.domain)

    def _on(self, space: Space) -> Geometry:
        return (EuclideanMirror if space.hull is space else CurvedIdentity)(self, space)

    def __repr__(self) -> str:
        return self._describe()


class Identity(ClosedForm):
    """H = I."""

    def formula(self, w: Any) -> Array:
        return np.eye(w.size)

    @counted
    def form(self, w: Array) -> Form:
        return DiagonalForm(self.space, w, np.ones(()))

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return v.copy()

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self.space.tangent(g.copy(), w)

    @counted
    def solve_rows(self, w: Array, rows: Array) -> Array:
        if self.space.hull is self.space and self.space.normals(w) is None:
            return rows
        return super().solve_rows(w, rows)


class CurvedIdentity(Identity):
    """On a curved set there is no mirror."""

    def force(self) -> Callable[[Array, Array], Array]:
        return lambda w, v: np.zeros(w.size)

    def compiled(self, compiler: Compiler) -> Self:
        return self  # native code would only form H


class EuclideanMirror(Identity, Mirror):
    def potential(self, w: Array) -> float:
        return dot(w, w) / 2

    def link(self, w: Array) -> Array:
        return w.copy()

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        x = self.space.project(z)
        return x, x

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.potential(x - y)

    def moduli(self) -> tuple[float, float, float]:
        return 2, 1, 1

    def shrink(self, z: Array, amount: Array) -> Array:
        return self.space.shrink(z, amount)


class Mahalanobis(Catalogued):
    """ψ(w) = ½wᵀAw, H = A, for a symmetric positive definite A: a fixed preconditioner.

    Parameters
    ----------
    A
        The matrix, which acts on the flattened point.
    """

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

    def _on(self, space: Space) -> Geometry:
        if space.size != len(self.A):
            raise ShapeError(
                f"the points of {self} have shape ({len(self.A)},), not {space.layout}."
            )
        return MahalanobisMirror(self, space, self._factor)

    def __dim__(self) -> Dim:
        return len(self.A)

    def __repr__(self) -> str:
        return f"Mahalanobis({show(self.A)})"


class MahalanobisMirror(ClosedForm, Mirror):
    def __init__(self, metric: Mahalanobis, space: Space, factor: Any) -> None:
        super().__init__(metric, space)
        self.A, self._factor = metric.A, factor

    def potential(self, w: Array) -> float:
        return dot(w, self.link(w)) / 2

    def link(self, w: Array) -> Array:
        return self.A @ w

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return cho_solve(self._factor, g, check_finite=False)

    def formula(self, w: Any) -> Array:
        return self.A

    @counted
    def form(self, w: Array) -> Form:
        return MatrixForm(self.space, w, self.A)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        return self.solve(z, z), z

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.potential(x - y)

    def moduli(self) -> tuple[float, float, float]:
        values = np.linalg.eigvalsh(self.A)
        return 2, float(values[0]), float(values[-1])
