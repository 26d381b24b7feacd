"""The entry point of the test."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from geomirror.analysis.hessian import proof
from geomirror.analysis.hessian.report import HessianReport
from geomirror.analysis.hessian.sampling import Neighbourhoods, Region, Surroundings, WholeDomain
from geomirror.analysis.hessian.survey import Survey
from geomirror.arrays import Array, Function, Seed, count, finite_floats, number
from geomirror.errors import ArgumentError, LimitError, MetricError, require
from geomirror.metrics.base import Metric, as_metric
from geomirror.metrics.hessian import HessianMetric
from geomirror.metrics.tensor import TensorMetric

MAX_COORDINATES = 2_000_000


def check_hessian(
    metric: Metric | Function,
    dim: int | None = None,
    *,
    points: ArrayLike | None = None,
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
        `symbolic` extra. Where it cannot, the numerical verdict stands, with the reason.
    rng
        The seed of the samples.
    time_limit
        The seconds that a proof may take.

    Examples
    --------
    >>> check_hessian(lambda w: np.eye(2) + np.outer(w, w), 2).verdict
    'not_hessian'
    >>> check_hessian(lambda w: (1 + w @ w) * np.eye(2) + 2 * np.outer(w, w), 2).verdict
    'hessian'
    """
    metric, time_limit = as_tensor(metric), number(time_limit, "time_limit", above=0)
    if prove:
        require("sympy", "symbolic")
    potential = isinstance(metric, HessianMetric) and metric._from_potential
    by_construction = HessianReport("hessian", proved=True, reason="it is built from a potential.")
    if potential and dim is None and points is None:
        return by_construction
    with np.errstate(all="ignore"):
        dim, given = _places(metric, dim, points)
        generator = np.random.default_rng(rng)
        domain = WholeDomain(metric.domain, dim, generator)
        region = Neighbourhoods(metric, given, generator) if given else domain
        if potential:
            metric._check(next(region.round()).patch.w)
            return by_construction
        if metric.domain._frame(domain.center).dim <= 1:
            Survey(metric, region)  # which raises if H is no metric
            reason = "in one dimension the condition is empty, so every metric is one."
            return HessianReport("hessian", proved=True, reason=reason)
        report, valid = _survey(metric, region) if given else survey_domain(metric, domain)
        return proof.prove(metric, valid[:2], report, time_limit) if prove else report


def survey_domain(
    metric: Metric, domain: WholeDomain, base: Array | None = None
) -> tuple[HessianReport, list[Array]]:
    """The numerical verdict over the whole domain, and some points at which H is a metric.

    Samples in the units of w may all miss the places where H varies. So if H has other units, or
    is known to live about `base`, they can only refute, and samples in its own units decide.
    """
    own = Surroundings(metric, _anchor(metric, domain.center) if base is None else base, domain.rng)
    if base is None and not own.has_odd_units:
        return _survey(metric, domain)
    with suppress(MetricError):  # H may overflow at all of these
        report, valid = _survey(metric, domain)
        if report.witness:
            return report, valid
    return _survey(metric, own)


def _anchor(metric: Metric, center: Array) -> Array:
    """The origin, which no change of units moves, if H is a metric there; or else the centre."""
    origin = np.zeros(center.shape)
    with suppress(Exception):  # the survey reports a fault that is not just the origin's
        if metric.domain.contains(origin):
            metric._check(origin)
            return origin
    return center


def _survey(metric: Metric, region: Region) -> tuple[HessianReport, list[Array]]:
    survey = Survey(metric, region)
    return survey.report(), survey.valid


def as_tensor(metric: Metric | Function) -> Metric:
    """A metric, or a bare function as a `TensorMetric`."""
    if callable(metric) and not isinstance(metric, Metric | type):
        return TensorMetric(metric)
    return as_metric(metric)


def _places(
    metric: Metric, dim: int | None, points: ArrayLike | None
) -> tuple[int, list[Array] | None]:
    domain = metric.domain
    dim = None if dim is None else count(dim, "dim", at_least=1)
    given: list[Array] | None = None
    if points is not None:
        array = finite_floats(points, "points")
        if array.ndim <= domain._ndim:
            array = array.reshape(-1, 1) if dim == 1 else array[None]
        given = [domain._admit(point, "a row of points") for point in array]
    known = given[0].shape if given else metric._shape
    if dim is None and known is None:
        raise ArgumentError("the dimension is unknown; pass dim=, the length of w, or points=.")
    if dim is not None and known is not None and dim != known[0]:
        source = "the points have" if given else f"the points of {metric} have"
        raise ArgumentError(f"dim is {dim}, but {source} shape {known}. Leave dim out.")
    dim = known[0] if known else dim or 0
    if dim**domain._ndim > MAX_COORDINATES:
        raise LimitError(
            f"dim is {dim:,}, and the test is limited to points of {MAX_COORDINATES:,} "
            "coordinates. Test the same metric in fewer dimensions."
        )
    return dim, given
