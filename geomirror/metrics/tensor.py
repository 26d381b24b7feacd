"""A metric given as a function that returns the matrix."""

from geomirror.arrays import Function, function, name_of
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.from_matrix import MatrixGeometry
from geomirror.metrics.geometry import Geometry


class TensorMetric(BuiltIn):
    """H(w) = tensor(w), any symmetric positive definite matrix, dense or `scipy.sparse`.

    Parameters
    ----------
    tensor
        A function of w. The matrix that it returns acts on the flattened point.
    domain
        Where the metric lives.

    Examples
    --------
    >>> import numpy as np
    >>> metric = TensorMetric(lambda w: np.eye(2) + np.outer(w, w))
    >>> metric.apply([1, 2], [1, 0])
    array([2., 2.])
    """

    def __init__(self, tensor: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.tensor = function(tensor, "tensor")

    def __geometry__(self, space: Space) -> Geometry:
        return MatrixGeometry(self, space, space.layout.wrap(self.tensor))

    def __repr__(self) -> str:
        return self._describe(name_of(self.tensor))
