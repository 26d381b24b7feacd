"""What to say of a run that has not converged."""

import math

import numpy as np

from geomirror.arrays import Array, largest
from geomirror.errors import OR_BACKTRACK
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.task import Task
from geomirror.solve.tolerance import Tolerance

HIDDEN = (
    "The residual is small, but the value still falls along a variable whose units are far "
    "larger than the others'. Rescale the variables, or use a metric that does, such as "
    "Mahalanobis or an undamped PullbackMetric."
)


class Diagnosis:
    """Looks for the cause, at the price of a few calls of the objective."""

    def __init__(self, task: Task, tolerance: Tolerance, gradient: Array) -> None:
        assert task.objective is not None
        self.task = task
        self.objective = task.objective
        self.tolerance = tolerance
        self.first = task.value(task.x0), gradient

    def stall(self, error: NoProgressError, residual: float) -> str:
        """Why a run with a sound gradient can make no progress."""
        if self.tolerance.hidden:
            return f"{error} {HIDDEN}"
        remedy = "Raise tol"
        if self.objective.by_differences:
            remedy += ", or pass jac= in place of the finite differences"
        return (
            f"{error} {self.tolerance.shortfall(residual).capitalize()}: the run is at the limit "
            f"of rounding, or the objective is not smooth here. {remedy}."
        )

    def maxiter(
        self, x: Array, residual: float, nit: int, searching: bool, latest: tuple[float, Array]
    ) -> str:
        """Why a run has used up its steps. `latest` is its last value and gradient."""
        if self.tolerance.ceiling == 0:
            return f"took the {nit} steps asked for; the residual is {residual:.3g}."
        if self.tolerance.hidden and residual <= self.tolerance.ceiling:
            return f"reached maxiter = {nit}. {HIDDEN}"
        advice = "Raise maxiter, or go on from result.x."
        if searching and (fault := self.objective.audit(x)):
            advice = fault
        elif (slow := self.task.geometry.edge_advice()) and self._is_pressed_to_the_edge(x):
            advice = slow
        elif nit and not searching and self._has_idled(*latest):
            advice = (
                "The point has not moved: the step is too short for the scale of the metric. "
                f"Lengthen it{OR_BACKTRACK}."
            )
        return f"reached maxiter = {nit}; {self.tolerance.shortfall(residual)}. {advice}"

    def _has_idled(self, reached: float, gradient: Array) -> bool:
        """Whether the gradient is still that of the start, and the value too."""
        (value, then), now = self.first, gradient
        same = bool(np.all(np.abs(now - then) <= 1e-9 * np.abs(then)))
        return same and math.isclose(reached, value, rel_tol=1e-9)

    def _is_pressed_to_the_edge(self, x: Array) -> bool:
        """Whether the objective falls from `x` all the way to an edge that is near."""
        task, space = self.task, self.task.space
        room, central = space.room(x), space.room(space.center)
        if room.min() > 0.05 * max(central.min(), room.max()):
            return False
        descent = -space.tangent(task.subgradient(x, self.objective.gradient(x)), x)
        reach = space.reach(x, descent)
        if reach * largest(descent) > 0.1 * max(central.min(), largest(x)) or not descent.any():
            return False
        nearer = x + 0.99 * reach * descent
        usable = math.isfinite(self.objective.trial(nearer, with_gradient=True))
        return usable and task.slope(nearer, self.objective.gradient(nearer), x) > 0
