"""H at one point, with its structure kept, for work that needs more than one plain solve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsmr

from geomirror.arrays import Array, dot, largest, show
from geomirror.domains import REALS
from geomirror.domains.space import LinearMap, Space
from geomirror.errors import MetricError
from geomirror.linalg.matrices import (
    NEGATIVE,
    densify,
    refuse_indefinite,
    require_finite,
    require_positive,
    require_symmetric,
)
from geomirror.linalg.solvers import MatrixSolver, solve_by_products

# Up to this size a form without a matrix builds one for its eigenvalues or its diagonal.
SMALL = 500


class Form(ABC):
    """H(w), which may be singular. A `shift` is a number or a vector, and is not negative."""

    def __init__(self, space: Space, w: Array) -> None:
        self.space = space
        self.w = w

    @abstractmethod
    def apply(self, v: Array) -> Array:
        """Hv."""

    def diagonal(self) -> Array:
        """The diagonal of H, or for a large H without entries a rough stand-in."""
        size = self.w.size
        if size <= SMALL:
            return self.matrix().diagonal()
        probe = np.random.default_rng(0).choice((-1.0, 1.0), size)
        return np.full(size, dot(probe, self.apply(probe)) / size)

    def is_diagonal(self) -> bool:
        """Whether H is seen to be diagonal, with no further evaluation."""
        return False

    def matrix(self) -> Array:
        """H, dense."""
        return np.array([self.apply(unit) for unit in self.space.symmetrized(np.eye(self.w.size))])

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        """(H + diag(shift))⁻¹ on the tangent space. Making it, or using it, may raise."""
        product = lambda v: self.apply(v) + shift * v
        return lambda g: solve_by_products(product, self.space, self.w, g, 1e-13)

    def shortest(self, g: Array, rcond: float) -> Array:
        """The shortest tangent v that brings Hv nearest to g, with small eigenvalues taken as 0."""
        if self.w.size <= SMALL:
            return MatrixForm(self.space, self.w, self.matrix()).shortest(g, rcond)
        flat = lambda v: self.space.tangent(v, self.w)

        def product(v: Array) -> Array:
            require_finite(image := flat(self.apply(v := flat(v))), self.w)
            if dot(v, image) < -NEGATIVE * np.linalg.norm(v) * np.linalg.norm(image):
                refuse_indefinite(self.w, f"curvature {dot(v, image) / dot(v, v):.6g}")
            return image

        operator = LinearOperator((g.size, g.size), product, product, dtype=float)
        v, outcome = lsmr(operator, flat(g), 0, 1e-13, 1e-13, 1 / (rcond or 1e-16), 20 * g.size)[:2]
        if outcome not in (0, 1, 2, 4, 5):
            raise MetricError(
                f"the metric at w = {show(self.w)} is too ill-conditioned to find its "
                "pseudo-inverse from products. Use Damped."
            )
        return v

    def rooted(self, J: Array) -> Array:
        """A matrix R with RᵀR = JᵀHJ."""
        whole = REALS.__space__(self.space.layout)
        values, vectors = MatrixForm(whole, self.w, self.matrix()).spectrum(0.0)
        return np.sqrt(values.clip(0))[:, None] * (vectors.T @ J)

    def require_semidefinite(self) -> None:
        """Raise if H is seen not to be finite, symmetric and semidefinite."""
        if self.w.size <= SMALL:
            MatrixForm(self.space, self.w, self.matrix()).require_semidefinite()


class ProductsForm(Form):
    """H from its products alone."""

    def __init__(self, space: Space, w: Array, apply: Callable[[Array, Array], Array]) -> None:
        super().__init__(space, w)
        self.product = partial(apply, w)

    def apply(self, v: Array) -> Array:
        return self.product(v)


class MatrixForm(Form):
    """H as a matrix, dense or sparse."""

    def __init__(self, space: Space, w: Array, H: Any, rounding: float = 0.0) -> None:
        super().__init__(space, w)
        self.H = H
        self.rounding = rounding  # of the entries, relative to the largest, if that is not double's

    def apply(self, v: Array) -> Array:
        return self.H @ v

    def diagonal(self) -> Array:
        return self.H.diagonal()

    def is_diagonal(self) -> bool:
        nonzero = self.H != 0
        return bool(nonzero.sum() == nonzero.diagonal().sum())

    def matrix(self) -> Array:
        return densify(self.H)

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        shift = np.broadcast_to(shift, self.w.shape)
        H = self.H + (sparse.diags_array(shift) if sparse.issparse(self.H) else np.diag(shift))
        return MatrixSolver(lambda _: H, self.space, self.w).factored(self.w)

    def shortest(self, g: Array, rcond: float) -> Array:
        if sparse.issparse(self.H) and self.w.size > SMALL:
            return super().shortest(g, rcond)
        values, vectors = self.spectrum(rcond)
        kept = values > max(rcond, self.rounding) * values.max(initial=0.0)
        return vectors[:, kept] @ (g @ vectors[:, kept] / values[kept])

    def require_semidefinite(self) -> None:
        if sparse.issparse(self.H) and self.w.size > SMALL:
            self.inverse(NEGATIVE * largest(self.diagonal()) or 1.0)
        else:
            self.spectrum(0.0)

    def spectrum(self, rcond: float) -> tuple[Array, Array]:
        """The eigenvalues on the tangent space, and orthonormal eigenvectors."""
        H, basis = self.matrix(), self.space.frame(self.w).basis
        require_finite(H, self.w)
        if basis is not None:
            basis = np.linalg.qr(densify(basis))[0]
            H = basis.T @ H @ basis
        require_symmetric(H, self.w)
        values, vectors = np.linalg.eigh(H)
        floor = max(NEGATIVE, rcond, self.rounding) * np.abs(values).max(initial=0.0)
        if values.min(initial=0.0) < -floor:
            refuse_indefinite(self.w, f"eigenvalue {values[0]:.6g}")
        return values, vectors if basis is None else basis @ vectors


class DiagonalForm(Form):
    """H = diag(h), for a number or a vector."""

    def __init__(self, space: Space, w: Array, h: Array) -> None:
        super().__init__(space, w)
        self.h = h

    def apply(self, v: Array) -> Array:
        return self.h * v

    def diagonal(self) -> Array:
        return np.broadcast_to(self.h, self.w.shape)

    def is_diagonal(self) -> bool:
        return True

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        h = self.h + shift
        require_positive(h, self.w)
        return partial(self.space.restricted_diagonal, 1 / h, self.w)

    def shortest(self, g: Array, rcond: float) -> Array:
        self.require_semidefinite()
        h = self.diagonal()
        kept = h > rcond * h.max()
        if kept.all():
            return self.inverse()(g)
        if self.space.normals(self.w) is not None:
            return super().shortest(g, rcond)
        return np.divide(g, h, out=np.zeros(g.size), where=kept)

    def rooted(self, J: Array) -> Array:
        self.require_semidefinite()
        return np.sqrt(self.diagonal().clip(0))[:, None] * J

    def require_semidefinite(self) -> None:
        require_finite(self.h, self.w)
        if self.h.min() < -NEGATIVE * self.h.max():
            refuse_indefinite(self.w, f"the diagonal term {self.h.min():.6g}")


class ShiftedForm(Form):
    """Another form plus a multiple of the identity."""

    def __init__(self, form: Form, shift: float) -> None:
        super().__init__(form.space, form.w)
        self.form, self.shift = form, shift

    def apply(self, v: Array) -> Array:
        return self.form.apply(v) + self.shift * v

    def diagonal(self) -> Array:
        return self.form.diagonal() + self.shift

    def is_diagonal(self) -> bool:
        return self.form.is_diagonal()

    def inverse(self, shift: Any = 0.0) -> LinearMap:
        return self.form.inverse(self.shift + shift)
