"""A metric given as a function that returns the matrix."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, floats, function, name_of
from geomirror.domains import REALS, Domain
from geomirror.metrics.base import Metric
from geomirror.numerics.matrices import call_large


class TensorMetric(Metric):
    """H(w) = tensor(w), any symmetric positive definite matrix, dense or `scipy.sparse`.

    Examples
    --------
    >>> metric = TensorMetric(lambda w: np.eye(2) + np.outer(w, w))
    >>> metric.apply([1, 2], [1, 0])
    array([2., 2.])
    """

    def __init__(self, tensor: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.tensor = function(tensor, "tensor")

    def matrix(self, w: ArrayLike) -> Array:
        return self._dense(np.atleast_1d(floats(w)))

    def _tensor(self, w: Array) -> Any:
        return self.tensor(w) if w.size < 1000 else call_large(self.tensor, w)

    def __repr__(self) -> str:
        return self._describe(name_of(self.tensor))
