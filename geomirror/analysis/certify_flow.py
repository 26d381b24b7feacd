"""The papers' theorems, as checks on a flow."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geomirror.analysis.certificate import Certificate
from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.minimum import Minimum
from geomirror.analysis.readings import read
from geomirror.arrays import Array, Function, dot
from geomirror.errors import ArgumentError
from geomirror.flows.trajectory import AcceleratedTrajectory, Trajectory
from geomirror.metrics.base import Metric, as_metric
from geomirror.metrics.hessian import HessianMetric, with_dual
from geomirror.numerics.objective import Jac, Objective

# The share of the first gap that the error of the integration may account for.
INTEGRATION = 1e-9


def certify_flow(
    fun: Function, flow: Trajectory, metric: Metric, *, minimizer: ArrayLike, jac: Jac = None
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
    psi = with_dual(as_metric(metric), "certify_flow")
    origin = flow._origin if isinstance(flow, Trajectory) else None
    if origin is None:
        raise ArgumentError(
            "flow must come from accelerated_flow or gradient_flow; the theorem covers no other."
        )
    if not len(flow.t):
        raise ArgumentError(f"flow reached none of its times; ask for earlier ones: {flow.message}")
    if not isinstance(flow, AcceleratedTrajectory):
        flow = _unaccelerated(flow)
    with np.errstate(all="ignore"):
        objective = Objective(fun, jac, psi.domain)
        origin.require_metric(psi)
        minimum = Minimum(objective, psi, psi.domain._admit(minimizer, "minimizer"), origin.x0)
        origin.require_objective(objective, minimum.rounding.value)
        values = np.array([objective.value(x.copy()) for x in flow.x])
        duals = map(psi.to_dual, flow.z) if flow._dual is None else flow._dual
        to_minimizer, kinetic = np.transpose(
            [
                _distances(psi, (minimum.x, x), z, dual)
                for x, z, dual in zip(flow.x, flow.z, duals, strict=True)
            ]
        )
        gaps, first_gap = values - minimum.value, objective.value(origin.x0) - minimum.value
        constant = flow._first_rate * first_gap + psi.divergence(minimum.x, origin.x0)
        bound = np.where(flow.rate > 0, constant / flow.rate, math.inf)
        energy = values + np.where(flow._local_rate > 0, kinetic / flow._local_rate, 0.0)
        hypotheses = Hypotheses((), {})
        hypotheses.broken += flow._violations
        hypotheses.observe([minimum.start, *read(objective, flow.x)], minimum)
        holds, faults = minimum.judge(list(flow.x), gaps, bound, INTEGRATION * abs(first_gap))
    others = {
        "the theorem allows no restarts": len(flow.restarts) > 0,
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
        lyapunov=flow._factor * (flow.rate * gaps + to_minimizer),
        energy=energy,
        holds=holds and flow.success,
        violations=tuple(hypotheses.broken),
        unchecked=tuple(hypotheses.unchecked),
    )


def _distances(psi: HessianMetric, points: tuple[Array, ...], z: Array, dual: Array) -> list[float]:
    """B(x, Z) for each x: the divergence from Ž, and what the edge has cut off Z."""
    z, link = psi._mirror(dual.copy(), z)
    cut = np.nan_to_num(link - dual)
    return [psi._bregman(x, z, link) + dot(psi.domain._level(z, cut), x - z) for x in points]


def _unaccelerated(flow: Trajectory) -> AcceleratedTrajectory:
    return AcceleratedTrajectory(
        **vars(flow), z=flow.x, rate=flow.t, restarts=np.empty(0), _local_rate=flow.t
    )
