"""Solving H v = g on a domain's tangent space."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dposv, dpotrs
from scipy.sparse.linalg import splu

from geomirror.arrays import FLOAT, Array, all_finite, dot, show
from geomirror.domains.space import LinearMap, Space
from geomirror.errors import MetricError
from geomirror.linalg.matrices import (
    is_plainly_symmetric,
    read_matrix,
    refuse_indefinite,
    refuse_matrix,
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
    goal = rtol**2 * squared
    for _ in range(20 * g.size + 200):
        if not squared > goal:
            return v
        image = product(direction)
        curvature = dot(direction, image)
        if not 0 < curvature < np.inf:
            require_finite(image, w)
            refuse_indefinite(w, f"curvature {curvature / dot(direction, direction):.6g}")
        v += squared / curvature * direction
        residual = residual - squared / curvature * image
        previous, squared = squared, dot(residual, residual)
        direction = residual + squared / previous * direction
    raise MetricError(
        f"conjugate gradients did not converge for the metric at w = {show(w)}: it is too "
        "ill-conditioned, or not symmetric. Give the matrix itself to TensorMetric."
    )


class MatrixSolver:
    """Solves with a matrix-valued function, dense or sparse, for the length of one run.

    The stages of an integrator pay only for the function and LAPACK. A step starts where the
    last one ended, so the factor is kept, and symmetry is verified on that occasion.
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

    def checked(self, w: Array, g: Array) -> Array:
        """H(w)⁻¹g, with every check made."""
        v = self.solve(w, g)
        self._verify(w)
        return v

    def solve(self, w: Array, g: Array) -> Array:
        """H(w)⁻¹g."""
        if w is self.point:
            self._verify(w)
            if self.unconstrained and type(self.matrix) is np.ndarray:
                return self._second_solve(self.matrix, w, g)
            return self._resolve(w, g)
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
            refuse_matrix(H, w)
        return v

    def _second_solve(self, H: Array, w: Array, g: Array) -> Array:
        return dpotrs(self.factor, g, 1)[0]

    def _verify(self, w: Array) -> None:
        H = self.matrix
        if type(H) is not np.ndarray:
            require_symmetric(self.space.folding.reduce(H), w)
        elif not is_plainly_symmetric(H):
            require_symmetric(self.space.frame(w).reduce(H), w)

    def _factorize(self, H: Any, w: Array) -> Any:
        if sparse.issparse(H):
            # On the simplex the frame would fill H in, so there the normal is projected out.
            return _sparse_factor(self.space.folding.reduce(H), w)
        reduced = self.space.frame(w).reduce(H)
        if not reduced.size:
            return reduced
        factor, _, info = dposv(reduced, np.zeros(len(reduced)), lower=True)
        if info or not all_finite(reduced):
            refuse_matrix(reduced, w)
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
    try:
        factor = splu(H, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        refuse_indefinite(w, "eigenvalue 0")
    pivot = factor.U.diagonal().min() if np.array_equal(factor.perm_r, factor.perm_c) else 0
    if not pivot > 0:
        require_symmetric(H, w)
        refuse_indefinite(w, f"the pivot {pivot:.6g}")
    return factor
