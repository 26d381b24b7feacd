"""geomirror as a `method=` of `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from geomirror.arrays import Array, Function, all_finite
from geomirror.errors import DomainError, warn
from geomirror.methods.base import Method, as_method
from geomirror.metrics.base import Metric, as_metric, enter
from geomirror.metrics.catalogue import Euclidean
from geomirror.solve.minimize import minimize
from geomirror.solve.result import Result
from geomirror.solve.scipy_constraints import constrained

OPTIONS = ("maxiter", "tol", "keep_path", "progress", "jit", "disp")


def scipy_method(metric: Metric, method: Method | None = None) -> Callable[..., Result]:
    """A `method=` for `scipy.optimize.minimize`.

    `options` may hold `maxiter`, `keep_path`, `progress`, `jit` and `disp`; others are ignored
    with a warning. Every metric honours equal bounds and the equalities of a `LinearConstraint`.
    Other bounds and linear inequalities are honoured if the metric's domain lies within them, or
    if the metric is `Euclidean` or `LogBarrier` on `Reals`, `Orthant` or a `Box`. A start that
    breaks them is moved inside. Nonlinear constraints are refused.

    Parameters
    ----------
    metric
        The geometry, which carries the domain.
    method
        As for `minimize`.

    Examples
    --------
    >>> import geomirror as gm
    >>> from scipy import optimize
    >>> method = gm.scipy_method(gm.Paraboloid())
    >>> optimize.minimize(lambda w: (w - 1) @ (w - 1), [3, 0], method=method).x.round(5)
    array([1., 1.])
    """
    return partial(_minimize, as_metric(metric), None if method is None else as_method(method))


def _minimize(
    metric: Metric,
    method: Method | None,
    fun: Function,
    x0: Array,
    args: tuple[Any, ...] = (),
    *,
    jac: Function | bool | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    **options: Any,
) -> Result:
    for name in sorted(options.keys() - set(OPTIONS)):
        if options.pop(name) is not None:
            warn(f"the option {name!r} is ignored; there are {', '.join(OPTIONS)}.")
    if hess is not None or hessp is not None:
        warn("hess and hessp are not used; to follow the Hessian, pass it to TensorMetric.")
    metric = constrained(metric, x0, bounds, constraints)
    if bounds is not None or constraints:
        x0 = _feasible_start(metric, x0)
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True, which cannot be traced
        fun, jac = fun.fun, True  # type: ignore[attr-defined]
    display = options.pop("disp", False)
    given = {name: value for name, value in options.items() if value is not None}
    result = minimize(
        fun, x0, metric, method, jac=jac, args=args, callback=_adapt(callback), **given
    )
    if display:
        print(result)
    return result


def _feasible_start(metric: Metric, x0: Array) -> Array:
    """`x0` if a run can start there, or else a point nearby from which it can."""
    if not all_finite(x0):
        return x0  # for `minimize` to refuse
    try:
        geometry, start = enter(metric, x0)
        if not geometry.space.interior(start):
            with np.errstate(all="ignore"):
                geometry.validate(start)
    except DomainError:
        domain = metric.domain
        return domain.project(x0) if isinstance(metric, Euclidean) else domain.inside(x0)
    return x0


def _adapt(callback: Function | None) -> Function | None:
    """SciPy passes the result to a parameter named `intermediate_result`, and otherwise x."""
    if callback is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in, such as print
        wants_result = False
    return lambda result: (
        callback(intermediate_result=result) if wants_result else callback(result.x)
    )
