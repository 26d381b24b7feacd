"""The papers' theorems, as checks on a flow."""

import math

import numpy as np

from geomirror.analysis.certificate import Certificate
from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import read
from geomirror.arrays import Array, Function, dot
from geomirror.calculus.objective import Jac, Objective
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError
from geomirror.flows.trajectory import Trajectory
from geomirror.metrics.base import Metric, as_metric, geometry_of
from geomirror.metrics.mirror import Mirror
from geomirror.points import Point, row

# The share of the first gap that the error of the integration may account for.
INTEGRATION = 1e-9


def certify_flow(
    fun: Function, flow: Trajectory, metric: Metric, *, minimizer: Point, jac: Jac = None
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
    """
    theory = flow.__theory__() if isinstance(flow, Trajectory) else None
    if theory is None or (origin := theory.origin) is None:
        raise ArgumentError(
            "flow must come from accelerated_flow or gradient_flow; the theorem covers no other."
        )
    if not len(flow.t):
        raise ArgumentError(f"flow reached none of its times; ask for earlier ones: {flow.message}")
    space = locate(origin.domain, row(flow.x, 0))[0]
    points, leads = space.layout.rows(flow.x), space.layout.rows(theory.z)
    with np.errstate(all="ignore"):
        metric = as_metric(metric)
        psi = geometry_of(metric, locate(metric.domain, row(flow.x, 0))[0]).dual("certify_flow")
        objective = Objective(fun, jac, space)
        origin.require_metric(psi)
        minimum = Minimum(objective, psi, space.admit(minimizer, "minimizer"), origin.x0)
        origin.require_objective(objective, minimum.rounding.value)
        values = np.array([objective.value(x.copy()) for x in points])
        duals = map(psi.link, leads) if theory.dual is None else theory.dual
        to_minimizer, kinetic = np.transpose(
            [
                _distances(psi, (minimum.x, x), z, dual)
                for x, z, dual in zip(points, leads, duals, strict=True)
            ]
        )
        gaps, first_gap = values - minimum.value, objective.value(origin.x0) - minimum.value
        constant = theory.first_rate * first_gap + psi.divergence(minimum.x, origin.x0)
        bound = np.where(theory.rate > 0, constant / theory.rate, math.inf)
        energy = values + np.where(theory.local_rate > 0, kinetic / theory.local_rate, 0.0)
        hypotheses = Hypotheses((), {})
        hypotheses.broken += theory.violations
        hypotheses.observe([minimum.start, *read(objective, points)], minimum)
        holds, faults = minimum.judge(list(points), gaps, bound, INTEGRATION * abs(first_gap))
    others = {
        "the divergence of minimizer from x0 is infinite": not math.isfinite(constant),
        f"the flow ended early: {flow.message.rstrip('.')}": not flow.success,
    }
    hypotheses.broken += [*(text for text, so in others.items() if so), *faults]
    if not holds:
        hypotheses.explain_failure()
    return Certificate(
        theorem="the rate of the flow, Theorem 2 of Krichene, Bayen and Bartlett (2015 and 2016)",
        t=flow.t,
        minimum=minimum.value,
        gaps=gaps,
        bound=bound,
        lyapunov=theory.factor * (theory.rate * gaps + to_minimizer),
        energy=energy,
        holds=holds and flow.success,
        violations=tuple(hypotheses.broken),
        unchecked=tuple(hypotheses.unchecked),
    )


def _distances(psi: Mirror, points: tuple[Array, ...], z: Array, dual: Array) -> list[float]:
    """B(x, Z) for each x: the divergence from Ž, and what the edge has cut off Z."""
    z, link = psi.inverse(dual.copy(), z)
    cut = np.nan_to_num(link - dual)
    return [psi.bregman(x, z, link) + dot(psi.space.level(z, cut), x - z) for x in points]
