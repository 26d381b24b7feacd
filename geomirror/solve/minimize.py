"""The main entry point."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geomirror.arrays import Array, Function, count, function, number
from geomirror.calculus.objective import Jac
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.base import Method, as_method
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.quasi_newton import QuasiNewton
from geomirror.methods.task import Task
from geomirror.methods.trust_region import TrustRegion
from geomirror.metrics.base import Metric
from geomirror.metrics.geometry import Geometry
from geomirror.penalties import L1
from geomirror.points import Point
from geomirror.solve.jit import Jit
from geomirror.solve.loop import Loop
from geomirror.solve.posing import pose
from geomirror.solve.result import Result


def minimize(
    fun: Function,
    x0: Point,
    metric: Metric,
    method: Method | None = None,
    *,
    jac: Jac = None,
    args: Any = (),
    penalty: L1 | None = None,
    maxiter: int = 1000,
    tol: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    keep_path: bool = False,
    progress: bool | None = None,
    jit: bool = False,
) -> Result:
    """Minimize `fun` over the metric's domain, along a discretization of ẇ = −H(w)⁻¹∇F(w).

    Parameters
    ----------
    fun
        The objective, `fun(w, *args)`.
    x0
        Where to start.
    metric
        The geometry, which carries the domain.
    method
        None picks the best that the metric allows. That is `QuasiNewton()`, or `TrustRegion()`
        where H comes from a Jacobian, as in `PullbackMetric`.
    jac
        The gradient `jac(w, *args)`; True if `fun` returns the value and the gradient; or None
        to differentiate `fun`.
    args
        Further arguments of `fun` and `jac`.
    penalty
        `L1(weight)`, which is added to `fun` in the result, its history and the residual.
    maxiter, tol
        The run ends after `maxiter` steps, or once the domain's residual, which does not depend
        on the metric, is at most `tol`. None asks for 1e-5 of the residual at the start or
        nearby, and no more than 1e-6 unless rounding forbids that, so it suits any units. With
        `tol=0` the run takes exactly `maxiter` steps.
    callback
        Called after each step with a `Result` that has `x`, `fun`, `nit`, and the counts.
        Raising `StopIteration` ends the run.
    keep_path
        Whether to keep every iterate.
    progress
        Whether to show a bar. None shows one after two seconds on a terminal.
    jit
        Whether to trace the objective and the metric and run them as native code, which needs
        the `jit` extra and pays in low dimensions. What cannot be traced runs in NumPy.

    Returns
    -------
    Result
        A run that goes wrong midway returns its last good iterate, with `success=False` and the
        cause. Ctrl-C propagates, with the run so far as the `result` of the exception.

    Raises
    ------
    GeomirrorError
        For bad input, before the first step.

    Examples
    --------
    >>> import geomirror as gm
    >>> result = gm.minimize(lambda w: (w[0] - 1) ** 2 + w[1] ** 2, [3, 1], gm.Paraboloid())
    >>> result.success, abs(result.x.round(5))
    (True, array([1., 0.]))
    """
    method = None if method is None else as_method(method)
    maxiter = count(maxiter, "maxiter")
    tol = None if tol is None else number(tol, "tol", at_least=0)
    if callback is not None:
        function(callback, "callback")
    with np.errstate(all="ignore"):  # overflow is detected and reported, not warned about
        objective, geometry, start = pose(fun, x0, metric, jac, args)
        task = Task(geometry, start, objective, penalty=penalty)
        method = method or default_method(geometry, start)
        return run(task, method, Options(maxiter, tol, callback, keep_path, progress, jit))


class Options(NamedTuple):
    """The arguments of `minimize` that say how to run."""

    maxiter: int
    tol: float | None
    callback: Callable[[Result], Any] | None
    keep_path: bool
    progress: bool | None
    jit: bool


def run(task: Task, method: Method, options: Options, *, quiet: bool = False) -> Result:
    """Run a method on a task, natively if that is asked for and gives the functions' own values."""
    maxiter, tol, callback, keep_path, progress, jit = options
    objective = task.objective
    assert objective is not None
    answer = lambda result: task.space.layout.read(result.x, "x").copy()
    if jit:
        native = Jit(objective, task.geometry, task.x0)
        if not quiet:
            native.report()
        fast = task.with_code(native.geometry, native.objective)
        loop = Loop(fast, method, tol, keep_path)
        result = loop.finish(maxiter, callback and native.guard(callback), progress)
        if native.recheck(answer(result)):
            return result
    result = Loop(task, method, tol, keep_path).finish(maxiter, callback, progress)
    if not objective.confirm(answer(result)):  # autograd led it astray, and has been replaced
        result = Loop(task, method, tol, keep_path).finish(maxiter, callback, progress)
    result.nfev, result.njev = objective.nfev, objective.njev
    return result


def default_method(geometry: Geometry, x0: Array) -> Method:
    """The best method that the metric allows, as benchmarks/default_method.py measures it."""
    match geometry.strength():
        case "model":
            return TrustRegion()
        case "mirror":
            return AcceleratedMirrorDescent(r=5, restart="gradient")
    return QuasiNewton() if geometry.spans(x0) else NaturalGradient()
