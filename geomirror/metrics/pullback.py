"""The metric that a map induces."""

from typing import Any

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, Function, function, name_of, show
from geomirror.calculus.jacobian import Jacobian
from geomirror.domains import REALS, Domain
from geomirror.domains.base import locate
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.linalg.factor import factor_form
from geomirror.linalg.forms import Form, MatrixForm, ProductsForm
from geomirror.metrics.base import BuiltIn, Metric, as_metric, geometry_of
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.gram import GramGeometry
from geomirror.native import tracing
from geomirror.points import Layout

# If J has more rows and more columns than this, only its products are used.
MAX_FACTORED = 2000


class PullbackMetric(BuiltIn):
    """H(w) = JᵀG(φ(w))J, where J is the Jacobian of φ: an embedded surface, or a change of chart.

    With residuals or a network's outputs for φ it is the Gauss–Newton matrix. If φ has m values and
    there are more than m parameters, H is singular, and `Damped` solves with it in O(m²d).

    Parameters
    ----------
    mapping
        φ, whose value is an array or a tree.
    base
        G, the metric of the space that φ maps into; Euclidean by default.
    domain
        Where the metric lives.
    jac
        J(w), dense or sparse, with one row for each value of φ. None differentiates φ.

    Examples
    --------
    >>> import autograd.numpy as np
    >>> polar = PullbackMetric(lambda w: w[0] * np.array([np.cos(w[1]), np.sin(w[1])]))
    >>> polar.matrix([2.0, 0.0])
    array([[1., 0.],
           [0., 4.]])
    """

    def __init__(
        self,
        mapping: Function,
        base: Metric | None = None,
        *,
        domain: Domain = REALS,
        jac: Function | None = None,
    ) -> None:
        super().__init__(domain)
        self.mapping = function(mapping, "mapping")
        self.base = None if base is None else as_metric(base)
        self._jac = None if jac is None else function(jac, "jac")
        self._jacobians: dict[Layout, Jacobian] = {}

    def __geometry__(self, space: Space) -> Geometry:
        if space.layout not in self._jacobians:
            self._jacobians[space.layout] = Jacobian(self.mapping, self._jac, space, "mapping")
        return PullbackGeometry(self, space, self._jacobians[space.layout])

    def __repr__(self) -> str:
        return self._describe(name_of(self.mapping), *([repr(self.base)] if self.base else []))


class PullbackGeometry(GramGeometry):
    def __init__(self, metric: PullbackMetric, space: Space, jacobian: Jacobian) -> None:
        super().__init__(metric, space)
        self.jacobian = jacobian
        self.base: Metric | None = metric.base

    def is_tall(self, w: Array) -> bool:
        return w.size <= min(self.jacobian.layout(w).size, MAX_FACTORED)

    def factored(self, w: Array) -> Form:
        if min(self.jacobian.layout(w).size, w.size) > MAX_FACTORED:
            return self._by_products(w)
        J = self.jacobian.matrix(w)
        J = self.space.symmetrized((J.toarray() if sparse.issparse(J) else J).T).T
        if self.base is None:
            return factor_form(self.space, w, J)
        G = self._base_form(w)
        if len(J) < w.size:
            return factor_form(self.space, w, G.rooted(J))
        return MatrixForm(self.space, w, np.array([G.apply(column) for column in J.T]) @ J)

    def _by_products(self, w: Array) -> Form:
        push, pull = self.jacobian.products(w)
        weigh = (lambda u: u) if self.base is None else self._base_form(w).apply
        return ProductsForm(
            self.space, w, lambda _, v: self.space.symmetrized(pull(weigh(push(v))))
        )

    def _base_form(self, w: Array) -> Form:
        image = self.jacobian.layout(w).restore(self.jacobian.value(w))
        base, y = self._base_at(image)
        if not base.space.contains(y := base.space.tidy(y)):  # float32 meets equalities roughly
            raise MetricError(
                f"mapping takes w = {show(w)} to {show(image)}, outside {base.space}, "
                "where base lives. Pass the part that it maps inside as domain=."
            )
        return base.form(y)

    def _base_at(self, image: Any) -> tuple[Geometry, Array]:
        assert self.base is not None
        image = np.atleast_1d(image) if isinstance(image, np.ndarray) else image
        space, y = locate(self.base.domain, image, "the value of mapping")
        return geometry_of(self.base, space), y

    def symbolic(self, w: Any) -> Any:
        if not isinstance(w, tracing.Terms):
            return super().symbolic(w)
        image = self.jacobian.traced(w).view(tracing.Terms)
        J = tracing.jacobian(image, w)
        if self.base is None:
            return J.T @ J
        like = self.jacobian.known_layout.restore(np.zeros(image.size))
        return J.T @ self._base_at(like)[0].formula(image) @ J
