"""Metrics whose structure makes a solve cheap, and that never form a d × d matrix for it."""

from typing import Any

import autograd.numpy as anp
import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function, dot, finite_floats, floats, function, name_of, show
from geomirror.domains import REALS, Domain
from geomirror.errors import ArgumentError, MetricError, NotSymmetricError
from geomirror.metrics.base import Metric, point_and_vector
from geomirror.numerics.matrices import refuse_indefinite, require_dense_fits, require_finite
from geomirror.numerics.solvers import Product, conjugate_gradients, on_tangent_space


class DiagonalMetric(Metric):
    """H(w) = diag(diagonal(w)). A solve costs O(d).

    Examples
    --------
    >>> DiagonalMetric(lambda w: 1 + w**2).solve([1, 2], [1, 1])
    array([0.5, 0.2])
    """

    def __init__(self, diagonal: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        _require_vectors(self)
        self.diagonal = function(diagonal, "diagonal")

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        require_dense_fits(w.size)
        return np.diag(np.broadcast_to(_read_diagonal(self.diagonal(w.copy()), w), w.shape))

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        return _read_diagonal(self.diagonal(w.copy()), w) * v

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        h = _positive(_read_diagonal(self.diagonal(w.copy()), w), w)
        return on_tangent_space(lambda r: r / h, w, g, self.domain)

    def _formula(self, w: Any) -> Any:
        return _identity(w) * self.diagonal(w)

    def __repr__(self) -> str:
        return self._describe(name_of(self.diagonal))


class LowRankMetric(Metric):
    """H(w) = diag(h) + UUᵀ, solved by Woodbury's identity in O(dr²).

    Parameters
    ----------
    diagonal
        h: a positive number or vector, or a function of w that returns one.
    factor
        A function of w that returns U, a d × r matrix or a vector.

    Examples
    --------
    >>> LowRankMetric(1.0, lambda w: w).matrix([1, 2])
    array([[2., 2.],
           [2., 5.]])
    """

    def __init__(
        self, diagonal: Function | ArrayLike, factor: Function, *, domain: Domain = REALS
    ) -> None:
        super().__init__(domain)
        _require_vectors(self)
        self.diagonal = diagonal if callable(diagonal) else finite_floats(diagonal, "diagonal")
        self.factor = function(factor, "factor")

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        require_dense_fits(w.size)
        h, U = self._parts(w)
        return np.diag(np.broadcast_to(h, w.shape)) + U @ U.T

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        h, U = self._parts(w)
        return h * v + np.dot(U, v @ U)

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        h, U = self._parts(w)
        return on_tangent_space(_woodbury(_positive(h, w), U, w), w, g, self.domain)

    def _parts(self, w: Array) -> tuple[Array, Array]:
        h = self.diagonal
        if callable(h):
            h = _read_diagonal(h(w.copy()), w).copy()
        U = floats(self.factor(w.copy()), "the factor", MetricError)
        if U.ndim not in (1, 2) or len(U) != w.size:
            raise MetricError(
                f"the factor at w = {show(w)} has shape {U.shape}; it must have shape "
                f"({w.size},) or ({w.size}, r)."
            )
        return _read_diagonal(h, w), U.reshape(w.size, -1)

    def _formula(self, w: Any) -> Any:
        h = self.diagonal(1 * w) if callable(self.diagonal) else self.diagonal
        U = anp.reshape(self.factor(w), (w.size, -1))
        return _identity(w) * h + anp.dot(U, U.T)

    def __repr__(self) -> str:
        diagonal = name_of(self.diagonal) if callable(self.diagonal) else show(self.diagonal)
        return self._describe(diagonal, name_of(self.factor))


class OperatorMetric(Metric):
    """H(w)v = matvec(w, v), solved by conjugate gradients to a relative residual of 1e-13.

    Products cannot prove H positive definite. A solve refuses the negative curvature that it
    meets, and symmetry is probed at the start of a run.
    """

    def __init__(self, matvec: Function, *, domain: Domain = REALS) -> None:
        super().__init__(domain)
        self.matvec = function(matvec, "matvec")

    def matrix(self, w: ArrayLike) -> Array:
        w = np.atleast_1d(floats(w))
        require_dense_fits(w.size)
        units = (self.domain._symmetrized(unit.reshape(w.shape)) for unit in np.eye(w.size))
        return np.column_stack([self.apply(w, unit).ravel() for unit in units])

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        image = floats(self.matvec(w.copy(), v.copy()), "the value of matvec", MetricError)
        if image.shape != w.shape:
            raise MetricError(
                f"matvec at w = {show(w)} returned shape {image.shape}; H(w)v must have the "
                f"shape of w, {w.shape}."
            )
        return image.copy()

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        return self._solve(*point_and_vector(w, g), 1e-13)

    def _solve(self, w: Array, g: Array, rtol: float) -> Array:
        frame = self.domain._frame(w)
        # Weights span many orders of magnitude, and metrics on them usually grow like 1/w.
        scale = np.sqrt(w[frame.free]) if self.domain._nonnegative and w.min() > 0 else 1.0
        extend = lambda coordinates: frame.extend(scale * coordinates).reshape(w.shape)
        product = lambda c: scale * frame.restrict(self.apply(w, extend(c)).ravel())
        return extend(conjugate_gradients(product, scale * frame.restrict(g.ravel()), w, rtol))

    def _formula(self, w: Any) -> Any:
        units = (self.domain._symmetrized(unit.reshape(w.shape)) for unit in _identity(w))
        return anp.array([anp.ravel(self.matvec(1 * w, unit)) for unit in units])

    def _check(self, w: Array) -> None:
        u, v = map(self.domain.tangent, np.random.default_rng(0).standard_normal((2, *w.shape)))
        Hu, Hv = self.apply(w, u), self.apply(w, v)
        require_finite(Hu + Hv, w)
        if abs(dot(u, Hv) - dot(v, Hu)) > 1e-6 * np.sqrt(abs(dot(u, Hu) * dot(v, Hv))):
            raise NotSymmetricError(
                f"the metric at w = {show(w)} is not symmetric: for two test vectors, "
                f"⟨u, Hv⟩ = {dot(u, Hv):.6g} but ⟨v, Hu⟩ = {dot(v, Hu):.6g}. Mend matvec."
            )
        self._solve(w, u, 1e-3)

    def __repr__(self) -> str:
        return self._describe(name_of(self.matvec))


def _identity(w: Any) -> Array:
    require_dense_fits(w.size)
    return np.eye(w.size)


def _require_vectors(metric: Metric) -> None:
    if metric.domain._ndim != 1:
        raise ArgumentError(
            f"{type(metric).__name__} is for points that are vectors; on {metric.domain}, use "
            "OperatorMetric."
        )


def _read_diagonal(diagonal: Any, w: Array) -> Array:
    h = floats(diagonal, "the diagonal", MetricError)
    if h.shape not in ((), w.shape):
        raise MetricError(
            f"the diagonal at w = {show(w)} has shape {h.shape}; it must be a number or have "
            f"shape {w.shape}. For a full matrix, use TensorMetric."
        )
    return h


def _positive(h: Array, w: Array) -> Array:
    require_finite(h, w)
    if h.min() <= 0:
        refuse_indefinite(w, f"the diagonal term {h.min():.6g}")
    return h


def _woodbury(h: Array, U: Array, w: Array) -> Product:
    """(diag(h) + UUᵀ)⁻¹ as a function, in few passes over memory."""
    V, divisor = (U / h[:, None], 1.0) if h.ndim else (U, h)
    inner = lambda a: a.T.dot(V) / divisor
    capacitance = np.eye(U.shape[1]) + inner(U)
    require_finite(capacitance, w)

    def inverse(r: Array) -> Array:
        weights = -np.linalg.solve(capacitance, inner(r))
        v = U[:, 0] * weights if len(weights) == 1 else U.dot(weights)
        v += r
        if h.ndim or h != 1:
            v /= h
        return v

    return inverse
