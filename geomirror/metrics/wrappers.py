"""Two ways to solve with a metric that is singular."""

from typing import Any, Self

import numpy as np

from geomirror.arrays import Array, Shape, number
from geomirror.domains.base import Dim
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError
from geomirror.linalg.forms import Form, ShiftedForm
from geomirror.linalg.matrices import densify
from geomirror.metrics.base import BuiltIn, Metric, as_metric, geometry_of
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.points import Point


class Wrapper(BuiltIn):
    """A metric on the domain of another."""

    def __init__(self, metric: Metric) -> None:
        self.metric = as_metric(metric)
        super().__init__(self.metric.domain)

    def __dim__(self) -> Dim:
        return self.metric.__dim__()


class Damped(Wrapper):
    """H(w) + damping·I, with the structure of `metric` kept: Tikhonov's regularization.

    Parameters
    ----------
    metric
        H, which may be singular.
    damping
        A positive number.

    Examples
    --------
    >>> from geomirror import TensorMetric
    >>> Damped(TensorMetric(lambda w: np.ones((2, 2))), 2).solve([0, 0], [4, 4]).round(12)
    array([1., 1.])
    """

    def __init__(self, metric: Metric, damping: float) -> None:
        super().__init__(metric)
        self.damping = number(damping, "damping", above=0)

    def __geometry__(self, space: Space) -> Geometry:
        return DampedGeometry(self, geometry_of(self.metric, space))

    def __repr__(self) -> str:
        return f"Damped({self.metric}, {self.damping:g})"


class PseudoInverse(Wrapper):
    """A metric that may be singular, whose `solve` gives the shortest solution.

    Parameters
    ----------
    metric
        H, which must be semidefinite.
    rcond
        Eigenvalues up to this share of the largest count as 0.

    Examples
    --------
    >>> from geomirror import TensorMetric
    >>> PseudoInverse(TensorMetric(lambda w: np.ones((2, 2)))).solve([0, 0], [4, 0]).round(12)
    array([1., 1.])
    """

    def __init__(self, metric: Metric, rcond: float = 1e-10) -> None:
        super().__init__(metric)
        self.rcond = number(rcond, "rcond", at_least=0)
        if self.rcond >= 1:
            raise ArgumentError(f"rcond is {self.rcond:g}, which drops all; it must be below 1.")

    def __geometry__(self, space: Space) -> Geometry:
        return PseudoGeometry(self, geometry_of(self.metric, space))

    def __repr__(self) -> str:
        return f"PseudoInverse({self.metric}, {self.rcond:g})"


class Wrapping(Geometry):
    """Passes on what a wrapper leaves as it is."""

    def __init__(self, metric: Any, inner: Geometry) -> None:
        super().__init__(metric, inner.space)
        self.inner = inner

    def evaluations(self) -> int:
        return self.inner.evaluations()

    def precision(self, w: Array) -> float:
        return self.inner.precision(w)

    def compiled(self, compiler: Compiler) -> Self:
        return type(self)(self.metric, self.inner.compiled(compiler))

    def admit(self, point: Point, name: str = "x0") -> Array:
        return self.inner.admit(point, name)

    def require_either_shape(self, w: Array, given: Shape) -> None:
        self.inner.require_either_shape(w, given)

    def why_hessian(self) -> str:
        return self.inner.why_hessian()


class DampedGeometry(Wrapping):
    def formula(self, w: Any) -> Any:
        return densify(self.inner.formula(w)) + self.metric.damping * np.eye(w.size)

    def dense(self, w: Array) -> Array:
        return self.inner.dense(w) + self.metric.damping * np.eye(w.size)

    def apply(self, w: Array, v: Array) -> Array:
        return self.inner.apply(w, v) + self.metric.damping * v

    def form(self, w: Array) -> Form:
        return ShiftedForm(self.inner.form(w), self.metric.damping)

    def solve(self, w: Array, g: Array) -> Array:
        return self.form(w).inverse()(g)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        inverse = self.form(w).inverse()
        return np.array([inverse(row) for row in rows])

    def force(self) -> Any:
        return self.inner.force()


class PseudoGeometry(Wrapping):
    def formula(self, w: Any) -> Any:
        return self.inner.formula(w)

    def tensor(self, w: Array) -> Any:
        return self.inner.tensor(w)

    def apply(self, w: Array, v: Array) -> Array:
        return self.inner.apply(w, v)

    def form(self, w: Array) -> Form:
        return self.inner.form(w)

    def solve(self, w: Array, g: Array) -> Array:
        return self.form(w).shortest(g, self.metric.rcond)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        form = self.form(w)
        return np.array([form.shortest(row, self.metric.rcond) for row in rows])

    def force(self) -> Any:
        raise ArgumentError(
            f"{self} has no geodesics, as they need a metric that is not singular. Use Damped, or "
            "another method."
        )

    def turning(self, w: Array, g: Array, v: Array) -> Array:
        return self.turning_by_solves(w, g, v)
