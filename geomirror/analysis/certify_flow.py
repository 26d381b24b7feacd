"""The papers' theorems, as checks on a flow."""

import math

import numpy as np

from geomirror.analysis.certificate import Certificate
from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import read
from geomirror.analysis.theorems import flows, restarts
from geomirror.analysis.theorems.base import Claim, distances
from geomirror.arrays import Array, Function
from geomirror.calculus.objective import Jac, Objective
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError
from geomirror.flows.trajectory import AcceleratedTrajectory, Theory, Trajectory
from geomirror.metrics.base import Metric, as_metric, geometry_of
from geomirror.metrics.mirror import Mirror
from geomirror.points import Point, row

THEOREM = "the rate of the flow, Theorem 2 of Krichene, Bayen and Bartlett (2015 and 2016)"
# The share of the first gap that the error of the integration may account for.
INTEGRATION = 1e-9


def certify_flow(
    fun: Function,
    flow: Trajectory,
    metric: Metric,
    *,
    minimizer: Point,
    jac: Jac = None,
    average: bool = False,
    strong_convexity: float | None = None,
    metric_upper: float | None = None,
) -> Certificate:
    """The gap, the bound, the Lyapunov function and the energy along a flow of a convex `fun`.

    With B(x, Z) = ψ(x) + ψ*(Z) − ⟨Z, x⟩ and the flow's rate ρ, the Lyapunov function is
    ρ(f − f*) + B(x*, Z), times r for the r-flow, and the energy is f + B(X, Z)/ρ. For the energy,
    ρ goes by the clock of the last restart.

    Parameters
    ----------
    flow
        From `accelerated_flow`; or from `gradient_flow`, for which ρ = t.
    fun, metric, jac
        Those that made the flow. Others are refused, if they differ near its start.
    minimizer
        x*, which may be on the edge. The certificate fails if a search finds a lower point.
    average
        Certify the mean of a gradient flow over [0, t], whose gap is at most D(x*, x₀)/t.
    strong_convexity, metric_upper
        μ asks for the linear rate of a restarted r-flow. β bounds H, and the catalogue supplies
        it; both are in the metric's norm, as for `certify`.
    """
    theory = flow.__theory__() if isinstance(flow, Trajectory) else None
    if theory is None or (origin := theory.origin) is None:
        raise ArgumentError(
            "flow must come from accelerated_flow or gradient_flow; the theorem covers no other."
        )
    if not len(flow.t):
        raise ArgumentError(f"flow reached none of its times; ask for earlier ones: {flow.message}")
    accelerated = isinstance(flow, AcceleratedTrajectory)
    if average and accelerated:
        raise ArgumentError("average is for gradient_flow; an accelerated flow is itself a mean.")
    given = {"strong_convexity": strong_convexity, "metric_upper": metric_upper}
    hypotheses = Hypotheses(restarts.CONSTANTS, given)
    if hypotheses.constants and not accelerated:
        raise ArgumentError(f"{' and '.join(given)} are for an accelerated_flow with restarts.")
    space = locate(origin.domain, row(flow.x, 0))[0]
    points = space.layout.rows(flow.x)
    with np.errstate(all="ignore"):
        metric = as_metric(metric)
        psi = geometry_of(metric, locate(metric.domain, row(flow.x, 0))[0]).dual("certify_flow")
        objective = Objective(fun, jac, space)
        origin.require_metric(psi)
        minimum = Minimum(objective, psi, space.admit(minimizer, "minimizer"), origin.x0)
        origin.require_objective(objective, minimum.rounding.value)
        seen = [minimum.start, *read(objective, points)]
        if average:
            points = flows.time_averages(objective, psi.motion(origin.x0), flow.t)
        values = np.array([objective.value(x.copy()) for x in points])
        gaps, first_gap = values - minimum.value, minimum.start.value - minimum.value
        constant = theory.first_rate * first_gap + psi.divergence(minimum.x, origin.x0)
        bound = np.where(theory.rate > 0, constant / theory.rate, math.inf)
        hypotheses.broken += theory.violations
        if average:
            claim = Claim("the O(1/t) rate of the flow's time average", bound)
        elif hypotheses.constants:
            hypotheses.assume_known(psi, psi, origin.x0.size)
            bound = constant * flows.shrinkage(theory, flow.t, hypotheses) / theory.local_rate
            claim = Claim(restarts.THEOREM, np.where(theory.local_rate > 0, bound, math.inf))
        else:
            hypotheses.require(not len(theory.restarts), restarts.UNCOVERED)
            claim = Claim(
                THEOREM, bound, *_lyapunov_and_energy(psi, theory, points, values, minimum)
            )
        hypotheses.observe(seen, minimum)
        holds, faults = minimum.judge(list(points), gaps, claim.bound, INTEGRATION * abs(first_gap))
    hypotheses.require_finite(constant)
    hypotheses.require(flow.success, f"the flow ended early: {flow.message.rstrip('.')}")
    hypotheses.broken += faults
    if not holds:
        hypotheses.explain_failure()
    return Certificate(
        **claim._asdict(),
        t=flow.t,
        minimum=minimum.value,
        gaps=gaps,
        holds=holds and flow.success,
        violations=tuple(hypotheses.broken),
        unchecked=tuple(hypotheses.unchecked),
    )


def _lyapunov_and_energy(
    psi: Mirror, theory: Theory, points: Array, values: Array, minimum: Minimum
) -> tuple[Array, Array]:
    leads = psi.space.layout.rows(theory.z)
    duals = map(psi.link, leads) if theory.dual is None else theory.dual
    states = zip(points, leads, duals, strict=True)
    to_minimizer, kinetic = np.transpose([distances(psi, (minimum.x, x), *z) for x, *z in states])
    lyapunov = theory.factor * (theory.rate * (values - minimum.value) + to_minimizer)
    return lyapunov, values + np.where(theory.local_rate > 0, kinetic / theory.local_rate, 0.0)
