"""Projection on an intersection of half-spaces."""

import numpy as np
from scipy.optimize import nnls

from geomirror.arrays import Array


def shortest_vector(A: Array, b: Array) -> Array:
    """The shortest u with Au ≤ b, which must exist.

    The dual of this problem is one of non-negative least squares. That finds the active rows,
    and a plain least-squares solve on them gives u to full accuracy.
    """
    lengths = np.linalg.norm(A, axis=1)
    real = lengths > 0  # equalities can leave a face that no move comes nearer to
    A, b = A[real] / lengths[real, None], b[real] / lengths[real]
    violation = -b.min(initial=0.0)
    if violation == 0:
        return np.zeros(A.shape[1])
    system = -np.vstack([A.T, b / violation])
    target = np.zeros(len(system))
    target[-1] = 1.0
    active = nnls(system, target, maxiter=30 * sum(system.shape))[0] > 0
    return np.linalg.lstsq(A[active], b[active], rcond=None)[0]
