"""The methods, for people who own the loop."""

import numpy as np

from geomirror.arrays import all_finite, show
from geomirror.calculus.backend import Era
from geomirror.calculus.objective import read_gradient
from geomirror.errors import OR_BACKTRACK, ObjectiveError, StepError
from geomirror.methods.base import Method, as_method
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, as_metric, enter
from geomirror.penalties import L1
from geomirror.points import Point


class Stepper:
    """Take the gradient at `x`, pass it to `update`, and read the answer from `iterate`.

    There is no objective, so settings that need its values, such as backtracking, are refused.

    Parameters
    ----------
    metric
        The geometry, which carries the domain.
    method
        A method with a fixed step.
    x0
        Where to start.
    penalty
        `L1(weight)`, which each step takes into account.

    Examples
    --------
    >>> import geomirror as gm
    >>> stepper = gm.Stepper(gm.Entropy(gm.Simplex()), gm.MirrorDescent(1.0), [0.5, 0.5])
    >>> stepper.update([np.log(3), 0.0])
    array([0.25, 0.75])
    """

    def __init__(
        self, metric: Metric, method: Method, x0: Point, *, penalty: L1 | None = None
    ) -> None:
        self.metric = as_metric(metric)
        self.method = as_method(method)
        self.nit = 0
        with np.errstate(all="ignore"):
            task = Task(*enter(self.metric, x0), penalty=penalty)
            self._run, self._space = self.method.__start__(task), task.space

    @property
    def x(self) -> Point:
        """Where to take the next gradient."""
        return self._space.layout.restore(self._run.x.copy())

    @property
    def iterate(self) -> Point:
        """The present answer. It differs from `x` only for `Midpoint` and accelerated methods."""
        return self._space.layout.restore(self._run.iterate.copy())

    def update(self, gradient: Point) -> Point:
        """Take one step with the gradient at `x`, and return the new `x`.

        A step that cannot be taken raises a `GeomirrorError` and leaves the stepper as it was.
        """
        g = read_gradient(gradient, self._space)
        if not all_finite(g):
            raise ObjectiveError(f"the gradient {show(g)} is not finite; skip it, or mend it.")
        Era.advance()
        try:
            with np.errstate(all="ignore"):
                self._run.update(g)
        except StepError as error:
            error.args = (str(error).replace(OR_BACKTRACK, ""),)
            raise
        self.nit += 1
        return self.x

    def __repr__(self) -> str:
        return f"Stepper({self.metric}, {self.method}, x={show(self.x)}, nit={self.nit})"
