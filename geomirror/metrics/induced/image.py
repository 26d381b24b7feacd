"""The domain in which a parametrization takes its values."""

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, largest, precision
from geomirror.calculus.jacobian import Jacobian
from geomirror.domains import REALS, Domain, Orthant, PositiveDefinite, Simplex
from geomirror.domains.affine import Affine
from geomirror.metrics.induced.parametrization import scattered, value_or_none
from geomirror.points import Layout, Leaf

# Fewer values than this show nothing.
LEAST_VALUES = 6


def image_domain(jacobian: Jacobian, u0: Array, layout: Layout) -> Domain:
    """The smallest of the usual domains that holds φ's values at all sizes and signs of u."""
    found = (value_or_none(jacobian, u) for u in (u0, *scattered(u0)))
    values = np.array([w for w in found if w is not None])
    if len(values) < LEAST_VALUES:
        return REALS
    rounding = 100 * precision(values[1])
    shape = layout.shape if isinstance(layout, Leaf) else ()
    if len(shape) == 2 and shape[0] == shape[1] > 1:
        matrices = [layout.restore(w / (largest(w) or 1.0)) for w in values]
        if all(largest(X - X.T) <= rounding for X in matrices):
            if any(np.linalg.eigvalsh(X)[0] < -rounding * len(X) for X in matrices):
                return _symmetric(shape[0])
            traces = np.array([np.trace(layout.restore(w)) for w in values])
            return PositiveDefinite(unit_trace=largest(traces - 1) <= rounding)
    if values.min() < 0:
        return REALS
    sums_to_one = len(shape) == 1 and largest(values.sum(axis=1) - 1) <= rounding
    return Simplex() if sums_to_one else Orthant()


def _symmetric(n: int) -> Domain:
    rows, columns = np.triu_indices(n, 1)
    entries = sparse.eye_array(n * n, format="csr")
    return Affine(entries[rows * n + columns] - entries[columns * n + rows], np.zeros(len(rows)))
