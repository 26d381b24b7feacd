"""From what a user passes in to an objective and a start."""

from typing import Any

from geomirror.arrays import Array, Function, floats, function
from geomirror.metrics.base import Metric
from geomirror.numerics import shapes
from geomirror.numerics.objective import Jac, Objective


def pose(
    fun: Function, x0: Any, metric: Metric, jac: Jac, args: Any = ()
) -> tuple[Objective, Array]:
    """The objective and the start, whichever shape that was given in."""
    start, given = metric._admit(x0), floats(x0).shape
    args = args if isinstance(args, tuple) else (args,)
    fun = function(fun, "fun")
    if given != start.shape:
        if 1 < start.size <= 1000 and not metric._closed_form:
            shapes.require_either_shape(metric._formula, start, given)
        if shapes.wanted_shape(lambda w: fun(w, *args), start, given) != start.shape:
            fun = shapes.reshaping(fun, given)
            jac = shapes.reshaping(jac, given) if callable(jac) else jac
    return Objective(fun, jac, metric.domain, args), start
