"""From what a user passes in to an objective, a geometry and a start."""

from typing import Any

from geomirror.arrays import Array, Function, function
from geomirror.calculus import shapes
from geomirror.calculus.objective import Jac, Objective
from geomirror.metrics.base import Metric, enter
from geomirror.metrics.geometry import Geometry
from geomirror.points import Leaf, Point, layout_of
from geomirror.tensors import adapted


def pose(
    fun: Function, x0: Point, metric: Metric, jac: Jac, args: Any = ()
) -> tuple[Objective, Geometry, Array]:
    """The problem on vectors, whichever shape its start was given in."""
    geometry, start = enter(metric, x0)
    args = args if isinstance(args, tuple) else (args,)
    fun = function(fun, "fun")
    if not jac:
        fun = adapted(fun, x0)
    if geometry.space.layout == Leaf(start.shape):
        given = layout_of(x0)
        if isinstance(given, Leaf) and given.shape != start.shape:
            geometry.require_either_shape(start, given.shape)
            if shapes.wanted_shape(lambda w: fun(w, *args), start, given.shape) != start.shape:
                fun = shapes.reshaping(fun, given.shape)
                jac = shapes.reshaping(jac, given.shape) if callable(jac) else jac
    return Objective(fun, jac, geometry.space, args), geometry, start
