"""What the catalogue's potentials share."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, Function
from geomirror.domains import Domain, Orthant, Simplex, as_domain
from geomirror.errors import ArgumentError
from geomirror.metrics.base import Metric, edge_error, point_and_vector
from geomirror.metrics.hessian import HessianMetric
from geomirror.numerics.matrices import require_dense_fits
from geomirror.numerics.solvers import on_tangent_space


class ClosedForm(HessianMetric):
    """A potential whose every operation is written out, and so needs no checking."""

    _closed_form = True
    _domains: ClassVar[tuple[type[Domain], ...]] = (Domain,)
    # Whether the potential's gradient is infinite at the edge of the domain.
    _steep: ClassVar[bool] = False

    def __init__(self, domain: Domain) -> None:
        self.domain = as_domain(domain)
        if not isinstance(domain, self._domains):
            names = " or ".join(kind.__name__ for kind in self._domains)
            raise ArgumentError(f"domain is {domain}; for this metric it must be {names}.")

    def _tensor(self, w: Array) -> Any:
        require_dense_fits(w.size)
        return self._formula(w)

    @abstractmethod
    def _formula(self, w: Any) -> Any:
        """H(w)."""

    def _admit(self, point: Any, name: str = "x0") -> Array:
        w = super()._admit(point, name)
        if self._steep and not self.domain._interior(w):
            raise edge_error(self, w, name)
        return w

    def _compiled(self, tensor: Function, compile: Function) -> Metric:
        return self

    def _check(self, w: Array) -> None:
        pass

    def _check_mirror(self, w: Array) -> None:
        pass

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.domain})"


class Separable(ClosedForm):
    """A sum of functions of one coordinate each, whose Hessian is diagonal."""

    _domains: ClassVar[tuple[type[Domain], ...]] = (Orthant, Simplex)
    _steep = True

    @abstractmethod
    def _mobility(self, w: Any) -> Any:
        """The diagonal of H⁻¹, which stays finite at the edge."""

    def _formula(self, w: Any) -> Any:
        return np.diag(1 / self._mobility(w))

    def apply(self, w: ArrayLike, v: ArrayLike) -> Array:
        w, v = point_and_vector(w, v)
        return v / self._mobility(w)

    def solve(self, w: ArrayLike, g: ArrayLike) -> Array:
        w, g = point_and_vector(w, g)
        mobility = self._mobility(w)
        return on_tangent_space(lambda r: mobility * r, w, g, self.domain)
