"""The metric that a map induces."""

from functools import partial
from typing import Any

import numpy as np

from geomirror.arrays import Function, function, name_of, show
from geomirror.calculus.derivatives import Derivative
from geomirror.domains import REALS, Domain
from geomirror.domains.base import locate
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.linalg.matrices import require_dense_fits
from geomirror.metrics.base import BuiltIn, Metric, as_metric, geometry_of
from geomirror.metrics.geometry import Geometry, MatrixGeometry
from geomirror.native import tracing
from geomirror.points import Layout


class PullbackMetric(BuiltIn):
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
        self._jacobians: dict[Layout, Derivative] = {}

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout not in self._jacobians:
            mapping, remedy = space.layout.wrap(self.mapping), "write it with autograd.numpy"
            self._jacobians[space.layout] = Derivative(mapping, space, "mapping", remedy)
        return MatrixGeometry(self, space, partial(self._pull, self._jacobians[space.layout]))

    def _pull(self, jacobian: Derivative, w: Any) -> Any:
        require_dense_fits(w.size)
        if isinstance(w, tracing.Terms):
            image = np.asanyarray(jacobian.function(w.copy())).view(tracing.Terms)
            J = tracing.jacobian(image, w)
            if self.base is None:
                return J.T @ J
            return J.T @ self._base_at(np.zeros(image.shape))[0].formula(image.ravel()) @ J
        image, J = jacobian(w)
        J = J.reshape(-1, w.size)
        if self.base is None:
            return J.T @ J
        base, y = self._base_at(image)
        if not base.space.contains(y):
            raise MetricError(
                f"mapping takes w = {show(w)} to {show(image)}, outside {base.space}, "
                "where base lives. Pass the part that it maps inside as domain=."
            )
        return np.array([base.apply(y, column) for column in J.T]) @ J

    def _base_at(self, image: Any) -> tuple[Geometry, Any]:
        assert self.base is not None
        space, y = locate(self.base.domain, np.atleast_1d(image), "the value of mapping")
        return geometry_of(self.base, space), y

    def __repr__(self) -> str:
        return self._describe(name_of(self.mapping), *([repr(self.base)] if self.base else []))
