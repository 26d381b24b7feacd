"""Equalities within a polytope."""

from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, largest
from geomirror.domains.equalities import CANCELLED, Equalities
from geomirror.domains.polytope import Polytope
from geomirror.domains.reals import REALS
from geomirror.domains.slice import Slice
from geomirror.domains.space import ROUNDING, Space
from geomirror.errors import DomainError
from geomirror.points import Leaf


class SliceOfPolytope(Slice):
    """The points `origin` + `basis`·u, for u in a polytope of fewer dimensions, `section`."""

    def __init__(self, domain: Any, within: Space, equalities: Equalities) -> None:
        super().__init__(domain, within, equalities)
        C, m = sparse.csr_array(equalities.rows).toarray(), len(equalities)
        Q, R = np.linalg.qr(C.T, mode="complete")
        self.origin = Q[:, :m] @ np.linalg.solve(R[:m].T, equalities.targets)
        self.basis = Q[:, m:]
        faces = within.faces()
        assert faces is not None
        self.rows, self.offsets = faces
        rows, slack = self.rows @ self.basis, self.offsets - self.rows @ self.origin
        parallel = np.linalg.norm(rows, axis=1) <= CANCELLED
        refusal = DomainError(
            f"{self} is empty or has no interior: no point that is off the faces of {within} "
            "meets the equalities. If a face must be met, make it an equality instead."
        )
        try:
            section = REALS if parallel.all() else Polytope(rows[~parallel], slack[~parallel])
        except DomainError:
            raise refusal from None
        self.section = section.__space__(Leaf((self.size - m,)))
        self.center = self.origin + self.basis @ self.section.center
        flat = self.section.normals(self.section.center) is not None
        rounding = ROUNDING * np.abs(self.rows) @ (np.abs(self.origin) + np.abs(self.center))
        if flat or np.any(self.offsets - self.rows @ self.center <= rounding):
            raise refusal

    def bounded(self, w: Array) -> bool:
        return self.within.contains(w)

    def project(self, w: Array) -> Array:
        if not self.section.size:
            return self.center.copy()
        x = self.origin + self.basis @ self.section.project(w @ self.basis)
        # The change of coordinates may leave it outside a face by rounding.
        return x if self.bounded(x) else x + ROUNDING * (self.center - x)

    def stationarity(self, w: Array, g: Array) -> float:
        if not self.section.size:
            return 0 * largest(g)
        return self.section.stationarity(w @ self.basis, g @ self.basis)
