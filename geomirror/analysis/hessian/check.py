"""The entry point of the test."""

from contextlib import suppress
from typing import Any

import numpy as np

from geomirror.analysis.hessian import proof
from geomirror.analysis.hessian.report import HessianReport
from geomirror.analysis.hessian.sampling import Neighbourhoods, Region, Surroundings, WholeDomain
from geomirror.analysis.hessian.survey import Survey
from geomirror.arrays import Array, Function, Seed, finite_floats, generator, number
from geomirror.domains.base import Dim
from geomirror.domains.curved import require_flat
from geomirror.errors import ArgumentError, LimitError, MetricError, ShapeError, require
from geomirror.metrics.base import Metric, as_metric, geometry_of
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.tensor import TensorMetric
from geomirror.points import Layout, Leaf, Point, is_tree

MAX_COORDINATES = 2_000_000


def check_hessian(
    metric: Metric | Function,
    dim: Dim = None,
    *,
    points: Any = None,
    prove: bool = False,
    rng: Seed = 0,
    time_limit: float = 20.0,
) -> HessianReport:
    """Test whether H = ∇²ψ for some potential ψ, in this chart.

    That holds if and only if ∂ₖHᵢⱼ = ∂ⱼHᵢₖ everywhere. The test takes derivatives and loop
    integrals at random places, and needs nothing of H but its values.

    Parameters
    ----------
    metric
        A `Metric`, or a function that returns H(w).
    dim
        The length of w, unless `points` or the domain gives it.
    points
        Where the metric lives, one to a row. In place of the whole domain, the test then covers
        these points and their neighbourhoods, whose size is set by how fast H varies there.
    prove
        Whether to trace H with symbols and let SymPy settle the identity, which needs the
        `symbolic` extra. Where it cannot, the numerical verdict stands, with the reason. A yes
        comes with the `potential`, where SymPy finds one.
    rng
        The seed of the samples.
    time_limit
        The seconds that a proof may take. The search for a potential gets a quarter of them.

    Examples
    --------
    >>> check_hessian(lambda w: np.eye(2) + np.outer(w, w), 2).verdict
    'not_hessian'
    >>> check_hessian(lambda w: (1 + w @ w) * np.eye(2) + 2 * np.outer(w, w), 2).verdict
    'hessian'
    """
    metric, time_limit = as_tensor(metric), number(time_limit, "time_limit", above=0)
    require_flat(metric.domain, "check_hessian")
    if prove:
        require("sympy", "symbolic")
    if dim is None and points is None and metric.has_dual and metric.__dim__() is None:
        reason = "it is built from a potential." + " Pass dim= for its formula." * bool(prove)
        return HessianReport("hessian", proved=True, reason=reason)
    with np.errstate(all="ignore"):
        geometry, given = places(metric, dim, points)
        report, valid = examine(geometry, given, generator(rng))
        if prove and valid:
            return proof.prove(geometry, valid[:2], report, time_limit)
        return report


def examine(
    geometry: Geometry, given: list[Array], rng: np.random.Generator
) -> tuple[HessianReport, list[Array]]:
    """The verdict without a proof, at given points or else over the domain, and valid points."""
    space, whole = geometry.space, WholeDomain(geometry.space, rng)
    region = Neighbourhoods(geometry, given, rng) if given else whole
    if reason := geometry.why_hessian():
        valid = [next(region.round()).patch.w]
        geometry.check_semidefinite(valid[0])
    elif space.frame(space.center).dim <= 1:
        valid = Survey(geometry, region).valid  # which raises if H is no metric
        reason = "in one dimension the condition is empty, so every metric is one."
    else:
        return _survey(geometry, region) if given else survey_domain(geometry, whole)
    return HessianReport("hessian", proved=True, reason=reason), valid


def survey_domain(
    geometry: Geometry, space: WholeDomain, base: Array | None = None
) -> tuple[HessianReport, list[Array]]:
    """The numerical verdict over the whole domain, and some points at which H is a metric.

    Samples in the units of w may all miss the places where H varies. So if H has other units, or
    is known to live about `base`, they can only refute, and samples in its own units decide.
    """
    own = Surroundings(
        geometry, anchor(geometry, space.center) if base is None else base, space.rng
    )
    if base is None and not own.has_odd_units:
        return _survey(geometry, space)
    with suppress(MetricError):  # H may overflow at all of these
        report, valid = _survey(geometry, space)
        if report.witness:
            return report, valid
    return _survey(geometry, own)


def anchor(geometry: Geometry, center: Array) -> Array:
    """The origin, which no change of units moves, if H is a metric there; or else the centre."""
    origin = np.zeros(center.shape)
    with suppress(Exception):  # the survey reports a fault that is not just the origin's
        if geometry.space.contains(origin):
            geometry.check_semidefinite(origin)
            return origin
    return center


def _survey(geometry: Geometry, region: Region) -> tuple[HessianReport, list[Array]]:
    survey = Survey(geometry, region)
    return survey.report(), survey.valid


def as_tensor(metric: Metric | Function) -> Metric:
    """A metric, or a bare function as a `TensorMetric`."""
    if callable(metric) and not isinstance(metric, Metric | type):
        return TensorMetric(metric)
    return as_metric(metric)


def places(metric: Metric, dim: Dim, points: Any) -> tuple[Geometry, list[Array]]:
    """The geometry for points of the size that was asked for, and the points that were given."""
    domain = metric.domain
    if dim is None and points is None and (dim := metric.__dim__()) is None:
        raise ArgumentError("the dimension is unknown; pass dim=, the length of w, or points=.")
    layout = None if dim is None else domain.__sized__(dim)
    given = [] if points is None else _listed(points, layout or domain.__sized__(2))
    if given:
        found = domain.__layout__(given[0], "a row of points", start=True)
        if layout is not None and str(layout) != str(found):  # a list may stand for a tuple
            raise ArgumentError(f"dim is {dim}, but the points have shape {found}. Leave dim out.")
        layout = found
    assert layout is not None
    if layout.size > MAX_COORDINATES:
        raise LimitError(
            f"a point has {layout.size:,} coordinates, and the test is limited to "
            f"{MAX_COORDINATES:,}. Test the same metric in fewer dimensions."
        )
    try:
        geometry = geometry_of(metric, domain.__space__(layout))
    except ShapeError as error:
        asked = f"the points have shape {layout}" if given else f"dim is {dim}"
        raise ShapeError(f"{asked}, but {error}") from None
    return geometry, [geometry.space.admit(point, "a row of points") for point in given]


def _listed(points: Any, like: Layout) -> list[Point]:
    """The points, of which there may be just one, for points with as many axes as `like`."""
    if is_tree(points) or not isinstance(like, Leaf):
        return list(points) if isinstance(points, list) else [points]
    array = finite_floats(points, "points")
    if array.ndim > len(like.shape):
        return list(array)
    return list(array.reshape(-1, 1)) if like.size == 1 else [array]
