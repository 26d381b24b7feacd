"""SciPy's bounds and constraints, as the domain of a metric."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from geomirror.arrays import Array, floats, largest, show
from geomirror.domains import Box, Domain, Orthant, Polytope, Reals
from geomirror.domains.affine import Affine
from geomirror.domains.base import locate
from geomirror.domains.bounds import ENDLESS, read_bounds
from geomirror.domains.space import ROUNDING
from geomirror.errors import ArgumentError, DomainError
from geomirror.linalg.matrices import require_dense_fits
from geomirror.metrics.base import Metric
from geomirror.metrics.catalogue import Burg, Entropy, Euclidean, LogBarrier
from geomirror.metrics.hessian import HessianMetric
from geomirror.metrics.tensor import TensorMetric

# The domains that their extent describes in full.
BOXES = Reals, Orthant, Box
# Up to this many variables, a dense `Polytope` can stand in for an `Affine`.
DENSE_SIZE = 2000


class Rows(NamedTuple):
    """Equalities Aw = b, or inequalities Aw ≤ b, with a sparse A."""

    A: Any
    b: Array


def constrained(metric: Metric, x0: Array, bounds: Any, constraints: Any) -> Metric:
    """`metric` on the points of its domain that meet SciPy's `bounds` and `constraints`."""
    equal, below = _read_constraints(constraints, len(x0))
    if bounds is None and not (len(equal.b) or len(below.b)):
        return metric
    lower, upper = _read_bounds(Bounds() if bounds is None else bounds, len(x0))
    low, high = (np.broadcast_to(end, len(x0)) for end in locate(metric.domain, x0)[0].extent())
    below = _cutting(below, low, high)
    cuts = np.any(low < lower) or np.any(upper < high) or len(below.b)
    if cuts and type(metric) in (Euclidean, LogBarrier) and type(metric.domain) in BOXES:
        domain = _polyhedron(np.maximum(lower, low), np.minimum(upper, high), equal, below)
        return _moved(metric, domain)
    fixed = lower == upper
    if np.any(((low < lower) | (upper < high)) & ~fixed):
        raise _refusal(f"the bounds {show(lower)} and {show(upper)}", metric)
    if len(below.b):
        raise _refusal("the inequality constraints", metric)
    equal = _stacked(equal, _units(fixed, lower))
    return _moved(metric, Affine(*equal, within=metric.domain)) if len(equal.b) else metric


def _moved(metric: Metric, domain: Domain) -> Metric:
    """The same H, and the same potential if there is one, on a part of the metric's domain."""
    for kind in (Euclidean, Entropy, Burg, LogBarrier):
        if type(metric) is kind:
            return kind(domain)
    if isinstance(metric, HessianMetric) and metric.has_dual:
        return HessianMetric(
            metric.potential, grad=metric.to_dual, hess=metric.matrix, domain=domain
        )
    return TensorMetric(metric.matrix, domain=domain)


def _polyhedron(lower: Array, upper: Array, equal: Rows, below: Rows) -> Domain:
    """The plainest domain for this set, which is also the quickest."""
    box = Box(lower, upper)
    if not (len(below.b) or len(equal.b)):
        return box
    if not len(below.b):
        affine = Affine(*equal, within=box)
        if len(lower) > DENSE_SIZE or _is_roomy(affine, lower):
            return affine
    require_dense_fits(len(lower))
    floor = _stacked(equal, _units(lower > -math.inf, lower))
    return Polytope(
        *_stacked(below, equal, _units(upper < math.inf, upper), Rows(-floor.A, -floor.b))
    )


def _is_roomy(domain: Affine, like: Array) -> bool:
    """Whether the equalities leave some freedom, and hold no variable at its bound."""
    try:
        space = locate(domain, like)[0]
    except DomainError:
        return False
    room = space.room(space.center).min()
    return (
        bool(room > ROUNDING * max(largest(space.center), 1.0))
        and space.frame(space.center).dim > 0
    )


def _cutting(below: Rows, low: Array, high: Array) -> Rows:
    """The inequalities that some point between `low` and `high` breaks."""
    most = below.A.maximum(0) @ high + below.A.minimum(0) @ low
    kept = np.flatnonzero(~(most <= below.b))
    return Rows(below.A[kept], below.b[kept])


def _refusal(what: str, metric: Metric) -> ArgumentError:
    return ArgumentError(
        f"{what} cannot be honoured, because {metric} lives on {metric.domain}. Use Euclidean() "
        "or LogBarrier(Reals()), which take any bounds and linear constraints, or give the metric "
        "a domain that lies within them."
    )


def _read_bounds(bounds: Any, size: int) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        lower, upper = read_bounds(bounds.lb, bounds.ub)
    else:
        pairs = np.array(list(bounds) if np.iterable(bounds) else bounds, dtype=object)
        if pairs.shape[1:] != (2,):
            raise ArgumentError(
                f"bounds is {bounds!r:.80}; it must list one (low, high) a coordinate."
            )
        lower, upper = read_bounds(*pairs.T.tolist())
    if lower.size not in (1, size):
        raise ArgumentError(f"bounds has {lower.size} pairs, but x0 has {size} entries.")
    return np.broadcast_to(lower.ravel(), size), np.broadcast_to(upper.ravel(), size)


def _read_constraints(constraints: Any, size: int) -> tuple[Rows, Rows]:
    """The equalities and the inequalities."""
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    equal = below = Rows(sparse.csr_array((0, size)), np.zeros(0))
    for constraint in constraints:
        if not isinstance(constraint, LinearConstraint):
            raise ArgumentError(
                f"constraints holds a {type(constraint).__name__}, which may be nonlinear and "
                "cannot be honoured. Write a linear one as LinearConstraint(A, lb, ub), and give "
                "a set such as Ball() or Sphere() as the metric's domain."
            )
        A = sparse.csr_array(constraint.A, dtype=float)
        lower, upper = floats(constraint.lb, "lb"), floats(constraint.ub, "ub")
        if A.shape[1] != size:
            raise ArgumentError(f"a constraint has {A.shape[1]} columns, but x0 {size} entries.")
        if not np.all(lower <= upper):
            raise ArgumentError(
                f"a constraint has lb = {show(lower)} and ub = {show(upper)}; it needs lb ≤ ub."
            )
        same = lower == upper
        equal = _stacked(equal, _chosen(A, upper, same))
        ceiling, floor = ~same & (upper < ENDLESS), ~same & (lower > -ENDLESS)
        below = _stacked(below, _chosen(A, upper, ceiling), _chosen(-A, -lower, floor))
    return equal, below


def _chosen(A: Any, b: Array, mask: Any) -> Rows:
    return Rows(A[np.flatnonzero(mask)], b[mask])


def _units(mask: Any, values: Array) -> Rows:
    return _chosen(sparse.eye_array(len(mask), format="csr"), values, mask)


def _stacked(*parts: Rows) -> Rows:
    A = sparse.csr_array(sparse.vstack([part.A for part in parts]))
    return Rows(A, np.concatenate([part.b for part in parts]))
