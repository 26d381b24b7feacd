"""geomirror as a `method=` of `scipy.optimize.minimize`."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from geomirror.arrays import Array, Function, floats, show
from geomirror.domains import REALS, Box
from geomirror.domains.base import locate
from geomirror.errors import ArgumentError, warn
from geomirror.methods.base import Method, as_method
from geomirror.metrics.base import Metric, as_metric
from geomirror.metrics.catalogue import Euclidean
from geomirror.solve.minimize import minimize
from geomirror.solve.result import Result

OPTIONS = ("maxiter", "tol", "keep_path", "progress", "jit", "disp")


def scipy_method(metric: Metric, method: Method | None = None) -> Callable[..., Result]:
    """A `method=` for `scipy.optimize.minimize`.

    `options` may hold `maxiter`, `keep_path`, `progress`, `jit` and `disp`. Bounds are honoured
    if the metric's domain lies within them, or if the metric is `Euclidean()`. Other bounds, and
    all constraints, are refused: the domain belongs to the metric.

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
    if constraints:
        raise ArgumentError(
            "constraints cannot be honoured. Give the feasible set as the metric's domain, such "
            "as Entropy(Simplex())."
        )
    for name in options.keys() - set(OPTIONS):
        raise ArgumentError(f"the option {name!r} is unknown; there are {', '.join(OPTIONS)}.")
    if hess is not None or hessp is not None:
        warn("hess and hessp are not used; to follow the Hessian, pass it to TensorMetric.")
    if bounds is not None:
        metric = _within(metric, *_read_bounds(bounds, len(x0)))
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


def _read_bounds(bounds: Any, size: int) -> tuple[Array, Array]:
    if not isinstance(bounds, Bounds):
        if np.array(bounds := list(bounds), dtype=object).shape[1:] != (2,):
            raise ArgumentError(
                f"bounds is {bounds!r:.80}; it must list one (low, high) a coordinate."
            )
        pairs = [(-math.inf if a is None else a, math.inf if b is None else b) for a, b in bounds]
        bounds = Bounds(*floats(pairs, "bounds").reshape(-1, 2).T)
    if np.size(bounds.lb) not in (1, size):
        raise ArgumentError(f"bounds has {np.size(bounds.lb)} pairs, but x0 has {size} entries.")
    return np.broadcast_to(bounds.lb, size), np.broadcast_to(bounds.ub, size)


def _within(metric: Metric, lower: Array, upper: Array) -> Metric:
    low, high = locate(metric.domain, lower)[0].extent()
    if np.all(lower <= low) and np.all(high <= upper):
        return metric
    if isinstance(metric, Euclidean) and metric.domain == REALS:
        return Euclidean(Box(lower, upper))
    raise ArgumentError(
        f"the bounds {show(lower)} and {show(upper)} cannot be honoured, because {metric} lives "
        f"on {metric.domain}. Give the metric that domain, as in Euclidean(Box(lower, upper))."
    )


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
