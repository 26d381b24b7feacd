"""Matrices with orthonormal columns, and the rotations among them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, largest
from geomirror.domains.base import Domain
from geomirror.domains.curved import Curved, CurvedSpace
from geomirror.domains.space import Space
from geomirror.errors import ShapeError
from geomirror.points import Layout, Leaf, Point, layout_of

# Below this defect one step of Newton and Schulz, which squares it, is exact to rounding.
NEARLY = 1e-9


class Stiefel(Curved):
    """The n × p matrices W with WᵀW = I. Stationarity is ‖G − W sym(WᵀG)‖∞.

    It is curved, so a metric on it has no dual. The nearest point is the polar factor, at O(np²).
    See Edelman, Arias and Smith, "The Geometry of Algorithms with Orthogonality Constraints".

    Examples
    --------
    >>> Stiefel().project([[3], [4]]).round(12)
    array([[0.6],
           [0.8]])
    """

    def __space__(self, layout: Layout) -> Space:
        return StiefelSpace(self, layout)

    def __layout__(self, point: Point, name: str, *, start: bool) -> Layout:
        return layout_of(point, name)  # a single column is a matrix here


class Rotations(Stiefel):
    """The square matrices of `Stiefel` whose determinant is +1."""

    def __space__(self, layout: Layout) -> Space:
        return RotationSpace(self, layout)


class StiefelSpace(CurvedSpace):
    def __init__(self, domain: Domain, layout: Layout) -> None:
        shape = layout.shape if isinstance(layout, Leaf) else ()
        if len(shape) != 2 or shape[0] < shape[1]:
            raise ShapeError(
                f"a point of {domain} is an n × p matrix with n ≥ p, whose columns are "
                "orthonormal. For one unit vector, use Sphere()."
            )
        super().__init__(domain, layout)
        self.shape = shape

    def defect(self, w: Array) -> float:
        return largest(self._excess(w.reshape(self.shape)).ravel())

    def objection(self, w: Array) -> str:
        return f"its columns must be orthonormal, and WᵀW − I has an entry of {self.defect(w):.3g}."

    def nearest(self, w: Array) -> Array:
        W = w.reshape(self.shape)
        if largest(w) < 2 and np.linalg.norm(excess := self._excess(W)) < NEARLY:
            return (W - W @ excess / 2).ravel()
        U, _, Vt = np.linalg.svd(W, full_matrices=False)
        return (U @ Vt).ravel()

    def extent(self) -> tuple[float, float]:
        return -1.0, 1.0

    def level(self, w: Array, g: Array) -> Array:
        return g - self.bend(w, w, g)

    def bend(self, w: Array, v: Array, g: Array) -> Array:
        S = w.reshape(self.shape).T @ g.reshape(self.shape)
        return (v.reshape(self.shape) @ ((S + S.T) / 2)).ravel()

    def normals(self, w: Array) -> Any:
        """For each i ≤ j the gradient of ⟨wᵢ, wⱼ⟩, which involves only those two columns."""
        rows, places, sources = self._pattern
        return sparse.csr_array((w[sources], (rows, places)), (rows[-1] + 1, self.size))

    def restricted_diagonal(self, mobility: Any, w: Array, g: Array) -> Array:
        g = self.level(w, g)
        if not np.ndim(mobility):
            return mobility * g
        C = self.normals(w)
        held = C.multiply(mobility).tocsr()
        return mobility * g - held.T @ np.linalg.solve((held @ C.T).toarray(), held @ g)

    @cached_property
    def _pattern(self) -> tuple[Any, Any, Any]:
        """The row and the column of each entry of the normals, and its index in the point."""
        n, p = self.shape
        pairs, starts = np.column_stack(np.triu_indices(p))[..., None], p * np.arange(n)
        rows = np.repeat(np.arange(len(pairs)), 2 * n)
        return rows, (pairs + starts).ravel(), (pairs[:, ::-1] + starts).ravel()

    def _excess(self, W: Array) -> Array:
        return W.T @ W - np.eye(self.shape[1])


class RotationSpace(StiefelSpace):
    def contains(self, w: Array) -> bool:
        return super().contains(w) and not self._reflects(w)

    def objection(self, w: Array) -> str:
        if super().contains(w):
            return "its determinant is −1, and must be +1."
        return super().objection(w)

    def tidy(self, w: Array) -> Array:
        return w if self._reflects(w) else super().tidy(w)

    def nearest(self, w: Array) -> Array:
        polar = super().nearest(w)
        if not self._reflects(polar):
            return polar
        U, _, Vt = np.linalg.svd(w.reshape(self.shape))
        U[:, -1] *= np.sign(np.linalg.det(U @ Vt))
        return (U @ Vt).ravel()

    def _reflects(self, w: Array) -> bool:
        return bool(np.linalg.det(w.reshape(self.shape)) < 0)
