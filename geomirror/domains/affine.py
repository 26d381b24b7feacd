"""The points of a set that meet linear equalities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geomirror.arrays import Array, finite_floats
from geomirror.domains.base import Dim, Domain, as_domain
from geomirror.domains.box import Box
from geomirror.domains.equalities import Equalities
from geomirror.domains.orthant import Orthant
from geomirror.domains.polytope import Polytope
from geomirror.domains.reals import REALS, Reals
from geomirror.domains.simplex import Simplex
from geomirror.domains.slice import Slice
from geomirror.domains.slice_of_box import SliceOfBox
from geomirror.domains.slice_of_polytope import SliceOfPolytope
from geomirror.domains.space import DRIFT, Space
from geomirror.errors import ArgumentError, DomainError, LimitError, ShapeError
from geomirror.points import Layout

# Each solve factors a dense matrix with one row and one column for each equality.
MAX_EQUALITIES = 5000


class Affine(Domain):
    """The points of `within` with Aw = b.

    Stationarity is that of `within` for g − Aᵀλ, with multipliers λ that fit well. Any λ would
    bound the same gap, and these make it 0 where w is stationary.

    Parameters
    ----------
    A : array_like or sparse matrix
        One row for each equality, acting on the flattened point. Rows may be redundant.
    b : array_like
        One number for each row, or one for all.
    within : Domain
        `Reals`, `Orthant`, `Box`, `Simplex`, a `Product` of those, or a `Polytope`. The
        equalities must leave a point that is off its edge.

    Examples
    --------
    >>> capped = Affine([1, 1, 1], 1, within=Box(0, 0.4))
    >>> capped.project([1.0, 0.3, 0.1]).round(12)
    array([0.4, 0.4, 0.2])
    """

    def __init__(self, A: Any, b: ArrayLike, *, within: Domain = REALS) -> None:
        self.A, self.b = _read(A, b)
        self.within = as_domain(within)
        bounds = Reals | Orthant | Box | Simplex
        if not isinstance(within, Polytope) and not _made_of(self.within, bounds):
            raise ArgumentError(
                f"within is {within}; it must be Reals, Orthant, Box, Simplex, a Product of "
                "those, or a Polytope. Put all equalities in one Affine."
            )
        self._spaces: dict[Layout, Slice] = {}

    def __space__(self, layout: Layout) -> Space:
        if layout.size != self.A.shape[1]:
            raise ShapeError(f"the points of {self} have {self.A.shape[1]} entries.")
        # Elimination and the search for a centre are too dear to repeat at every call.
        known = self._spaces.get(layout)
        if known is None:
            within = self.within.__space__(layout)
            kind = SliceOfPolytope if isinstance(self.within, Polytope) else SliceOfBox
            known = self._spaces[layout] = kind(self, within, self._equalities(within))
        return known.laid_out(layout)

    def _equalities(self, within: Space) -> Equalities:
        """Independent rows of like size, which include the equalities of `within`."""
        rows, targets = self.A, self.b
        if (own := within.normals(within.center)) is not None:
            rows = sparse.vstack([rows, sparse.csr_array(own)], format="csr")
            targets = np.append(targets, own @ within.center)
        if len(targets) > MAX_EQUALITIES:
            raise LimitError(
                f"{self} has {len(targets)} equalities in all, and the limit is "
                f"{MAX_EQUALITIES}. If they fall into independent groups, use a Product."
            )
        # Powers of two, so that scaling adds no rounding.
        units = np.ldexp(2.0, -np.frexp(abs(rows).max(axis=1).toarray().ravel())[1])
        # Of redundant rows the last is dropped, and only a large target survives being implied.
        order = np.argsort(np.abs(units * targets), kind="stable")
        rows, targets = (sparse.diags_array(units) @ rows).tocsr()[order], (units * targets)[order]
        pivots, combinations = Equalities(rows, targets).echelon(np.ones(within.size))
        for combination in combinations[pivots < 0]:
            if abs(combination @ targets) > DRIFT / 4 * (np.abs(combination) @ np.abs(targets)):
                raise self._contradiction(np.sort(order[combination != 0]))
        return Equalities(rows[pivots >= 0], targets[pivots >= 0])

    def _contradiction(self, rows: Any) -> DomainError:
        given = rows[rows < len(self.b)]
        listed = ", ".join(map(str, given[:6])) + ", …" * (len(given) > 6)
        also = f" and those of {self.within}" * (len(given) < len(rows))
        return DomainError(
            f"{self} is empty: no point meets the equalities in row{'s' * (len(given) > 1)} "
            f"{listed} of A{also}. Rows may be redundant, but then b must agree with them."
        )

    def __layout__(self, point: Any, name: str, *, start: bool) -> Layout:
        return self.within.__layout__(point, name, start=start)

    def __sized__(self, dim: Dim) -> Layout:
        return self.within.__sized__(dim)

    def __pieces__(self) -> tuple[Domain, ...]:
        return self.within.__pieces__()

    def __dim__(self) -> Dim:
        return self.within.__dim__() or (self.A.shape[1],)

    def __repr__(self) -> str:
        m, n = self.A.shape
        within = "" if self.within == REALS else f", within={self.within}"
        return f"Affine(<{m} {'equality' if m == 1 else 'equalities'} in {n} dimensions>{within})"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Affine)
            and (self.within, self.A.shape) == (other.within, other.A.shape)
            and np.array_equal(self.b, other.b)
            and not (self.A != other.A).nnz
        )

    __hash__ = Domain.__hash__

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_spaces": {}}


def _made_of(domain: Domain, kinds: Any) -> bool:
    return all(isinstance(piece, kinds) for piece in domain.__pieces__())


def _read(A: Any, b: ArrayLike) -> tuple[Any, Array]:
    """A as a sparse matrix of its own, and b with one entry for each row."""
    if sparse.issparse(A):
        A = sparse.csr_array(A.reshape(-1, A.shape[-1]), copy=True)
        A.data = finite_floats(A.data, "A") if A.nnz else A.data.astype(float)
    else:
        A = np.atleast_2d(finite_floats(A, "A"))
    targets = finite_floats(b, "b")
    if A.ndim != 2 or (targets.ndim and targets.size != A.shape[0]):
        raise DomainError(
            f"A has shape {A.shape} and b {targets.shape}; give one row of A and one entry of b "
            "for each equality. A row has one entry for each of the flattened point's."
        )
    return sparse.csr_array(A), np.broadcast_to(targets.ravel(), A.shape[0]).copy()
