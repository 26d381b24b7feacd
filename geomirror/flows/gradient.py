"""The gradient flow itself."""

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function
from geomirror.calculus.objective import Jac, Objective
from geomirror.errors import StepError
from geomirror.flows.events import run_until
from geomirror.flows.origin import Origin
from geomirror.flows.trajectory import Trajectory, assemble, read_times
from geomirror.integrate import ode
from geomirror.integrate.frozen_path import tolerance
from geomirror.integrate.motion import Motion
from geomirror.metrics.base import Metric
from geomirror.points import Point
from geomirror.solve.posing import pose


def gradient_flow(
    fun: Function,
    x0: Point,
    metric: Metric,
    times: ArrayLike,
    *,
    jac: Jac = None,
    rtol: float = 1e-10,
) -> Trajectory:
    """Integrate ẇ = −H(w)⁻¹∇F(w) from `x0` at time 0, and report it at `times`.

    Parameters
    ----------
    fun
        The objective, `fun(w)`.
    x0
        Where to start.
    metric
        The geometry, which carries the domain.
    times
        The times to report, in rising order.
    jac
        As for `minimize`.
    rtol
        The relative tolerance of the integrator.

    Examples
    --------
    >>> import geomirror as gm
    >>> flow = gm.gradient_flow(lambda w: w @ w / 2, [1.0], gm.Euclidean(), [0, np.log(2)])
    >>> flow.x.round(8)
    array([[1. ],
           [0.5]])
    """
    t, rtol = read_times(times), tolerance(rtol)
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        motion = geometry.motion(start)
        objective.check(start)
        points, error = follow(objective, motion, t, motion.attainable(rtol, objective))
        return assemble(
            t, points, geometry.space.layout, error, Origin.of(objective, geometry, start)
        )


def flow_solver(objective: Objective, motion: Motion, end: float, rtol: float) -> ode.Solver:
    """A solver of the gradient flow from time 0 to `end`, in the coordinates of `motion`."""
    field, gauge = motion.descent(objective.gradient), motion.gauge(rtol)
    tolerances = motion.tolerances(rtol, motion.speed(objective.gradient(motion.x0)) * end)
    solver = ode.Solver(field, 0.0, motion.start, end, *tolerances, gauge)
    gauge.listen(lambda y: solver.rate(0.0, y), end)
    # Where the velocity is constant the error estimate is 0, and a step could leap over anything.
    solver.longest_step = lambda t: t / 4 + end / 64
    return solver


def follow(
    objective: Objective, motion: Motion, times: Array, rtol: float
) -> tuple[list[Array], StepError | None]:
    """The flow at `times`, as far as it goes, and what stopped it."""
    points = [motion.x0] * int(np.sum(times == 0))
    if len(points) == len(times):
        return points, None
    solver = flow_solver(objective, motion, times[-1], rtol)
    try:
        run_until(solver, (), times[len(points) :], lambda _, y: points.append(motion.point(y)))
    except StepError as error:
        return points, error
    return points, motion.breakdown(solver) if solver.failed else None
