"""When a run is over."""

import math
from collections import deque
from typing import Any

import numpy as np

from geomirror.arrays import Array, dot, largest, precision
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.base import Run
from geomirror.methods.task import Task
from geomirror.solve.surroundings import NEAR, Surroundings
from geomirror.solve.tolerance import RelativeTolerance, Tolerance

# A run has stalled after this many steps, or a quarter of all its steps, without progress.
PATIENCE = 30


class Stopping:
    """Watches the residual, using the gradient that the method needs anyway."""

    def __init__(self, task: Task, gradient: Array, tol: float | None) -> None:
        assert task.objective is not None
        self.task = task
        self.objective = task.objective
        self.surroundings = Surroundings(task)
        self.first = task.residual(task.x0, gradient)
        self.tolerance = (
            RelativeTolerance(task, gradient, self.first, self.surroundings)
            if tol is None
            else Tolerance(tol)
        )
        self.recent: deque[float] = deque(maxlen=PATIENCE)
        self.best, self.best_at, self.best_x = math.inf, 0, task.x0
        self.next_confirmation = self.refusals = 0

    def converged(self, run: Run, gradient: Array, history: list[float]) -> bool:
        """Whether the iterate meets the tolerance; raises `NoProgressError` if it never will."""
        k = len(history) - 1
        residual = self.task.residual(run.x, gradient)
        if residual <= self.tolerance.ceiling and k >= self.next_confirmation:
            # While the residual falls fast, more steps are a better buy than a look around.
            look = k == 0 or (len(self.recent) == PATIENCE and residual > self.recent[0] / 2)
            spent = self.objective.njev
            accepted = self.tolerance.accepts(
                run.x, gradient, residual, look=look, settled=run.is_settled()
            )
            if accepted and (run.x is run.iterate or self.accepts(run.iterate)):
                return True
            if self.objective.njev > spent:  # ask ever more rarely in vain
                self.refusals += 1
                self.next_confirmation = k + self.refusals
        self.witness(k, [run.x], [residual])
        if k - self.best_at > max(PATIENCE, k // 4) and self._at_rounding(run, gradient, history):
            raise NoProgressError("the residual has stopped falling.")
        return False

    def witness(self, first: int, points: Any, residuals: list[float]) -> None:
        """Note the residuals of successive iterates, from number `first` on."""
        self.recent.extend(residuals)
        best, at = self.best, None
        for index, residual in enumerate(residuals):
            if residual < 0.99 * best:
                best, at = residual, index
        if at is not None:
            self.best, self.best_at, self.best_x = best, first + at, points[at]

    def leash(self, k: int) -> int:
        """How many steps from iterate `k` can pass before `converged` could find a stall.

        Until then, and above the tolerance's ceiling, it does no more than `witness`.
        """
        return max(self.best_at + PATIENCE, 4 * self.best_at // 3, k) + 1 - k

    def accepts(self, x: Array, *, stalled: bool = False) -> bool:
        """Whether `x` has converged, judged by the gradient at `x` itself."""
        gradient = self.objective.gradient(x)
        residual = self.task.residual(x, gradient)
        return self.tolerance.accepts(x, gradient, residual, look=True) or (
            stalled and self.tolerance.accepts_rounding(x, gradient, residual)
        )

    def _at_rounding(self, run: Run, gradient: Array, history: list[float]) -> bool:
        """Whether rounding is why the residual does not fall, and not a plateau that will end.

        Only the present counts: the start may have been many orders of magnitude higher.
        """
        x, values = run.x, history[-PATIENCE:]
        rounding = precision(history[:PATIENCE])  # later values may have lost bits by cancellation
        level = abs(values[-1]) + dot(np.abs(gradient), np.abs(x))
        flat = max(values) - min(values) <= 1e3 * rounding * level
        if flat and self.objective.by_differences:
            return True
        size = max(largest(x), largest(x - self.task.x0))
        if not flat and largest(x - self.best_x) > math.sqrt(rounding) * size:
            return False
        scale = max(self.surroundings.wide(x).residual / NEAR, largest(gradient))
        still = bool(np.all(np.abs(x - self.best_x) <= 8 * rounding * np.abs(x)))
        return max(self.recent) <= 1e3 * rounding * scale or (
            (flat or still)
            and self.best <= max(math.sqrt(rounding) * scale, self.tolerance.ceiling)
        )
