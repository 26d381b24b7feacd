"""The loop: gradients in, steps out, and a record of both."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from geomirror.arrays import Array, all_finite, show
from geomirror.errors import LimitError, MetricError, Status, StepError
from geomirror.methods.backtracking import NoProgressError
from geomirror.methods.base import Method
from geomirror.methods.task import Task
from geomirror.solve.progress import shown
from geomirror.solve.result import Result
from geomirror.solve.stopping import Stopping

MAX_PATH_BYTES = 4 * 2**30
# Ctrl-C and a stall are noticed only between sprints.
LONGEST_SPRINT = 200


class Loop:
    """One run of a method, from the checks on its start to its `Result`."""

    def __init__(self, task: Task, method: Method, tol: float, keep_path: bool) -> None:
        assert task.objective is not None
        self.objective = objective = task.objective
        self.task = task
        self.method = method
        self.run = method._start(task)
        objective.check(task.x0)
        self.stopping = Stopping(task, objective, tol)
        self.x = task.x0
        self.history = [task.value(task.x0)]
        self.path = [task.x0] if keep_path else None
        self.gradient = objective.gradient(self.run.x)
        self.gradient_at = self.run.x

    def finish(
        self, maxiter: int, callback: Callable[[Result], Any] | None, progress: bool | None
    ) -> Result:
        """Step until the run is over."""
        if self.path is not None:
            _require_path_fits(maxiter, self.x)
        try:
            return self._iterate(maxiter, callback, progress)
        except NoProgressError as error:
            residual = self._residual()
            if residual <= self.stopping.tol:
                return self._converged()
            message = self.stopping.explain_stall(error, self.x, residual)
            return self.result(error.status, message)
        except StepError as error:
            fault = self.objective.audit(self.x) if self.method.step is None else ""
            return self.result(error.status, f"{error} {fault}".strip())
        except MetricError as error:
            return self.result(Status.BAD_METRIC, str(error))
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
                "Shorten the step, or use backtracking (step=None); if the objective is defined "
                "only on part of the space, pass that part as the metric's domain.",
                Status.NOT_FINITE,
            )
        if self.path is not None:
            self.path.append(run.iterate)
        self.x, self.gradient, self.gradient_at = run.iterate, gradient, run.x
        self.history.append(value)

    def result(self, status: Status, message: str) -> Result:
        """The run as it stands."""
        return self._record(status, message, self._residual())

    def _iterate(
        self, maxiter: int, callback: Callable[[Result], Any] | None, progress: bool | None
    ) -> Result:
        stopping = self.stopping
        for k in shown(range(maxiter), maxiter, "step", progress):
            if k < len(self.history) - 1:  # a sprint has taken this step
                continue
            if stopping.tol and stopping.converged(self.run, self.gradient, self.history):
                return self._converged()
            if callback is None and self._sprint(min(maxiter - k, LONGEST_SPRINT)):
                continue
            try:
                self.step()
            except NoProgressError:
                if stopping.tol or self.objective.audit(self.x):
                    raise
                self._stand_still()
            if callback is not None:
                try:
                    callback(self._intermediate())
                except StopIteration:
                    return self.result(Status.STOPPED, "the callback raised StopIteration.")
        residual = self._residual()
        if stopping.tol and residual <= stopping.tol:
            return self._converged()
        searching = self.method.step is None
        message = stopping.explain_maxiter(self.x, residual, maxiter, searching)
        return self._record(Status.MAXITER, message, residual)

    def _sprint(self, steps: int) -> bool:
        """Record the steps that the run can take at once, if there are any."""
        stretch = self.run.sprint(self.gradient, steps, self.stopping.tol)
        if stretch is None:
            return False
        if self.path is not None:
            self.path.extend(stretch.points)
        self.x, self.gradient, self.gradient_at = self.run.x, stretch.gradient, self.run.x
        self.history += stretch.values.tolist()
        return True

    def _stand_still(self) -> None:
        """With tol=0 a run takes all its steps, even once they have length 0."""
        self.history.append(self.history[-1])
        if self.path is not None:
            self.path.append(self.x)

    def _residual(self) -> float:
        if self.gradient_at is self.x:
            return self.task.residual(self.x, self.gradient)
        return self.stopping.residual(self.x)

    def _converged(self) -> Result:
        residual = self._residual()
        message = f"converged: the residual {residual:.3g} is within tol = {self.stopping.tol:.3g}."
        return self._record(Status.CONVERGED, message, residual)

    def _intermediate(self) -> Result:
        return Result(
            x=self.x.copy(),
            fun=self.history[-1],
            nit=len(self.history) - 1,
            nfev=self.objective.nfev,
            njev=self.objective.njev,
        )

    def _record(self, status: Status, message: str, residual: float) -> Result:
        return Result(
            message=message,
            success=status is Status.CONVERGED,
            status=status,
            method=repr(self.method),
            **self._intermediate(),
            residual=residual,
            history=np.array(self.history),
            path=None if self.path is None else np.array(self.path[: len(self.history)]),
        )


def _require_path_fits(maxiter: int, x: Array) -> None:
    size = (maxiter + 1) * x.nbytes
    if size > MAX_PATH_BYTES:
        raise LimitError(
            f"keep_path=True with maxiter={maxiter:,} could keep {size / 2**30:,.1f} GiB of "
            f"iterates; the limit is {MAX_PATH_BYTES // 2**30} GiB. Lower maxiter, or keep what "
            "you need in a callback."
        )
