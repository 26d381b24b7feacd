"""Linear equalities Cw = c, and the small solves with C·diag(d)·Cᵀ that they need."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.lapack import dpocon, dpotrf, dpotrs

from geomirror.arrays import EPS, TINY, Array

# Up to this many entries dense rows are quicker than sparse ones.
DENSE_ENTRIES = 20_000
# A sum that is this share of its terms is the rounding of a 0.
CANCELLED = 1e-12
# A Gram matrix this well conditioned, after scaling, is solved to rounding in two passes.
WELL_POSED = 1e-7


class Echelon(NamedTuple):
    """The same equalities, each solved for a coordinate of its own.

    Row i of `combinations` @ C has a 1 at `pivots[i]` and 0 at the other pivots. A pivot of −1
    marks a row that the earlier ones imply, and its combination is then the one that vanishes.
    """

    pivots: NDArray[np.intp]
    combinations: Array


class Equalities:
    """Cw = c, where C is dense or sparse."""

    def __init__(self, rows: Any, targets: Array) -> None:
        if sparse.issparse(rows):
            m, n = rows.shape
            rows = rows.toarray() if m * n <= max(DENSE_ENTRIES, 4 * rows.nnz) else rows.tocsr()
        self.rows, self.targets = rows, targets
        self.columns = rows.T.tocsr() if sparse.issparse(rows) else rows.T
        self.magnitudes = abs(rows)

    def __len__(self) -> int:
        return len(self.targets)

    def miss(self, w: Array) -> Array:
        """Cw − c."""
        return self.rows @ w - self.targets

    def terms(self, w: Array) -> Array:
        """The size of what each entry of `miss` is summed from."""
        return self.magnitudes @ np.abs(w) + np.abs(self.targets)

    def gram(self, d: Array) -> Array:
        """C·diag(d)·Cᵀ."""
        C = self.rows
        if isinstance(C, np.ndarray):
            return (C * d) @ self.columns
        if self._products is not None:
            return (self._products @ d).reshape(len(self), len(self))
        scaled = sparse.csr_array((C.data * d[C.indices], C.indices, C.indptr), C.shape)
        return (scaled @ self.columns).toarray()

    @cached_property
    def _products(self) -> Any:
        """The linear map from d to its Gram matrix, if columns are as short as a network's."""
        columns, m = self.columns, len(self)
        counts = np.diff(columns.indptr).astype(np.intp)
        if counts @ counts > 4 * columns.nnz:
            return None
        # Every pair of entries that share a column.
        starts = np.append(0, np.cumsum(counts**2))
        column = np.repeat(np.arange(len(counts)), counts**2)
        places = np.divmod(np.arange(starts[-1]) - starts[column], counts[column])
        first, second = places + columns.indptr[column]
        cells = m * columns.indices[first].astype(np.intp) + columns.indices[second]
        entries = columns.data[first] * columns.data[second]
        return sparse.csc_array((entries, cells, starts), (m * m, len(counts)))

    def fit(self, d: Array, solve: Callable[[Array], Array], g: Array) -> Array:
        """g − Cᵀλ, least in the norm with weights `d`, given the solve with their Gram matrix."""
        for _ in range(2):  # the second pass removes the rounding of a large normal part
            g = g - self.columns @ solve(self.rows @ (d * g))
        return g

    def remainder(self, d: Array, g: Array) -> Array:
        """`fit`, accurate in every entry however many orders of magnitude `d` spans."""
        if not (top := d.max()) < np.inf:
            return np.full(g.shape, np.nan)
        d = np.maximum(d / (top or 1.0), 1e-300)
        solve, conditioning = cholesky(self.gram(d))
        if conditioning > WELL_POSED:
            return self.fit(d, solve, g)
        # The heavy coordinates leave some multipliers open, and their rounding drowns the light
        # ones that settle those. In echelon form the light rows hold no heavy coordinate.
        graded = Equalities(self.solved(self.echelon(np.sqrt(d))), self.targets)
        return graded.fit(d, cholesky(graded.gram(d))[0], g)

    @cached_property
    def _plain_solve(self) -> tuple[Callable[[Array], Array], float]:
        return cholesky(self.gram(np.ones(self.rows.shape[1])))

    def tangent(self, v: Array) -> Array:
        """The orthogonal projection on Cv = 0."""
        if len(self) == v.size:
            return np.zeros(v.size)
        solve, conditioning = self._plain_solve
        ones = np.ones(v.size)
        return self.fit(ones, solve, v) if conditioning > WELL_POSED else self.remainder(ones, v)

    def echelon(self, scale: Array) -> Echelon:
        """Gauss–Jordan elimination. A row's pivot is its largest entry times `scale`."""
        E, pivots = np.eye(len(self)), np.full(len(self), -1)
        for i, combination in enumerate(E):
            row = np.abs(self.columns @ combination)
            column = self._column(E, j := _last_largest(row * scale))
            if not column[i]:  # that entry was rounding, so all must be looked at
                real = row > CANCELLED * (np.abs(combination) @ self.magnitudes)
                if not real.any():
                    continue
                j = _last_largest(np.where(real, row * scale, -1.0))
                column = self._column(E, j)
            pivots[i], used = j, np.flatnonzero(combination)
            E[i] /= column[i]
            column[i] = 0.0
            others = np.flatnonzero(column)
            block = np.ix_(others, used)
            E[block] = _cleaned(E[block] - np.outer(column[others], E[i, used]), np.abs(E[block]))
        return Echelon(pivots, E)

    def solved(self, echelon: Echelon) -> Any:
        """The rows in echelon form, with an exact 0 wherever terms cancel."""
        E = echelon.combinations
        if isinstance(self.rows, np.ndarray):
            return _cleaned(E @ self.rows, np.abs(E) @ self.magnitudes)
        factors = sparse.csr_array(E)
        rows = factors @ self.rows
        if np.array_equal(rows.data, np.rint(rows.data)):  # as in every network
            return rows
        return rows.multiply(abs(rows) > CANCELLED * (abs(factors) @ self.magnitudes)).tocsr()

    def _column(self, E: Array, j: int) -> Array:
        """Column j of E @ C."""
        if isinstance(self.columns, np.ndarray):
            values = self.columns[j]
        else:
            span = slice(*self.columns.indptr[j : j + 2])
            E, values = E[:, self.columns.indices[span]], self.columns.data[span]
        return _cleaned(E @ values, np.abs(E) @ np.abs(values) / 2)


def cholesky(gram: Array) -> tuple[Callable[[Array], Array], float]:
    """The solve with a semidefinite matrix, and its reciprocal condition number once scaled.

    A singular matrix gets the least ridge that lets it be factored.
    """
    if len(gram) <= 1:
        return partial(_divide, np.maximum(gram.diagonal(), TINY)), 1.0
    root = np.sqrt(np.maximum(gram.diagonal(), TINY))
    scaled = gram / root / root[:, None]
    for ridge in 4 * EPS * 100.0 ** np.arange(9):
        np.fill_diagonal(scaled, 1 + ridge)
        factor, failed = dpotrf(scaled.T, lower=True)
        if not failed:
            break
    return partial(_substitute, factor, root), dpocon(factor, 1.0, "L")[0]


def _divide(pivot: Array, r: Array) -> Array:
    return r / pivot


def _substitute(factor: Array, root: Array, r: Array) -> Array:
    return dpotrs(factor, r / root, lower=True)[0] / root


def _last_largest(values: Array) -> int:
    """Among equals the last, as on the simplex."""
    return int(np.flatnonzero(values == values.max())[-1])


def _cleaned(sums: Array, terms: Array) -> Array:
    return np.where(np.abs(sums) > CANCELLED * terms, sums, 0.0)
