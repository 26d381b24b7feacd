"""The metric that a map induces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.errors import MetricError
from geomirror.metrics.base import Metric, as_metric
from geomirror.numerics import tracing
from geomirror.numerics.derivatives import Derivative
from geomirror.numerics.matrices import require_dense_fits


class PullbackMetric(Metric):
    """H(w) = JᵀG(φ(w))J, where J is the Jacobian of φ: an embedded surface, or a change of chart.

    Parameters
    ----------
    mapping
        φ, whose Jacobian must have full column rank.
    base
        G, the metric of the space that φ maps into; Euclidean by default.

    Examples
    --------
    >>> import autograd.numpy as np
    >>> polar = PullbackMetric(lambda w: w[0] * np.array([np.cos(w[1]), np.sin(w[1])]))
    >>> polar.matrix([2.0, 0.0])
    array([[1., 0.],
           [0., 4.]])
    """

    def __init__(
        self, mapping: Function, base: Metric | None = None, *, domain: Domain = REALS
    ) -> None:
        super().__init__(domain)
        self.mapping = function(mapping, "mapping")
        self.base = None if base is None else as_metric(base)
        self._jacobian = Derivative(mapping, self.domain, "mapping", "write it with autograd.numpy")

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        require_dense_fits(w.size)
        image, J = self._jacobian(w)
        image, J = np.atleast_1d(image), J.reshape(-1, w.size)
        if self.base is None:
            return J.T @ J
        if not self.base.domain.contains(image):
            raise MetricError(
                f"mapping takes w = {show(w)} to {show(image)}, outside {self.base.domain}, "
                "where base lives. Pass the part that it maps inside as domain=."
            )
        images = [self.base.apply(image, column.reshape(image.shape)).ravel() for column in J.T]
        return np.array(images) @ J

    def _formula(self, w: Any) -> Any:
        if not isinstance(w, tracing.Terms):
            return self.matrix(w)
        image = np.asanyarray(self.mapping(w.copy())).view(tracing.Terms)
        J = tracing.jacobian(image, w)
        return J.T @ J if self.base is None else J.T @ self.base._formula(np.atleast_1d(image)) @ J

    def __repr__(self) -> str:
        return self._describe(name_of(self.mapping), *([repr(self.base)] if self.base else []))
