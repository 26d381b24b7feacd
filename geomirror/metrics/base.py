"""What every metric can do."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import EPS, Array, Function, Shape, floats, precision, show
from geomirror.domains import REALS, Domain, Reals, as_domain
from geomirror.errors import ArgumentError, DomainError, GeomirrorError, is_too_far
from geomirror.numerics.matrices import densify, read_matrix, require_dense_fits, require_finite
from geomirror.numerics.recycling import SMALLEST_DIM, RecyclingSolver
from geomirror.numerics.solvers import MatrixSolver, Solve


class Metric(ABC):
    """A Riemannian metric H(w) on a domain, in one chart.

    A subclass that defines only `matrix` works with everything. Override `apply` and `solve`
    where the structure of H makes them cheaper.

    Attributes
    ----------
    domain : Domain
        Where the metric lives.
    has_dual : bool
        Whether it comes with a potential, as a `HessianMetric` does.

    Examples
    --------
    >>> class Conformal(Metric):
    ...     def matrix(self, w):
    ...         return (1 + w @ w) * np.eye(len(w))
    >>> Conformal().solve([1, 1], [3, 6]).round(12)
    array([1., 2.])
    """

    domain: Domain = REALS
    has_dual: bool = False
    # Whether it is one of the catalogue's, with no function of the user's in it.
    _closed_form = False
    # Whether H grows like 1/distance² at the edge, which is then neared only polynomially.
    _barrier = False
    # Whether an L1 penalty only shrinks the dual point of a mirror step.
    _takes_l1 = False

    def __init__(self, domain: Domain | None = None) -> None:
        if domain is not None:
            self.domain = as_domain(domain)

    @abstractmethod
    def matrix(self, w: Any) -> Array:
        """H(w) as a dense matrix, which acts on the flattened point."""

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        """H(w)v."""
        w, v = point_and_vector(w, v)
        return read_matrix(self._tensor(w.copy()), w).dot(v.ravel()).reshape(w.shape)

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        """H(w)⁻¹g, with H restricted to the tangent space of the domain."""
        w, g = point_and_vector(w, g)
        return MatrixSolver(self._tensor, self.domain, w).checked(w, g)

    def _tensor(self, w: Array) -> Any:
        """H(w), dense or sparse, not yet checked."""
        require_dense_fits(w.size)
        return self.matrix(w)

    def _formula(self, w: Any) -> Any:
        """H(w) with nothing converted or checked, so that symbols and autograd can pass."""
        return self._tensor(w)

    def _dense(self, w: Array) -> Array:
        """H(w) as an array of the right shape, which the caller may keep."""
        return densify(read_matrix(self._tensor(w.copy()), w)).copy()

    def _solver(self, w: Array, rtol: float) -> Solve:
        """`solve` for one run from `w`: it may remember work, check less, and err by `rtol`."""
        if type(self).solve is not Metric.solve:
            return self.solve
        if w.size >= SMALLEST_DIM:
            return RecyclingSolver(self._tensor, self.domain, w, rtol).solve
        return MatrixSolver(self._tensor, self.domain, w).solve

    def _compiled(self, tensor: Function, compile: Function) -> "Metric":
        """This metric with `tensor` for H; `compile(original, formula)` gives more native code."""
        if type(self).solve is not Metric.solve:
            return self
        twin = copy(self)
        vars(twin)["_tensor"] = tensor
        return twin

    def _precision(self, w: Array) -> float:
        """The relative rounding in the entries of H."""
        if self._closed_form:
            return EPS
        unit = np.zeros(w.shape)
        unit.flat[0] = 1.0
        try:
            return precision(self.apply(w, unit))
        except Exception as error:
            if not (isinstance(error, GeomirrorError) or is_too_far(error)):
                raise
            return EPS

    def _check(self, w: Array) -> None:
        """Raise unless H(w) is finite, symmetric and positive definite."""
        probe = np.cos(np.arange(w.size)).reshape(w.shape)
        require_finite(floats(self.solve(w, self.domain._symmetrized(probe))), w)

    def _admit(self, point: Any, name: str = "x0") -> Array:
        """A user's point, known to be one at which a run can start."""
        w = self.domain._admit(point, name)
        if self._shape not in (None, w.shape):
            raise ArgumentError(
                f"{name} has shape {w.shape}, but the points of {self} have shape {self._shape}."
            )
        return w

    @property
    def _shape(self) -> Shape | None:
        """The shape of a point, if the metric or its domain fixes it."""
        return self.domain._shape

    def _validate(self, w: Array) -> None:
        """`_check`, with an edge at which the user's formula breaks down named as the cause."""
        try:
            self._check(w)
        except Exception as error:
            if self.domain._interior(w) or not is_too_far(error):
                raise
            raise edge_error(self, w, "x0") from error

    def _describe(self, *arguments: str) -> str:
        shown = [] if isinstance(self.domain, Reals) else [f"domain={self.domain}"]
        return f"{type(self).__name__}({', '.join([*arguments, *shown])})"

    def __repr__(self) -> str:
        return self._describe()


def as_metric(metric: Any) -> Metric:
    """`metric`, which must be a `Metric`."""
    if isinstance(metric, Metric):
        return metric
    if isinstance(metric, type) and issubclass(metric, Metric):
        remedy = f"Call it: {metric.__name__}(...)."
    elif callable(metric):
        remedy = "Wrap a function that returns H(w) in TensorMetric."
    else:
        remedy = "For a constant matrix A, use Mahalanobis(A)."
    raise ArgumentError(f"metric is {metric!r:.80}; it must be a Metric. {remedy}")


def point_and_vector(w: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
    """Two arrays of one shape."""
    w, v = floats(w), floats(v, "the vector")
    if w.shape != v.shape or not w.shape:
        if w.size == v.size == 1:
            return np.atleast_1d(w), v.reshape(w.shape or 1)
        raise ArgumentError(f"w has shape {w.shape} but the vector {v.shape}; they must agree.")
    return w, v


def edge_error(metric: Metric, w: Array, name: str) -> DomainError:
    """The error for a start on the edge, under a metric that is infinite there."""
    what = "has a zero weight" if metric.domain._nonnegative else "is on the edge of the domain"
    return DomainError(
        f"{name} = {show(w)} {what}, where {metric} is infinite, and no step could leave it. "
        "Start strictly inside, for example by mixing in a little of an interior point."
    )
