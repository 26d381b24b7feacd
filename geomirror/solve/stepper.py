"""The methods, for people who own the loop."""

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, all_finite, show
from geomirror.errors import ObjectiveError
from geomirror.methods.base import Method, as_method
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, as_metric
from geomirror.numerics.objective import read_gradient
from geomirror.penalties import L1


class Stepper:
    """Take the gradient at `x`, pass it to `update`, and read the answer from `iterate`.

    There is no objective, so settings that need its values, such as backtracking, are refused.

    Examples
    --------
    >>> import geomirror as gm
    >>> stepper = gm.Stepper(gm.Entropy(gm.Simplex()), gm.MirrorDescent(1.0), [0.5, 0.5])
    >>> stepper.update([np.log(3), 0.0])
    array([0.25, 0.75])
    """

    def __init__(
        self, metric: Metric, method: Method, x0: ArrayLike, *, penalty: L1 | None = None
    ) -> None:
        self.metric = as_metric(metric)
        self.method = as_method(method)
        self.nit = 0
        with np.errstate(all="ignore"):
            self._run = self.method._start(
                Task(self.metric, self.metric._admit(x0), penalty=penalty)
            )

    @property
    def x(self) -> Array:
        """Where to take the next gradient."""
        return self._run.x.copy()

    @property
    def iterate(self) -> Array:
        """The present answer. It differs from `x` only for the accelerated methods."""
        return self._run.iterate.copy()

    def update(self, gradient: ArrayLike) -> Array:
        """Take one step with the gradient at `x`, and return the new `x`.

        A step that cannot be taken raises a `GeomirrorError` and leaves the stepper as it was.
        """
        g = read_gradient(gradient, self._run.x, self.metric.domain)
        if not all_finite(g):
            raise ObjectiveError(f"the gradient {show(g)} is not finite; skip it, or mend it.")
        with np.errstate(all="ignore"):
            self._run.update(g)
        self.nit += 1
        return self.x

    def __repr__(self) -> str:
        return f"Stepper({self.metric}, {self.method}, x={show(self._run.x)}, nit={self.nit})"
