"""Nonsmooth terms that go through the mirror step."""

import numpy as np

from geomirror.arrays import finite_floats, show
from geomirror.errors import ArgumentError
from geomirror.points import Point, layout_of


class L1:
    """The penalty Σ weightᵢ|xᵢ|, for `minimize` and `Stepper`.

    It works with `Euclidean`, `Entropy` and `Burg`, and the methods that use a mirror.

    Parameters
    ----------
    weight
        A number, or one for each coordinate or each array of a tree; none may be negative.

    Examples
    --------
    >>> import geomirror as gm
    >>> fun = lambda w: (w[0] - 3) ** 2 / 2 + (w[1] - 0.5) ** 2 / 2
    >>> gm.minimize(fun, [1, 1], gm.Euclidean(), penalty=gm.L1(1)).x.round(5)
    array([2., 0.])
    """

    def __init__(self, weight: Point) -> None:
        layout = layout_of(weight, "weight")
        entries = finite_floats(layout.read(weight, "weight"), "weight")
        self.weight = layout.restore(entries)
        if entries.min() < 0:
            raise ArgumentError(f"weight is {show(self.weight)}; no entry may be negative.")

    def __call__(self, x: Point) -> float:
        layout = layout_of(x, "x")
        weight = layout.broadcast(self.weight, "the penalty's weight")
        return float(np.sum(weight * np.abs(layout.read(x, "x"))))

    def __repr__(self) -> str:
        return f"L1({show(self.weight)})"
