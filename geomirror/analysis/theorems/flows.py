"""The rates of the flows."""

import math
from functools import partial

import numpy as np

from geomirror.analysis.hypotheses import Hypotheses
from geomirror.analysis.theorems import restarts
from geomirror.arrays import Array
from geomirror.calculus.objective import Objective
from geomirror.errors import ArgumentError
from geomirror.flows.gradient import flow_solver
from geomirror.flows.trajectory import Theory
from geomirror.integrate import ode
from geomirror.integrate.motion import Motion
from geomirror.integrate.quadrature import integrate

RTOL = 1e-10
# A panel is halved at most this often, as it is where the flow meets an edge.
SPLITS = 40


def time_averages(objective: Objective, motion: Motion, times: Array) -> Array:
    """The mean of the gradient flow over [0, t], for each of `times`, one to a row.

    A trajectory's own points may be few and far between, so the flow is followed again.
    """
    x0, rtol = motion.x0, motion.attainable(RTOL, objective)
    total, totals = np.zeros(x0.shape), {0.0: np.zeros(x0.shape)}
    if times[-1] > 0:
        solver = flow_solver(objective, motion, times[-1], rtol)
        for step in solver.steps():

            def offsets(nodes: Array, step: object = step) -> Array:
                return np.array([motion.point(y) for y in ode.interpolate(step, nodes)]) - x0

            start = step.t_old
            for end in np.union1d(times[(start < times) & (times < step.t)], step.t):
                rounding = (end - start) * np.abs(x0)
                scale = partial(np.add, rounding)
                total = (
                    total + integrate(offsets, (start, end), rtol, splits=SPLITS, scale=scale)[0]
                )
                totals[end], start = total, end
        if solver.failed:
            raise motion.breakdown(solver)
    return np.array([objective.space.project(x0 + totals[t] / t) if t else x0 for t in times])


def shrinkage(theory: Theory, times: Array, hypotheses: Hypotheses) -> Array:
    """By how much the restarts before each time have shrunk D(x*, start), at least.

    An epoch of length T multiplies it by at most r²β/(μT²), whichever rule ended it.
    """
    if theory.first_rate:
        raise ArgumentError(f"{restarts.THEOREM} is for the flow with r, and not with weights.")
    r, starts = theory.factor, np.append(0.0, theory.restarts)
    shortest, lengths = r * math.sqrt(restarts.conditioning(hypotheses)), np.diff(starts)
    if np.any(lengths <= shortest):
        hypotheses.require(
            shortest == math.inf,
            f"it restarts after {lengths.min():.6g}; a linear rate needs over {shortest:.6g}",
        )
        return np.full(len(times), math.inf)
    # A time that is also that of a restart belongs to the epoch whose clock it was read by.
    began = times - r * np.sqrt(theory.local_rate)
    epoch = np.searchsorted(starts[:-1] + lengths / 2, began)
    return np.cumprod(np.append(1.0, (shortest / lengths) ** 2))[epoch]
