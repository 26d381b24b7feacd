"""Checks that what a user's function returned is a metric."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from geomirror.arrays import EPS32, FLOAT, Array, Function, all_finite, floats, largest, show
from geomirror.errors import (
    LimitError,
    MetricError,
    NotPositiveDefiniteError,
    NotSymmetricError,
    SingularMetricError,
)

MAX_DENSE_DIM = 20_000
# Relative to √(HᵢᵢHⱼⱼ). Single precision and computed inverses leave less than this.
ASYMMETRY = 1e-6
# A negative eigenvalue below this share of the largest is a 0 that was rounded.
NEGATIVE = 1e-10
# With its diagonal scaled to 1, a matrix with an eigenvalue below this is singular.
SINGULAR = 1e-14


def require_dense_fits(size: int) -> None:
    """Refuse a dense size × size matrix that would exhaust memory."""
    if size > MAX_DENSE_DIM:
        raise too_dense(size)


def too_dense(size: int) -> LimitError:
    """The error for a dense metric that does not fit."""
    return LimitError(
        f"a dense metric in {size:,} dimensions takes {8 * size**2 / 2**30:,.1f} GiB a copy; the "
        f"limit is {MAX_DENSE_DIM:,} dimensions, memory allowing. Give its structure with "
        "LowRankMetric, DiagonalMetric or OperatorMetric, or return a scipy.sparse matrix."
    )


def call_large(tensor: Function, w: Array) -> Any:
    """`tensor(w)`, refused if it is dense and too large, where possible before it is built."""
    if w.size > MAX_DENSE_DIM:
        sample = None
        with suppress(Exception):  # a function made for one size cannot be asked in advance
            sample = tensor(w[:3].copy())
        if isinstance(sample, np.ndarray) and sample.shape == (3, 3):
            raise too_dense(w.size)
    try:
        return tensor(w)
    except MemoryError as error:
        raise too_dense(w.size) from error


def read_matrix(matrix: Any, w: Array) -> Any:
    """A user's H(w) as a float64 array, or a sparse matrix, of the right shape."""
    is_sparse = type(matrix) is not np.ndarray and sparse.issparse(matrix)
    H = matrix if is_sparse else floats(matrix, "the metric", MetricError)
    if H.shape == (w.size, w.size):
        return H
    half = H.shape[: H.ndim // 2]  # as for the point's own shape, twice
    if H.size == w.size**2 and (H.shape == half * 2 or H.size == 1):
        return H.reshape(w.size, w.size)
    hint = " For a diagonal, use DiagonalMetric." if H.shape == w.shape else ""
    raise MetricError(
        f"the metric at w = {show(w)} has shape {H.shape}; H(w) must have shape "
        f"{(w.size, w.size)}.{hint}"
    )


def densify(matrix: Any) -> Array:
    """A matrix, sparse or not, as an array."""
    if sparse.issparse(matrix):
        require_dense_fits(matrix.shape[0])
        return matrix.toarray().astype(float)
    return matrix


def require_finite(entries: Array, w: Array) -> None:
    """Refuse a metric with an entry that is NaN or infinite."""
    if not all_finite(entries):
        raise MetricError(
            f"the metric at w = {show(w)} is not finite. Stay off the points where H(w) "
            "overflows or divides by zero; if it is defined only on part of the space, pass "
            "that part as domain=."
        )


def is_plainly_symmetric(H: Array) -> bool:
    """A quick test that passes nearly every finite symmetric matrix, and no other."""
    if len(H) <= 24:
        return H.tobytes() == H.T.tobytes() and math.isfinite(np.vdot(H, H))
    root = np.sqrt(np.abs(H.diagonal())) + 1e-300
    probe = generic_vector(len(H)) / root
    return (
        math.isfinite(root.sum()) and largest((H.dot(probe) - probe.dot(H)) / root) < ASYMMETRY / 4
    )


@lru_cache(maxsize=4)
def generic_vector(size: int) -> Array:
    """Numbers between 1 and 2, with no pattern."""
    return np.random.default_rng(0).uniform(1, 2, size)


def require_symmetric(H: Any, w: Array) -> None:
    """Refuse a dense or sparse metric that is not finite and symmetric."""
    require_finite(H.tocoo().data if sparse.issparse(H) else H, w)
    difference = H - H.T
    rows, columns = difference.nonzero()
    if not len(rows):
        return
    if sparse.issparse(H):
        H, difference = sparse.csr_array(H), sparse.csr_array(difference)
    root = np.sqrt(np.abs(H.diagonal()))
    excess = np.abs(difference[rows, columns]) - ASYMMETRY * root[rows] * root[columns]
    if excess.max() > 0:
        i, j = int(rows[excess.argmax()]), int(columns[excess.argmax()])
        raise NotSymmetricError(
            f"the metric at w = {show(w)} is not symmetric: H[{i}, {j}] = {H[i, j]:.6g} but "
            f"H[{j}, {i}] = {H[j, i]:.6g}. Mend the formula, or return (H + H.T) / 2."
        )


def refuse_indefinite(w: Array, evidence: str) -> NoReturn:
    """Raise for a metric that `evidence` shows is not positive definite."""
    raise NotPositiveDefiniteError(
        f"the metric at w = {show(w)} has {evidence}; H(w) must be positive definite. "
        "If it is so only on part of the space, pass that part as domain=."
    )


def refuse_singular(w: Array) -> NoReturn:
    """Raise for a metric that is semidefinite but not definite."""
    raise SingularMetricError(
        f"the metric at w = {show(w)} is singular to within rounding, so it is not positive "
        "definite and has no inverse. Wrap it in Damped(metric, damping) or PseudoInverse(metric), "
        "or use the method TrustRegion(), which damps it as needed."
    )


def refuse_matrix(H: Array, w: Array, rounding: float = 0.0) -> NoReturn:
    """Raise for a dense metric that could not be factored."""
    require_symmetric(H, w)
    values = np.linalg.eigvalsh(H)
    if values[0] < -max(NEGATIVE, rounding) * abs(values[-1]):
        refuse_indefinite(w, f"eigenvalue {values[0]:.6g}")
    refuse_singular(w)


def require_positive(diagonal: Array, w: Array) -> None:
    """Refuse a diagonal that is not that of a metric."""
    require_finite(diagonal, w)
    if (least := diagonal.min()) <= 0:
        if least < -NEGATIVE * diagonal.max():
            refuse_indefinite(w, f"the diagonal term {least:.6g}")
        refuse_singular(w)


def coarse_rounding(matrix: Any) -> float:
    """The rounding in an eigenvalue of a matrix in single precision; 0 for any other."""
    dtype = getattr(matrix, "dtype", FLOAT)
    return 4 * EPS32 * (dtype is not FLOAT and str(dtype).endswith("float32"))
