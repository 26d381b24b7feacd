"""The loop: gradients in, steps out, and a record of both."""

import math
from collections import deque
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from geomirror.arrays import EPS, Array, all_finite, dot, show
from geomirror.calculus.backend import Era
from geomirror.errors import (
    OR_BACKTRACK,
    GeomirrorError,
    LimitError,
    MetricError,
    Status,
    StepError,
)
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.base import Method
from geomirror.methods.task import Task
from geomirror.solve.diagnosis import Diagnosis
from geomirror.solve.progress import shown
from geomirror.solve.result import Result
from geomirror.solve.stopping import Stopping

MAX_PATH_BYTES = 4 * 2**30
# Ctrl-C is noticed only between sprints.
LONGEST_SPRINT = 1000


class Loop:
    """One run of a method, from the checks on its start to its `Result`."""

    def __init__(self, task: Task, method: Method, tol: float | None, keep_path: bool) -> None:
        assert task.objective is not None
        self.objective = objective = task.objective
        self.task = task
        self.method = method
        self.run = method.__start__(task)
        objective.check(task.x0)
        self.x = self.previous = task.x0
        self.history = [task.value(task.x0)]
        self.path = [task.x0] if keep_path else None
        self.gradient = self.previous_gradient = objective.gradient(self.run.x)
        self.gradient_at = self.run.x
        self.stopping = Stopping(task, self.gradient, tol)
        self.tolerance = self.stopping.tolerance
        self.diagnosis = Diagnosis(task, self.tolerance, self.gradient)

    def finish(
        self, maxiter: int, callback: Callable[[Result], Any] | None, progress: bool | None
    ) -> Result:
        """Step until the run is over."""
        if self.path is not None:
            _require_path_fits(maxiter, self.x)
        try:
            return self._attempt(maxiter, callback, progress)
        except KeyboardInterrupt as interrupt:
            interrupt.result = self._record(Status.STOPPED, "interrupted.", math.nan)  # type: ignore[attr-defined]
            raise

    def step(self) -> None:
        """Take one step, and the gradient for the next. A bad iterate is not recorded."""
        run, objective = self.run, self.objective
        run.update(self.gradient)
        gradient = objective.gradient(run.x)
        value = self.task.value(run.iterate)
        if not (math.isfinite(value) and all_finite(gradient)):
            what = (
                f"is {value}" if not math.isfinite(value) else "has a gradient that is not finite"
            )
            raise StepError(
                f"after step {len(self.history)}, at w = {show(run.x)}, the objective {what}. "
                f"Shorten the step{OR_BACKTRACK}; if the objective is defined "
                "only on part of the space, pass that part as the metric's domain.",
                Status.NOT_FINITE,
            )
        if self.path is not None:
            self.path.append(run.iterate)
        self.previous, self.previous_gradient = self.x, self.gradient
        self.x, self.gradient, self.gradient_at = run.iterate, gradient, run.x
        self.history.append(value)

    def result(self, status: Status, message: str) -> Result:
        """The run as it stands."""
        return self._record(status, message, self._residual())

    def _attempt(
        self, maxiter: int, callback: Callable[[Result], Any] | None, progress: bool | None
    ) -> Result:
        try:
            return self._iterate(maxiter, callback, progress)
        except NoProgressError as error:
            if self.stopping.accepts(self.x):
                return self._converged()
            if fault := self.objective.audit(self.x):
                return self.result(error.status, f"{error} {fault}")
            if self.stopping.accepts(self.x, stalled=True):
                return self._converged()
            return self.result(error.status, self.diagnosis.stall(error, self._residual()))
        except StepError as error:
            if error.status is Status.BAD_METRIC:
                self._retreat()
            if self._is_as_near_as_it_gets():
                return self._converged()
            fault = self.objective.audit(self.x) if self.method.step is None else ""
            return self.result(error.status, f"{error} {fault}".strip())
        except MetricError as error:
            self._retreat()
            if self._is_as_near_as_it_gets():
                return self._converged()
            return self.result(Status.BAD_METRIC, str(error))

    def _iterate(
        self, maxiter: int, callback: Callable[[Result], Any] | None, progress: bool | None
    ) -> Result:
        stopping, watching = self.stopping, self.tolerance.ceiling > 0
        # With tol=0 a search is still watched, so that it costs nothing once no step can gain.
        looking, resting = watching or self.method.step is None, False
        numbers = iter(shown(range(maxiter), maxiter, "step", progress))
        for k in numbers:
            try:
                if not resting:
                    if looking and stopping.converged(self.run, self.gradient, self.history):
                        if watching:
                            return self._converged()
                        raise NoProgressError("the residual is 0.")
                    if callback is None and self._sprint(min(maxiter - k, LONGEST_SPRINT)):
                        deque(islice(numbers, len(self.history) - k - 2), 0)  # those it has taken
                        continue
                    self.step()
            except NoProgressError:
                if watching or self.objective.audit(self.x):
                    raise
                resting = True
            except StepError:  # so near an edge that H overflows, a search may end in this way too
                if watching or not looking or self._residual() > EPS * stopping.first:
                    raise
                resting = True
            if resting:
                self._stand_still()
            if callback is not None:
                try:
                    callback(self._intermediate())
                    Era.advance()
                except StopIteration:
                    return self.result(Status.STOPPED, "the callback raised StopIteration.")
        residual = self._residual()
        if watching and residual <= self.tolerance.ceiling and stopping.accepts(self.x):
            return self._converged()
        latest = self.history[-1], self.gradient
        message = self.diagnosis.maxiter(
            self.x, residual, maxiter, self.method.step is None, latest
        )
        return self._record(Status.MAXITER, message, residual)

    def _sprint(self, steps: int) -> bool:
        """Record the steps that the run can take at once, if there are any."""
        k, alarm = len(self.history) - 1, self.tolerance.ceiling
        if alarm:
            steps = min(steps, self.stopping.leash(k))
        stretch = self.run.sprint(self.gradient, steps, alarm)
        if stretch is None:
            return False
        if alarm:  # the last iterate is judged in full
            self.stopping.witness(k + 1, stretch.points, stretch.residuals[:-1].tolist())
        if self.path is not None:
            self.path.append(stretch.points.ravel())
        self.previous = stretch.points[-2] if len(stretch.points) > 1 else self.x
        self.x, self.gradient, self.gradient_at = self.run.x, stretch.gradient, self.run.x
        self.history += stretch.values.tolist()
        self.objective.remember(self.x, self.history[-1], self.gradient)
        return True

    def _stand_still(self) -> None:
        """With tol=0 a run takes all its steps, even once they have length 0."""
        self.history.append(self.history[-1])
        if self.path is not None:
            self.path.append(self.x)

    def _retreat(self) -> None:
        """Take back the last step, if it led to a point where H is no metric."""
        try:
            self.task.geometry.validate(self.x)
        except GeomirrorError:
            if self.previous is not self.x:
                self.x = self.previous
                self.history.pop()

    def _residual(self) -> float:
        x = self.x
        gradient = self.gradient if self.gradient_at is x else self.objective.gradient(x)
        return self.task.residual(x, gradient)

    def _is_as_near_as_it_gets(self) -> bool:
        """Whether a run broke down only in going on toward an infimum, its residual being small."""
        small = self._residual() <= self.tolerance.ceiling > 0
        return small and self.stopping.accepts(self.x, stalled=True)

    def _is_suspect(self) -> bool:
        """Whether the last step of a search gained something other than its gradients say."""
        if self.method.step is not None or self.gradient_at is not self.x or len(self.history) < 2:
            return False
        task, (before, after) = self.task, self.history[-2:]
        expected = task.slope(self.previous, (self.previous_gradient + self.gradient) / 2, self.x)
        rounding = 1e3 * EPS * (abs(self.history[0]) + dot(np.abs(self.gradient), np.abs(self.x)))
        return abs(after - before - expected) > abs(expected) / 10 + rounding

    def _converged(self) -> Result:
        residual = self._residual()
        if self._is_suspect() and (fault := self.objective.audit(self.x)):
            return self._record(Status.STEP_FAILED, f"the gradient vanishes, but {fault}", residual)
        message = self.tolerance.verdict(residual, len(self.history) - 1)
        return self._record(Status.CONVERGED, message, residual)

    def _intermediate(self) -> Result:
        return Result(
            x=self.task.space.layout.restore(self.x.copy()),
            fun=self.history[-1],
            nit=len(self.history) - 1,
            nfev=self.objective.nfev,
            njev=self.objective.njev,
            nmev=self.task.geometry.evaluations(),
        )

    def _record(self, status: Status, message: str, residual: float) -> Result:
        return Result(
            message=message if self.method.backtracks else message.replace(OR_BACKTRACK, ""),
            success=status is Status.CONVERGED,
            status=status,
            method=repr(self.method),
            **self._intermediate(),
            residual=residual,
            history=np.array(self.history),
            path=None if self.path is None else self._laid_out(self.path),
        )

    def _laid_out(self, path: list[Array]) -> Any:
        """The iterates, from pieces that each hold one, or those of a sprint end to end."""
        rows = np.concatenate(path).reshape(-1, self.x.size)
        return self.task.space.layout.restore(rows[: len(self.history)])


def _require_path_fits(maxiter: int, x: Array) -> None:
    size = (maxiter + 1) * x.nbytes
    if size > MAX_PATH_BYTES:
        raise LimitError(
            f"keep_path=True with maxiter={maxiter:,} could keep {size / 2**30:,.1f} GiB of "
            f"iterates; the limit is {MAX_PATH_BYTES // 2**30} GiB. Lower maxiter, or keep what "
            "you need in a callback."
        )
