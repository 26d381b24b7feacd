"""What native code hands back after several steps."""

from typing import NamedTuple

from geomirror.arrays import Array


class Stretch(NamedTuple):
    """Several iterates, the objective at each, and its gradient at the last."""

    points: Array
    values: Array
    gradient: Array
