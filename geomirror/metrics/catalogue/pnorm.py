"""Half the squared p-norm."""

from typing import Any

import numpy as np

from geomirror.arrays import Array, dot, largest, number, show
from geomirror.domains import REALS
from geomirror.domains.space import Space
from geomirror.errors import MetricError
from geomirror.integrate.motion import DualMotion, Motion
from geomirror.metrics.catalogue.base import Catalogued, ClosedForm
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.tally import counted


class PNorm(Catalogued):
    """ψ(w) = ½‖w‖ₚ² for p > 1, whose conjugate is ½‖z‖_q² with 1/p + 1/q = 1.

    Unless p = 2, H is unbounded or singular where a coordinate is 0. The link is not, so the
    methods that use the mirror can start at such points and pass through them.

    Parameters
    ----------
    p
        The exponent of the norm.
    """

    def __init__(self, p: float) -> None:
        super().__init__(REALS)
        self.p = number(p, "p", above=1)
        self.q = self.p / (self.p - 1)

    def _on(self, space: Space) -> Geometry:
        return PNormMirror(self, space)

    def __repr__(self) -> str:
        return f"PNorm({self.p:g})"


class PNormMirror(ClosedForm, Mirror):
    def __init__(self, metric: PNorm, space: Space) -> None:
        super().__init__(metric, space)
        self.p, self.q = metric.p, metric.q

    def potential(self, w: Array) -> float:
        return _norm(w, self.p) ** 2 / 2

    def link(self, w: Array) -> Array:
        return _link(w, self.p)

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        diagonal, s = self._parts(w)
        return diagonal * v + (2 - self.p) * dot(s, v) * s

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        if self.p == 2:
            return g.copy()
        if not w.any() or (self.p > 2 and not w.all()):
            raise self._degenerate(w)
        u = w / _norm(w, self.p)
        return (self.q - 1) * np.abs(u) ** (2 - self.p) * g + (2 - self.q) * dot(u, g) * u

    def formula(self, w: Any) -> Array:
        diagonal, s = self._parts(w)
        return np.diag(diagonal) + (2 - self.p) * np.outer(s, s)

    def _parts(self, w: Array) -> tuple[Array, Array]:
        """H = diag(first) + (2 − p)ssᵀ, with s the second."""
        if self.p == 2:
            return np.ones(w.size), np.zeros(w.size)
        u = w / _norm(w, self.p)
        return (self.p - 1) * np.abs(u) ** (self.p - 2), np.sign(u) * np.abs(u) ** (self.p - 1)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        return _link(z, self.q), z

    def moduli(self) -> tuple[float, float, float]:
        if self.p > 2:
            return self.p, 0, self.p - 1
        return self.p, self.p - 1, 1 if self.p == 2 else np.inf

    def check(self, w: Array) -> None:
        if self.p != 2 and not w.all():
            raise self._degenerate(w)

    def _degenerate(self, w: Array) -> MetricError:
        return MetricError(
            f"the Hessian of {self} at w = {show(w)} is "
            f"{'not finite' if self.p < 2 else 'singular'}, because a coordinate is 0. Start "
            "elsewhere, or use MirrorDescent, which needs only the link."
        )

    def motion(self, x0: Array) -> Motion:
        return DualMotion(self, x0)  # H is singular or unbounded where a coordinate is 0


def _norm(w: Array, p: float) -> float:
    top = largest(w)
    return top * float(np.sum(np.abs(w / top) ** p) ** (1 / p)) if top else 0.0


def _link(w: Array, p: float) -> Array:
    norm = _norm(w, p)
    return norm * np.sign(w) * np.abs(w / norm) ** (p - 1) if norm else np.zeros(w.shape)
