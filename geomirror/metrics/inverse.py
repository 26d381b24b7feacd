"""A metric given by its inverse."""

from contextlib import suppress
from typing import Any, Self

import numpy as np
from scipy import sparse

from geomirror.arrays import Array, Function, dot, function, name_of, precision, show
from geomirror.domains import REALS, Domain
from geomirror.domains.space import Space
from geomirror.errors import MetricError, SingularMetricError
from geomirror.linalg.forms import SMALL, Form, MatrixForm
from geomirror.linalg.matrices import (
    NEGATIVE,
    call_large,
    densify,
    read_matrix,
    refuse_indefinite,
    require_finite,
)
from geomirror.metrics.base import BuiltIn
from geomirror.metrics.geometry import Compiler, Geometry


class InverseMetric(BuiltIn):
    """H(w)⁻¹ = inverse(w), dense or `scipy.sparse`, so that a step needs no solve.

    It may be singular. The flow then keeps to the directions in its range, and H itself exists
    only if those fill the domain's tangent space.

    Parameters
    ----------
    inverse
        A function of w that returns a symmetric positive semidefinite matrix.
    domain
        Where the metric lives.

    Examples
    --------
    >>> replicator = InverseMetric(lambda x: np.diag(x) - np.outer(x, x))
    >>> replicator.solve([0.5, 0.5], [1, 0])
    array([ 0.25, -0.25])
    """

    def __init__(self, inverse: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.inverse = function(inverse, "inverse")

    def __geometry__(self, space: Space) -> Geometry:
        return InverseGeometry(self, space, space.layout.wrap(self.inverse))

    def __repr__(self) -> str:
        return self._describe(name_of(self.inverse))


class InverseGeometry(Geometry):
    def __init__(self, metric: Any, space: Space, inverse: Function) -> None:
        super().__init__(metric, space)
        self.function = inverse

    def mobility(self, w: Array) -> Any:
        """K = H⁻¹, as the user gave it."""
        self.tally.count += 1
        return read_matrix(call_large(self.function, w.copy()), w)

    def solve(self, w: Array, g: Array) -> Array:
        K, g = self.mobility(w), self.space.level(w, g)
        require_finite(v := self._restricted(K, w, g), w)
        if dot(g, v) < -NEGATIVE * dot(np.abs(g), abs(K) @ np.abs(g)):
            refuse_indefinite(w, f"an inverse with curvature {dot(g, v) / dot(g, g):.6g}")
        return v

    def _restricted(self, K: Any, w: Array, g: Array) -> Array:
        """Kg on the tangent space, for one gradient or a column for each."""
        symmetrized, C = self.space.symmetrized, self.space.normals(w)
        free = symmetrized(K @ symmetrized(g))
        if C is None:
            return free
        # A normal that K already annihilates, as it may, needs no holding.
        held = symmetrized(densify(K @ C.T))
        sizes = np.sqrt(densify(abs(C) @ abs(K) @ abs(C).T).diagonal()) + 1e-300
        values, vectors = np.linalg.eigh(C @ held / sizes / sizes[:, None])
        loose = vectors[:, values > 1e-12] / np.sqrt(values[values > 1e-12]) / sizes[:, None]
        return free - held @ (loose @ (loose.T @ (C @ free)))

    def formula(self, w: Any) -> Any:
        if type(w) is not np.ndarray:
            if self.space.frame(self.space.center).basis is not None:
                raise NotImplementedError("an inverse on a tangent space has no formula")
            return np.linalg.inv(self.function(w))
        frame = self.space.frame(w)
        units = np.eye(w.size)[:, frame.free]
        reduced = self._restricted(self.mobility(w), w, units)[frame.free]
        with suppress(SingularMetricError):
            flat = REALS.__space__(REALS.__sized__(frame.dim))
            inverse = MatrixForm(flat, w[frame.free], reduced).inverse()
            return units @ np.array([inverse(unit) for unit in np.eye(frame.dim)]) @ units.T
        raise MetricError(
            f"the inverse given to {self} is singular at w = {show(w)}, so H itself is infinite. "
            "If the flow keeps to a set, such as a simplex, pass that as domain=."
        )

    def spans(self, w: Array) -> bool:
        try:
            if w.size <= SMALL:
                self.uncounted().formula(w)
        except MetricError:
            return False
        return True

    def form(self, w: Array) -> Form:
        return MatrixForm(self.space, w, self.dense(w))

    def check(self, w: Array) -> None:
        K = self.mobility(w)
        whole = REALS.__space__(self.space.layout)
        if self.space.folding.basis is not None and not sparse.issparse(K):
            K = self.space.symmetrized(self.space.symmetrized(K).T)
        MatrixForm(whole, w, K).require_semidefinite()

    def length(self, w: Array, v: Array) -> float:
        whole = REALS.__space__(self.space.layout)
        return abs(dot(v, MatrixForm(whole, w, self.mobility(w)).shortest(v, 1e-14))) ** 0.5

    def turning(self, w: Array, g: Array, v: Array) -> Array:
        return self.turning_by_solves(w, g, v)

    def precision(self, w: Array) -> float:
        return precision(self.mobility(w).diagonal())

    def compiled(self, compiler: Compiler) -> Self:
        code = compiler.compile_matrix(lambda w: densify(self.mobility(w)), self.function)
        return type(self)(self.metric, self.space, code)
