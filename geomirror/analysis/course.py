"""A flow that remembers its curve, and can be followed farther."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm

from geomirror.analysis.curve import Curve, Piece, fit
from geomirror.arrays import Array, all_finite
from geomirror.calculus.objective import Objective
from geomirror.errors import ArgumentError, StepError
from geomirror.flows.averaging import Averaging, Clock
from geomirror.flows.gradient import flow_solver
from geomirror.flows.weights import monomial
from geomirror.integrate import ode
from geomirror.integrate.motion import DualMotion, Motion
from geomirror.metrics.mirror import Mirror

# Past the horizon a flow may take as many evaluations again as up to it, and this many more.
SPARE = 5000


class Course:
    """The flow that a solver integrates from time 0 to the horizon.

    Attributes
    ----------
    times, points
        The times at which the flow is wanted, and the points at those that it has reached.
    own_size
        That of the flow's `Gauge`, in the point's own coordinates.
    """

    def __init__(
        self,
        solver: ode.Solver,
        motion: Motion,
        position: Callable[[Array], Array],
        times: Array,
        rtol: float,
    ) -> None:
        self.solver, self.motion, self.position = solver, motion, position
        self.times, self.rtol = times, rtol
        self.points = [motion.x0]
        self.pieces: list[Piece] = []
        self.own_size = np.full(motion.x0.size, math.inf)

    def record(self, states_at: Callable[[Array], Array], start: float, end: float) -> None:
        """Add the stretch from `start` to `end`, given its states as a function of the times."""

        def points_at(times: Array) -> Array:
            states = states_at(times)
            if not all_finite(states):
                raise StepError(f"the path grazes an obstacle near time {end:.6g}.")
            return np.array([self.position(state) for state in states])

        wanted = self.times[len(self.points) : np.searchsorted(self.times, end, "right")]
        if len(wanted):
            self.points.extend(points_at(wanted))
        self.pieces += fit(points_at, start, end, self.rtol)

    def follow(
        self,
        end: float,
        budget: int = ode.MAX_EVALUATIONS,
        watch: Callable[[float, Array], None] | None = None,
    ) -> StepError | None:
        """Go on to the time `end`, showing each state to `watch`, or return what prevents it."""
        self.solver.end = end
        try:
            for step in self.solver.steps(budget=budget):
                if watch:
                    watch(step.t, step.y)
                self.record(_dense(step), step.t_old, step.t)
        except StepError as error:
            return error
        return self.motion.breakdown(self.solver) if self.solver.failed else None

    def at(self, times: Array) -> Array:
        """The points at some of `self.times`, one to a row."""
        return np.array([self.points[i] for i in np.searchsorted(self.times, times)])

    def distances(self, paths: list[Array]) -> tuple[Array, list[int]]:
        """The largest distance of each path from the curve, and the paths that outrun it.

        The flow is followed past the horizon while it heads for a path's farthest point. A path
        outruns it if that point is nearest to where the flow could be followed no farther.
        """
        distances, pending = np.zeros(len(paths)), list(range(len(paths)))
        budget, stride = 2 * self.solver.evaluations + SPARE, self.times[-1] / 8
        stopped = False
        while True:
            curve, farthest = Curve(self.pieces, self.rtol), {}
            for i in pending:
                farthest[i], distances[i] = curve.farthest(paths[i])
            pending = [i for i in pending if curve.heads_for(farthest[i], distances[i])]
            if stopped or not pending:
                gaps = {i: norm(farthest[i] - curve.nodes[-1]) for i in pending}
                return distances, [i for i in pending if gaps[i] <= 1.001 * distances[i]]
            stopped = self.follow(self.solver.t + stride, budget) is not None
            stride *= 2


def gradient_course(
    objective: Objective, motion: Motion, times: Array, rtol: float
) -> tuple[Course, StepError | None]:
    """The gradient flow at `times`, which start at 0, and what ended it early."""
    solver = flow_solver(objective, motion, times[-1], rtol)
    course = Course(solver, motion, motion.point, times, rtol)
    assert solver.gauge is not None
    own_size = motion.point_sizes(solver.gauge.own_size)
    course.own_size = np.where(np.isnan(own_size), math.inf, own_size)
    return course, course.follow(times[-1])


def accelerated_course(
    name: str, r: float, objective: Objective, mirror: Mirror, x0: Array, times: Array, rtol: float
) -> tuple[Course, StepError | None]:
    """The same for the accelerated flow with this `r`, which the method `name` follows."""
    motion, end = DualMotion(mirror, x0), times[-1]
    clock = Clock(monomial(1 / r, 1), monomial(r, -1), monomial(1 / r**2, 2), 0.0)
    dynamics = Averaging(objective, motion, clock, False, rtol, end)
    t, series = dynamics.series(x0, r, 1e-3 * end)
    dynamics.look_ahead(t, series(t), end)
    course = Course(dynamics.solver(t, series(t), end), motion, dynamics.position, times, rtol)
    course.record(lambda times: np.array([series(each) for each in times]), 0.0, t)

    def require_inside(t: float, state: Array) -> None:
        z = state[x0.size :]
        cut = motion.space.hull.tangent(z - mirror.inverse(z.copy(), motion.near)[1])
        if norm(cut) > 1e-6 * (norm(z) + norm(motion.start)):
            raise ArgumentError(
                f"{name} leaves the accelerated flow near time {t:.3g}, where ∇ψ*(Z) meets the "
                f"edge of {motion.space}: the flow remembers what the edge cuts off, and the "
                "method does not. Shorten the horizon, or use a metric that grows without bound "
                "there, such as Entropy."
            )

    return course, course.follow(end, watch=require_inside)


def _dense(step: Any) -> Callable[[Array], Array]:
    """The states within a solver's last step. Its interpolant costs evaluations, so is kept."""
    interpolant = step.dense_output()
    return lambda times: interpolant(times).T
