"""When a run is over, and what to say about it."""

import math

from geomirror.arrays import Array, largest, precision, unmoved
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.base import Run
from geomirror.methods.task import Task
from geomirror.numerics.objective import Objective

# A run has stalled after this many steps, or a quarter of all its steps, without progress.
PATIENCE = 30


class Stopping:
    """Watches the residual, using the gradient that the method needs anyway."""

    def __init__(self, task: Task, objective: Objective, tol: float) -> None:
        self.task = task
        self.objective = objective
        self.tol = tol
        self.first: float | None = None
        self.best = math.inf
        self.best_at = 0
        self.best_x = task.x0
        self.next_confirmation = 0
        self.refusals = 0

    def residual(self, x: Array) -> float:
        """The residual at `x`, from the gradient there."""
        return self.task.residual(x, self.objective.gradient(x))

    def converged(self, run: Run, gradient: Array, history: list[float]) -> bool:
        """Whether the iterate meets the tolerance; raises `NoProgressError` if it never will."""
        k = len(history) - 1
        residual = self.task.residual(run.x, gradient)
        if residual <= self.tol:
            if run.x is run.iterate:
                return True
            # The gradient was taken beside the iterate. Confirm, but ever more rarely in vain.
            if k >= self.next_confirmation:
                if self.residual(run.iterate) <= self.tol:
                    return True
                self.refusals += 1
                self.next_confirmation = k + self.refusals
        if self.first is None:
            self.first = residual
        if residual < 0.99 * self.best:
            self.best, self.best_at, self.best_x = residual, k, run.x
        elif k - self.best_at > max(PATIENCE, k // 4) and self._at_rounding(run, gradient, history):
            raise NoProgressError("the residual has stopped falling.")
        return False

    def _at_rounding(self, run: Run, gradient: Array, history: list[float]) -> bool:
        """Whether rounding is why the residual does not fall, and not a plateau that will end."""
        rounding = precision(history[:PATIENCE])  # later values may have lost bits by cancellation
        recent = history[-PATIENCE:]
        level = max(abs(history[0]), abs(history[-1]), largest(gradient) * largest(run.x))
        scale = max(self.first or 0.0, largest(gradient))
        small = self.best <= 1e4 * rounding * scale or (
            self.best <= math.sqrt(rounding) * scale and unmoved(self.best_x, run.x)
        )
        noisy = self.objective.by_differences
        return (small or noisy) and max(recent) - min(recent) <= 1e3 * rounding * level

    def _is_pressed_to_the_edge(self, x: Array) -> bool:
        """Whether the objective falls from `x` all the way to an edge that is near."""
        task, domain = self.task, self.task.domain
        room, central = domain._room(x), domain._room(domain._center(x.shape))
        if room.min() > 0.05 * max(central.min(), room.max()):
            return False
        descent = -domain.tangent(task.subgradient(x, self.objective.gradient(x)))
        reach = domain._reach(x, descent)
        if reach * largest(descent) > 0.1 * max(central.min(), largest(x)) or not descent.any():
            return False
        nearer = x + 0.99 * reach * descent
        usable = math.isfinite(self.objective.trial(nearer, with_gradient=True))
        return usable and task.slope(nearer, self.objective.gradient(nearer), x) > 0

    def explain_stall(self, error: NoProgressError, x: Array, residual: float) -> str:
        """Why a run that can make no progress has not met the tolerance."""
        if fault := self.objective.audit(x):
            return f"{error} {fault}"
        remedy = "Raise tol"
        if self.objective.by_differences:
            remedy += ", or pass jac= in place of the finite differences"
        return (
            f"{error} The residual is {residual:.3g} and tol is {self.tol:.3g}: the run is at the "
            f"limit of rounding, or the objective is not smooth here. {remedy}."
        )

    def explain_maxiter(self, x: Array, residual: float, nit: int, searching: bool) -> str:
        """Why a run has used up its steps."""
        if self.tol == 0:
            return f"took the {nit} steps asked for; the residual is {residual:.3g}."
        advice = "Raise maxiter, or go on from result.x."
        if searching and (fault := self.objective.audit(x)):
            advice = fault
        elif self.task.metric._barrier and self._is_pressed_to_the_edge(x):
            advice = (
                f"The minimizer seems to be on the edge, which {self.task.metric} nears only "
                "polynomially: like 1/k, or 1/k² with acceleration. Raise maxiter or tol, or use "
                "a metric that reaches the edge, such as Euclidean or Entropy."
            )
        elif nit and largest(x - self.task.x0) <= 1e-9 * max(largest(x), 1e-3):
            advice = (
                "The point has not moved: the step is too short for the scale of the metric. "
                "Lengthen it, or use backtracking (step=None)."
            )
        return (
            f"reached maxiter = {nit} with the residual {residual:.3g} above tol = "
            f"{self.tol:.3g}. {advice}"
        )
