"""The recovered metric, and its mirrors."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from geomirror.analysis.hessian.lengths import Lengths
from geomirror.analysis.recover.clock import Clock, ConformalClock
from geomirror.analysis.recover.coordinates import Coordinates
from geomirror.analysis.recover.ruler import Ruler
from geomirror.analysis.recover.segments import Segments
from geomirror.arrays import Array, all_finite, show
from geomirror.domains.base import Dim
from geomirror.domains.space import Space
from geomirror.errors import MetricError, ShapeError
from geomirror.linalg.forms import Form
from geomirror.linalg.solvers import Solve
from geomirror.metrics.base import Metric, geometry_of
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.metrics.integrated import IntegratedMetric
from geomirror.metrics.mirror import Mirror
from geomirror.points import Layout, Point


class Plan(NamedTuple):
    """What the check found out about H, for the integrals from `base`."""

    base: Array
    lengths: Lengths | None
    conformal: bool
    separable: bool


class RecoveredMetric(IntegratedMetric):
    """What `recover_potential` returns: the Hessian map cH, where H is `metric`."""

    def __init__(self, metric: Metric, layout: Layout, plan: Plan) -> None:
        self.domain = metric.domain
        self.metric = metric
        self.base = layout.restore(plan.base)
        self._layout, self._plan = layout, plan

    def factor(self, w: Point) -> float:
        """c(w), which is 1 at the base, and everywhere if H is a Hessian map itself."""
        mirror, _ = self._at(w, "factor")
        with np.errstate(all="ignore"):
            return mirror.factor(mirror.space.admit(w, "w"))

    def __geometry__(self, space: Space) -> Geometry:
        if space.size != self._layout.size:
            raise ShapeError(f"the points of {self} have shape {self._layout}, not {space.layout}.")
        plan = self._plan
        plain = SeparableMirror if plan.separable else PlainMirror
        kind = ConformalMirror if plan.conformal else plain
        return kind(self, geometry_of(self.metric, space), plan)

    def __dim__(self) -> Dim:
        return self._layout

    def __repr__(self) -> str:
        option = ", conformal=True" * self._plan.conformal
        return f"recover_potential({self.metric}, {show(self.base)}{option})"


class RecoveredMirror(Mirror):
    """A potential that is integrated from the geometry `inner`."""

    def __init__(self, metric: Metric, inner: Geometry, plan: Plan) -> None:
        super().__init__(metric, inner.space)
        self.inner, self.plan = inner, plan
        self.ruler = Ruler(inner.space, plan.base, plan.lengths)
        clock = ConformalClock(inner, self.ruler) if plan.conformal else Clock()
        self.segments = Segments(inner, self.ruler, clock)

    def potential(self, w: Array) -> float:
        # On the edge H may be infinite, and ∇ψ with it.
        value = self.segments.at(w).values[-1] if self.space.interior(w) else math.nan
        return self.divergence(w, self.plan.base) if math.isnan(value) else float(value)

    def link(self, w: Array) -> Array:
        return self.segments.at(w).values[:-1].copy()

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.divergence(x, y)

    def evaluations(self) -> int:
        return self.inner.evaluations()

    def compiled(self, compiler: Compiler) -> Self:
        return type(self)(self.metric, self.inner.compiled(compiler), self.plan)

    def why_hessian(self) -> str:
        return ""


class PlainMirror(RecoveredMirror):
    """The mirror of a Hessian map. All but the potential is left to H."""

    def __init__(self, metric: Metric, inner: Geometry, plan: Plan) -> None:
        super().__init__(metric, inner, plan)
        self.native = inner.native

    def factor(self, w: Array) -> float:
        """c(w)."""
        return 1.0

    def divergence(self, x: Array, y: Array) -> float:
        return self.segments.divergence(x, y)

    def formula(self, w: Any) -> Any:
        return self.inner.formula(w)

    def tensor(self, w: Array) -> Any:
        return self.inner.tensor(w)

    def apply(self, w: Array, v: Array) -> Array:
        return self.inner.apply(w, v)

    def solve(self, w: Array, g: Array) -> Array:
        return self.inner.solve(w, g)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.inner.solve_rows(w, rows)

    def form(self, w: Array) -> Form:
        return self.inner.form(w)

    def solver(self, w: Array, rtol: float) -> Solve:
        return self.inner.solver(w, rtol)


class SeparableMirror(PlainMirror):
    """The mirror of diag(hᵢ(wᵢ)). Where its structure is no help, it integrates along segments."""

    def __init__(self, metric: Metric, inner: Geometry, plan: Plan) -> None:
        super().__init__(metric, inner, plan)
        self.coordinates = Coordinates(inner, self.ruler)

    def potential(self, w: Array) -> float:
        state = self.coordinates.at(w)
        return super().potential(w) if state is None else float(state[2].sum())

    def link(self, w: Array) -> Array:
        state = self.coordinates.at(w)
        return super().link(w) if state is None else state[1].copy()

    def divergence(self, x: Array, y: Array) -> float:
        value = self.coordinates.divergence(x, y)
        return super().divergence(x, y) if value is None else value


class ConformalMirror(RecoveredMirror):
    """The mirror of cH."""

    def factor(self, w: Array) -> float:
        """c(w)."""
        c = np.exp(self.segments.at(w).log_factor)
        if not 0 < c < math.inf:
            raise MetricError(
                f"the factor of {self} at w = {self.space.show(w)} is {c:g}: it is beyond the "
                "range of floats, or H is too rough or noisy on the way from the base for its "
                "differences. Choose a base nearer to w."
            )
        return float(c)

    def stride(self, w: Array, step: Array) -> float:
        # From where cH is small a step can overshoot by orders of magnitude, and each of those
        # would have to be integrated. So the distance from the base may only double.
        return max(1.0, self.ruler.span(w - self.plan.base)) / (self.ruler.span(step) + 1e-300)

    def divergence(self, x: Array, y: Array) -> float:
        if not all_finite(x):
            return math.nan
        return self.segments.divergence(x, y, self.segments.at(y).log_factor)

    def formula(self, w: Any) -> Any:
        if type(w) is not np.ndarray or w.dtype != float:
            raise TypeError("the factor is a numerical integral, which cannot be traced")
        return self.factor(w) * self.inner.dense(w)

    def apply(self, w: Array, v: Array) -> Array:
        return self.factor(w) * self.inner.apply(w, v)

    def solve(self, w: Array, g: Array) -> Array:
        return self.inner.solve(w, g) / self.factor(w)

    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.inner.solve_rows(w, rows) / self.factor(w)
