"""H⁻¹ = JJᵀ as a geometry, whose flows and mirrorless steps are followed in u."""

import math
from typing import Any

import numpy as np

from geomirror.arrays import Array, all_finite
from geomirror.domains.charts import Chart, least_size
from geomirror.errors import MetricError, Status, StepError
from geomirror.integrate.frozen_path import FrozenPath
from geomirror.integrate.motion import Motion
from geomirror.linalg.forms import Form, MatrixForm
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.induced.lifting import Lifter
from geomirror.metrics.induced.parametrization import blow_up
from geomirror.metrics.mirror import Mirror
from geomirror.metrics.tally import counted


class InducedGeometry(Geometry):
    """H at a point comes from the parameters above it."""

    def __init__(self, metric: Any, lifter: Lifter) -> None:
        super().__init__(metric, lifter.space)
        self.lifter, self.phi = lifter, lifter.phi

    @counted
    def formula(self, w: Any) -> Any:
        if type(w) is not np.ndarray or w.dtype == object:
            raise NotImplementedError("an induced metric is computed by iteration")
        return self.lifter.above(w).force(self.space.symmetrized(np.eye(w.size)))

    @counted
    def apply(self, w: Array, v: Array) -> Array:
        return self.lifter.above(w).force(self.space.symmetrized(v))

    @counted
    def solve(self, w: Array, g: Array) -> Array:
        J = self.lifter.above(w).J
        return self.space.symmetrized(J @ (self.space.level(w, g) @ J))

    def form(self, w: Array) -> Form:
        return MatrixForm(self.space, w, self.dense(w))

    def precision(self, w: Array) -> float:
        return self.phi.precision

    def motion(self, x0: Array) -> Motion:
        return ParameterMotion(self, x0)

    def path(self, x0: Array, rtol: float) -> FrozenPath:
        return ParameterPath(self, x0, rtol)


class InducedMirror(InducedGeometry, Mirror):
    """Where the fields commute, ∇ψ(w) is the sum of the forces that lead from the start to w."""

    def potential(self, w: Array) -> float:
        return self.bregman(w, self.lifter.origin.w, self.lifter.origin.z)

    @counted
    def link(self, w: Array) -> Array:
        try:
            return self.lifter.above(w).z.copy()
        except MetricError:
            return np.full(w.size, math.nan)

    @counted
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]:
        u = self.phi.glide(self.lifter.origin.u, z)
        if not all_finite(w := self.space.symmetrized(self.phi.value(u))):
            raise blow_up(u)
        if not self.space.contains(w):  # the domain is smaller than what the parameters can reach
            return super().inverse(z, near)
        self.lifter.remember(w, self.lifter.spot(u, z.copy()))
        return w, z

    @counted
    def bregman(self, x: Array, y: Array, link: Array) -> float:
        if not all_finite(change := self.link(x) - link):
            return math.nan
        return self.phi.work(self.phi.glide(self.lifter.origin.u, link), change)

    def check_mirror(self, w: Array) -> None:
        self.lifter.above(w)

    def why_hessian(self) -> str:
        return ""  # that the fields commute is numerical evidence, and no proof


class ParameterChart(Chart):
    """The parameters, as coordinates of a point. There may be more of them than it has."""

    def __init__(self, lifter: Lifter, w: Array) -> None:
        super().__init__(lifter.space, w)
        self.lifter = lifter

    def lift(self, w: Array) -> Array:
        return self.lifter.above(w).u

    def point(self, y: Array) -> Array:
        return self.space.symmetrized(self.lifter.phi.value(y))

    def within(self, u: Array) -> Array:
        """`point`, which raises `StepError` outside the domain."""
        if not all_finite(w := self.point(u)):
            raise blow_up(u)
        if not self.space.contains(w):
            raise StepError(f"it leaves {self.space}.", Status.LEFT_DOMAIN)
        return w


class ParameterMotion(Motion):
    """u̇ = −Jᵀg, which is not stiff where w is small."""

    def __init__(self, geometry: InducedGeometry, x0: Array) -> None:
        self.geometry = geometry
        self.chart = ParameterChart(geometry.lifter, x0)
        super().__init__(geometry, x0)
        self.weights = np.ones(self.start.size)
        self._site, self._u = x0, self.start

    def lift(self, w: Array) -> Array:
        return self.chart.lift(w)

    def point(self, y: Array) -> Array:
        return self.chart.point(y)

    def site(self, y: Array) -> Array:
        self._site, self._u = self.chart.within(y), y.copy()
        return self._site

    def rate(self, w: Array, gradient: Array) -> Array:
        self.geometry.tally.count += 1
        u = self._u if np.array_equal(w, self._site) else self.lift(w)
        return -self.geometry.phi.pull(u, self.space.level(w, gradient))

    def tolerances(self, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return rtol, rtol * least_size(self.start, travel)

    def point_sizes(self, sizes: Array) -> Array:
        return np.full(self.x0.size, math.inf)  # no parameter belongs to one coordinate of w


class ParameterPath(FrozenPath):
    """A mirrorless step is a glide under the force −ηg."""

    chart: ParameterChart

    def __init__(self, geometry: InducedGeometry, x0: Array, rtol: float) -> None:
        super().__init__(geometry.solve, geometry.space, x0, rtol)
        self.geometry = geometry
        self.chart = ParameterChart(geometry.lifter, x0)

    def advance(self, start: Array, g: Array, span: float) -> Array:
        phi = self.geometry.phi
        before = phi.pulls
        try:
            u = phi.glide(start, -span * g, self.rtol / 10)
        finally:
            self.geometry.tally.count += phi.pulls - before
        self.chart.within(u)
        return u
