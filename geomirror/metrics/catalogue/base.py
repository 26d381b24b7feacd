"""What the catalogue's metrics share."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from geomirror.arrays import EPS, SMALLEST_WEIGHT, Array, Shape
from geomirror.domains import Domain, as_domain
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError
from geomirror.linalg.forms import DiagonalForm, Form
from geomirror.metrics.assembly import assemble
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.metrics.hessian import HessianMetric
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.pacing import barzilai_borwein
from geomirror.metrics.tally import counted
from geomirror.native.tracing import UntraceableError
from geomirror.points import Point

# Under a barrier no step may cut a slack by more than this: only as long a step could undo it.
PLUNGE = 100


class Catalogued(HessianMetric):
    """A potential that needs no function of the user's."""

    _domains: ClassVar[tuple[type[Domain], ...]] = (Domain,)

    def __init__(self, domain: Domain) -> None:
        self.domain = as_domain(domain)
        if not all(isinstance(piece, self._domains) for piece in self.domain.__pieces__()):
            names = " or ".join(kind.__name__ for kind in self._domains)
            raise ArgumentError(
                f"domain is {domain}; for this metric it must be {names}, or made of those."
            )

    def __geometry__(self, space: Space) -> Geometry:
        return assemble(space, self, self._on)

    @abstractmethod
    def _on(self, space: Space) -> Geometry:
        """The geometry on one of `_domains`."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.domain})"


class ClosedForm(Geometry):
    """A geometry whose every operation is written out, and so needs no checking."""

    def precision(self, w: Array) -> float:
        return EPS

    def compiled(self, compiler: Compiler) -> Self:
        try:
            return super().compiled(compiler)
        except UntraceableError:  # nothing of the user's is in it, so nothing needs saying
            return self

    def formulas(self) -> Self:
        return self.uncounted()

    def check(self, w: Array) -> None:
        pass

    def check_mirror(self, w: Array) -> None:
        pass

    def require_either_shape(self, w: Array, given: Shape) -> None:
        pass


class Steep(Geometry):
    """H is infinite at the edge of the domain."""

    def admit(self, point: Point, name: str = "x0") -> Array:
        w = super().admit(point, name)
        if not self.space.interior(w):
            raise self.edge_error(w, name)
        return w

    def meets_edge(self, w: Array) -> bool:
        return False

    def is_blind_at_edge(self) -> bool:
        return True


class Barrier(Steep):
    """H grows like 1/distance² at the edge, which a steady step then nears only polynomially."""

    def longest_share(self, w: Array, move: Array) -> float:
        return self.space.reach(w, move) * PLUNGE / (PLUNGE + 1)

    def pace(self, w: Array, move: Array, change: Array, elapsed: float) -> float | None:
        return barzilai_borwein(self, w, move, change, elapsed)

    def edge_advice(self) -> str:
        return (
            f"The minimizer seems to be on the edge, which {self} nears only polynomially: like "
            "1/k, or 1/k² with acceleration. Raise maxiter or tol, or use a metric that reaches "
            "the edge, such as Euclidean or Entropy."
        )


class Separable(ClosedForm, Mirror):
    """A sum of functions of one coordinate each, whose Hessian is diagonal."""

    @abstractmethod
    def mobility(self, w: Any) -> Any:
        """The diagonal of H⁻¹, which stays finite at the edge."""

    def formula(self, w: Any) -> Any:
        return np.diag(1 / self.mobility(w))

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return v / self.mobility(w)

    @counted
    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.space.restricted_rows(self.mobility(w), w, rows)

    @counted
    def form(self, w: Array) -> Form:
        return DiagonalForm(self.space, w, 1 / np.maximum(self.mobility(w), SMALLEST_WEIGHT**2))

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        return self.space.restricted_diagonal(self.mobility(w), w, g)
