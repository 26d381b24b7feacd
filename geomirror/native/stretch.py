"""What native code hands back after several steps."""

from typing import NamedTuple

from geomirror.arrays import Array


class Stretch(NamedTuple):
    """Several iterates, the objective and the residual at each, and the gradient at the last."""

    points: Array
    values: Array
    residuals: Array
    gradient: Array
