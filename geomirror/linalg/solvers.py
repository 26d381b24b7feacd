"""Solving H v = g on a domain's tangent space."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dposv, dpotrs
from scipy.sparse.linalg import splu

from geomirror.arrays import FLOAT, Array, all_finite, dot, show
from geomirror.domains.space import LinearMap, Space
from geomirror.errors import MetricError
from geomirror.linalg.matrices import (
    NEGATIVE,
    SINGULAR,
    coarse_rounding,
    generic_vector,
    is_plainly_symmetric,
    read_matrix,
    refuse_indefinite,
    refuse_matrix,
    refuse_singular,
    require_finite,
    require_symmetric,
)

Solve: TypeAlias = Callable[[Array, Array], Array]


def conjugate_gradients(product: LinearMap, g: Array, w: Array, rtol: float) -> Array:
    """Solve H v = g from products alone.

    SciPy's `cg` does not report negative curvature, which here is a fault that must be named.
    """
    v, residual = np.zeros_like(g), g
    direction, squared = g, dot(g, g)
    goal, least, most = rtol**2 * squared, np.inf, 0.0
    for _ in range(20 * g.size + 200):
        if not squared > goal:
            if least < NEGATIVE * most:  # v may be a null vector; its entries, mixed up, are none
                mixed = v * generic_vector(v.size) * (-1) ** np.arange(v.size)
                if dot(v, g) < SINGULAR * dot(mixed, product(mixed)):
                    refuse_singular(w)
            return v
        image = product(direction)
        curvature = dot(direction, image)
        quotient = curvature / dot(direction, direction)
        least, most = min(least, quotient), max(most, quotient)
        if not 0 < curvature < np.inf:
            require_finite(image, w)
            if quotient < -NEGATIVE * most:
                refuse_indefinite(w, f"curvature {quotient:.6g}")
            refuse_singular(w)
        v += squared / curvature * direction
        residual = residual - squared / curvature * image
        previous, squared = squared, dot(residual, residual)
        direction = residual + squared / previous * direction
    if least < SINGULAR * most:
        refuse_singular(w)
    raise MetricError(
        f"conjugate gradients did not converge for the metric at w = {show(w)}: it is too "
        "ill-conditioned, or not symmetric. Give the matrix itself to TensorMetric, or use Damped."
    )


def solve_by_products(product: LinearMap, space: Space, w: Array, g: Array, rtol: float) -> Array:
    """H⁻¹g on the tangent space, by conjugate gradients."""
    if space.hull is not space:  # projecting costs less than a new frame
        flat = lambda v: space.tangent(v, w)
        # Twice, since the rounding of a large normal part is beyond the iteration's reach.
        return conjugate_gradients(lambda v: flat(product(v)), flat(flat(g)), w, rtol)
    frame = space.frame(w)
    # Weights span many orders of magnitude, and metrics on them usually grow like 1/w.
    scale = np.sqrt(np.where(space.weights & (w > 0), w, 1.0)[frame.free])
    reduced = lambda c: scale * frame.restrict(product(frame.extend(scale * c)))
    return frame.extend(scale * conjugate_gradients(reduced, scale * frame.restrict(g), w, rtol))


class MatrixSolver:
    """Solves with a matrix-valued function, dense or sparse, for the length of one run.

    The stages of an integrator pay only for the function and LAPACK. A step starts where the
    last one ended, so the factor is kept, and symmetry and rank are verified then.
    """

    def __init__(self, tensor: Callable[[Array], Any], space: Space, w: Array) -> None:
        self.tensor = tensor
        self.space = space
        self.unconstrained = space.frame(w).basis is None
        self.shape = (w.size, w.size)
        self.point: Array | None = None
        self.returned: Any = None
        self.matrix: Any = None
        self.factor: Any = None
        self.diagonal: Array = np.empty(0)  # of the matrix that was factored

    def checked(self, w: Array, g: Array) -> Array:
        """H(w)⁻¹g, with every check made."""
        v = self.solve(w, g)
        self._verify(w)
        return v

    def factored(self, w: Array) -> LinearMap:
        """H(w)⁻¹, with every check made once."""
        self.checked(w, np.zeros(w.size))
        return partial(self._again, w)

    def _again(self, w: Array, g: Array) -> Array:
        if self.unconstrained and type(self.matrix) is np.ndarray:
            return self._second_solve(self.matrix, w, g)
        return self._resolve(w, g)

    def solve(self, w: Array, g: Array) -> Array:
        """H(w)⁻¹g."""
        if w is self.point:
            self._verify(w)
            return self._again(w, g)
        self.point = None
        H = self.tensor(w.copy())
        if H is self.returned and type(H) is np.ndarray:
            # The function fills one array in place, so other callers may overwrite it.
            H = H.copy()
        else:
            self.returned = H
        if type(H) is not np.ndarray or H.shape != self.shape or H.dtype is not FLOAT:
            H = read_matrix(H, w)
        if self.unconstrained and type(H) is np.ndarray:
            v = self._first_solve(H, w, g)
        else:
            self.factor = self._factorize(H, w)
            v = self._resolve(w, g)
        self.point, self.matrix = w, H
        return v

    def _first_solve(self, H: Array, w: Array, g: Array) -> Array:
        self.factor, v, info = dposv(H.T, g, 1)  # H.T is in LAPACK's order; 1 is "lower"
        if info or (v[0] != v[0] and not all_finite(H)):  # LAPACK may let NaN through
            refuse_matrix(H, w, coarse_rounding(self.returned))
        self.diagonal = H.diagonal()
        return v

    def _second_solve(self, H: Array, w: Array, g: Array) -> Array:
        return dpotrs(self.factor, g, 1)[0]

    def _verify(self, w: Array) -> None:
        H = self.matrix
        if type(H) is not np.ndarray:
            require_symmetric(self.space.folding.reduce(H), w)
        elif not is_plainly_symmetric(H):
            require_symmetric(self.space.frame(w).reduce(H), w)
        if self.diagonal.size:
            self._require_regular(w)

    def _require_regular(self, w: Array) -> None:
        """Raise for a singular H, which rounding may or may not have let through the factoring.

        One step of inverse iteration finds such an eigenvalue, in units that the diagonal sets.
        """
        root = np.sqrt(self.diagonal)
        probe = generic_vector(root.size) * root
        v = (
            dpotrs(self.factor, probe, 1)[0]
            if type(self.factor) is np.ndarray
            else self.factor.solve(probe)
        )
        scaled = v * root
        floor = max(SINGULAR, coarse_rounding(self.returned))
        if not v.dot(probe) > floor * scaled.dot(scaled):
            refuse_singular(w)

    def _factorize(self, H: Any, w: Array) -> Any:
        if sparse.issparse(H):
            # On the simplex the frame would fill H in, so there the normal is projected out.
            folded = self.space.folding.reduce(H)
            self.diagonal = folded.diagonal()
            return _sparse_factor(folded, w)
        reduced = self.space.frame(w).reduce(H)
        self.diagonal = reduced.diagonal()
        if not reduced.size:
            return reduced
        factor, _, info = dposv(reduced, np.zeros(len(reduced)), lower=True)
        if info or not all_finite(reduced):
            refuse_matrix(reduced, w, coarse_rounding(self.returned))
        return factor

    def _resolve(self, w: Array, g: Array) -> Array:
        if type(self.factor) is not np.ndarray:
            fold = self.space.folding
            inverse = lambda r: fold.extend(self.factor.solve(fold.restrict(r)))
            return self.space.restricted(inverse, w, g)
        frame = self.space.frame(w)
        if not frame.dim:
            return np.zeros(w.size)
        return frame.extend(dpotrs(self.factor, frame.restrict(g), lower=True)[0])


def _sparse_factor(H: Any, w: Array) -> Any:
    """LU with diagonal pivots, which are all positive exactly if H is positive definite."""
    H = sparse.csc_array(H, dtype=float)
    require_finite(H.data, w)
    if not H.shape[0]:
        return H.toarray()
    if (factor := _definite_factor(H)) is None:
        require_symmetric(H, w)
        margin = NEGATIVE * np.abs(H.data).max(initial=0.0) or 1.0
        if _definite_factor(H + margin * sparse.eye_array(H.shape[0], format="csc")) is None:
            refuse_indefinite(w, "a negative eigenvalue")
        refuse_singular(w)
    return factor


def _definite_factor(H: Any) -> Any:
    try:
        factor = splu(H, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    definite = np.array_equal(factor.perm_r, factor.perm_c) and factor.U.diagonal().min() > 0
    return factor if definite else None
