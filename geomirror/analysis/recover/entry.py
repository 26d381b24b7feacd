"""The entry point, which makes sure that there is a potential to recover."""

import numpy as np

from geomirror.analysis.hessian.check import as_tensor, examine, survey_domain
from geomirror.analysis.hessian.lengths import measure_lengths
from geomirror.analysis.hessian.report import HessianReport
from geomirror.analysis.hessian.sampling import WholeDomain
from geomirror.analysis.hessian.separable import structure_of
from geomirror.analysis.kinds.classify import classify
from geomirror.analysis.kinds.report import Classification
from geomirror.analysis.recover.metric import Plan, RecoveredMetric
from geomirror.arrays import Array, Function
from geomirror.errors import NoDualError
from geomirror.metrics.base import Metric, enter
from geomirror.metrics.geometry import Geometry
from geomirror.points import Point


class NotHessianError(NoDualError):
    """A metric has no potential, or could not be shown to have one.

    `report` has the grounds: a `HessianReport`, or where a factor was sought a `Classification`.
    """

    def __init__(self, message: str, report: HessianReport | Classification | None = None) -> None:
        super().__init__(message)
        self.report = report


def recover_potential(
    metric: Metric | Function, base: Point, *, conformal: bool = False
) -> RecoveredMetric:
    """The potential ψ with ∇²ψ = H, ψ(base) = 0 and ∇ψ(base) = 0, as a metric with a dual.

    Each value of ψ or ∇ψ is an integral of H. Within a run it starts from the nearest recent
    point, so a mirror step costs about a hundred evaluations of H.

    Parameters
    ----------
    metric
        A `Metric`, or a function that returns H(w).
    base
        A point at which H is a metric.
    conformal
        Whether to allow a positive factor: ∇²ψ = cH with c(base) = 1. The flow of cH has the
        curves and the limits of that of H. The result's `factor(w)` is c, which is integrated from
        differences of H, at several times the cost.

    Raises
    ------
    NotHessianError
        Unless `check_hessian` finds a Hessian map, or with `conformal` unless `classify` finds a
        multiple of one, both near `base` and over the domain.

    Examples
    --------
    >>> metric = recover_potential(lambda w: np.diag(1 + 3 * w**2), [0, 0])
    >>> metric.to_dual([1, 2]).round(9)
    array([ 2., 10.])
    >>> metric = recover_potential(lambda w: np.eye(2) + np.outer(w, w), [0, 0], conformal=True)
    >>> round(metric.factor([1, 1]), 8)
    2.71828183
    """
    metric = as_tensor(metric)
    with np.errstate(all="ignore"):
        geometry, w0 = enter(metric, base, "base")
        geometry.space.require_flat("recover_potential")
        geometry.validate(w0)
        report = _check(geometry, w0)
        if not report and not conformal:
            verdict = "is no Hessian map" if report.witness else "may not be a Hessian map"
            raise NotHessianError(
                f"{metric} {verdict}: {report.reason} Mirrorless needs no potential. If a multiple "
                "of H is a Hessian map, conformal=True finds it.",
                report,
            )
        if not report:
            _require_factor(metric, geometry, w0, report)
        lengths = measure_lengths(geometry, w0)
    separable = bool(report) and structure_of(geometry).is_separable
    plan = Plan(w0, lengths, conformal=not report, separable=separable)
    return RecoveredMetric(metric, geometry.space.layout, plan)


def _check(geometry: Geometry, base: Array) -> HessianReport:
    report, _ = examine(geometry, [base], np.random.default_rng(0))
    if report and not report.proved:
        whole = WholeDomain(geometry.space, np.random.default_rng(0))
        report, _ = survey_domain(geometry, whole, base)
    return report


def _require_factor(metric: Metric, geometry: Geometry, base: Array, report: HessianReport) -> None:
    layout = geometry.space.layout
    kinds = set()
    for where in ({"points": [layout.restore(base)]}, {"dim": layout}):
        found = classify(metric, **where)
        if found.kind not in ("hessian", "conformal"):
            verdict = "is" if found.witness else "could be shown to be"
            raise NotHessianError(
                f"no multiple of {metric} {verdict} a Hessian map: {found.reason} Mirrorless and "
                "gradient_flow need no potential.",
                found,
            )
        kinds.add(found.kind)
    if "conformal" not in kinds:
        raise NotHessianError(
            f"{metric} may not be a Hessian map, and no factor was found that mends it: "
            f"{report.reason} Mirrorless and gradient_flow need no potential.",
            report,
        )
