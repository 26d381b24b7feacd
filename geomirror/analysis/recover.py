"""From a Hessian map to its potential, by integration."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from geomirror.analysis.hessian.check import as_tensor, examine, survey_domain
from geomirror.analysis.hessian.lengths import Lengths, measure_lengths
from geomirror.analysis.hessian.report import HessianReport
from geomirror.analysis.hessian.sampling import WholeDomain
from geomirror.arrays import EPS, Array, Function, all_finite, dot, floats, largest, show
from geomirror.domains.base import Dim
from geomirror.domains.space import Space
from geomirror.errors import NoDualError, ShapeError
from geomirror.integrate import quadrature
from geomirror.linalg.forms import Form
from geomirror.linalg.solvers import Solve
from geomirror.metrics.base import Metric, enter, geometry_of
from geomirror.metrics.geometry import Compiler, Geometry
from geomirror.metrics.hessian import HessianMetric
from geomirror.metrics.mirror import Mirror
from geomirror.points import Layout, Point

RTOL = 1e-11
# Noise in H may keep the quadrature from RTOL, but its answer must be this good.
ACCEPTED = 1e-8
# The rounding of a base that is far from the origin excuses no more error than this.
COARSEST = 1e-5
# The most panels with which an integral starts.
PANELS = 16


class NotHessianError(NoDualError):
    """A metric has no potential, or could not be shown to have one; `report` has the grounds."""

    def __init__(self, message: str, report: HessianReport | None = None) -> None:
        super().__init__(message)
        self.report = report


def recover_potential(metric: Metric | Function, base: Point) -> HessianMetric:
    """The potential ψ with ∇²ψ = H, ψ(base) = 0 and ∇ψ(base) = 0, as a metric with a dual.

    Each value of ψ or ∇ψ is an integral of H along the segment from `base`, so a mirror step
    costs some hundreds of evaluations of H.

    Raises
    ------
    NotHessianError
        Unless `check_hessian` finds a Hessian map, both near `base` and over the domain.

    Examples
    --------
    >>> metric = recover_potential(lambda w: np.diag(1 + 3 * w**2), [0, 0])
    >>> metric.to_dual([1, 2]).round(9)
    array([ 2., 10.])
    """
    metric = as_tensor(metric)
    with np.errstate(all="ignore"):
        geometry, w0 = enter(metric, base, "base")
        geometry.space.require_flat("recover_potential")
        geometry.validate(w0)
        report, _ = examine(geometry, [w0], np.random.default_rng(0))
        if report and not report.proved:
            whole = WholeDomain(geometry.space, np.random.default_rng(0))
            report, _ = survey_domain(geometry, whole, w0)
    if not report:
        verdict = "is no Hessian map" if report.witness else "may not be a Hessian map"
        raise NotHessianError(
            f"{metric} {verdict}: {report.reason} Mirrorless needs no potential.", report
        )
    with np.errstate(all="ignore"):
        return RecoveredMetric(metric, geometry.space.layout, w0, measure_lengths(geometry, w0))


class RecoveredMetric(HessianMetric):
    """What `recover_potential` returns."""

    def __init__(
        self, metric: Metric, layout: Layout, base: Array, lengths: Lengths | None
    ) -> None:
        self.domain = metric.domain
        self.metric = metric
        self.base = layout.restore(base)
        self._layout, self._base, self._lengths = layout, base, lengths

    def __geometry__(self, space: Space) -> Geometry:
        if space.size != self._layout.size:
            raise ShapeError(f"the points of {self} have shape {self._layout}, not {space.layout}.")
        return RecoveredMirror(self, geometry_of(self.metric, space), self._base, self._lengths)

    def __dim__(self) -> Dim:
        return self._layout

    def __repr__(self) -> str:
        return f"recover_potential({self.metric}, {show(self.base)})"


class RecoveredMirror(Mirror):
    """∇ψ(w) = ∫H Δ dt and ψ(w) = ∫(1 − t)ΔᵀH Δ dt, along base + tΔ with Δ = w − base."""

    def __init__(
        self, metric: Metric, inner: Geometry, base: Array, lengths: Lengths | None
    ) -> None:
        super().__init__(metric, inner.space)
        self.inner, self.native = inner, inner.native
        self.base = base
        self._lengths = lengths

    def potential(self, w: Array) -> float:
        return self.divergence(w, self.base)

    def link(self, w: Array) -> Array:
        chord = w - self.base
        integrand = lambda y, _: self.apply(y, chord)
        return self._half(self.base, chord, integrand) + self._half(w, -chord, integrand)

    def divergence(self, x: Array, y: Array) -> float:
        chord = x - y
        energy = lambda at: dot(chord, self.apply(at, chord))
        # At x the weight is 0, and H may be infinite.
        far = self._half(x, -chord, lambda at, s: s * energy(at) if s else 0.0)
        return float(far + self._half(y, chord, lambda at, t: (1 - t) * energy(at)))

    def bregman(self, x: Array, y: Array, link: Array) -> float:
        return self.divergence(x, y)

    def formula(self, w: Any) -> Any:
        return self.inner.formula(w)

    def tensor(self, w: Array) -> Any:
        return self.inner.tensor(w)

    def apply(self, w: Array, v: Array) -> Array:
        return self.inner.apply(w, v)

    def solve(self, w: Array, g: Array) -> Array:
        return self.inner.solve(w, g)

    def evaluations(self) -> int:
        return self.inner.evaluations()

    def solve_rows(self, w: Array, rows: Array) -> Array:
        return self.inner.solve_rows(w, rows)

    def form(self, w: Array) -> Form:
        return self.inner.form(w)

    def solver(self, w: Array, rtol: float) -> Solve:
        return self.inner.solver(w, rtol)

    def compiled(self, compiler: Compiler) -> Self:
        return type(self)(self.metric, self.inner.compiled(compiler), self.base, self._lengths)

    def why_hessian(self) -> str:
        return ""

    def _span(self, vector: Array, unknown: float) -> float:
        """How many of the lengths on which H varies at the base fit into `vector`."""
        if self._lengths is None:
            return unknown
        return largest(vector[self.space.frame(self.base).free] / self._lengths.apart[0])

    def _scale(self, size: Array) -> Array:
        """What each entry's error is relative to. One that nearly cancels borrows from the rest."""
        units: Array = np.ones(size.shape)
        if self._lengths is not None and self._lengths.units.shape == size.shape:
            units = self._lengths.units
        return size + 1e-3 * np.median(size * units) / units

    def _half(self, end: Array, chord: Array, integrand: Callable[[Array, float], Any]) -> Array:
        """∫ integrand(end + t·chord, t) dt up to t = ½; NaN where that has no accurate value.

        H may be infinite at the edge, a distance ρ behind `end`. The substitution
        t = ρ(e^τ − 1) keeps the integrand smooth however small ρ is.
        """
        rho = min(self.space.reach(end, -chord), 1.0) or 1.0

        def rows(nodes: Array) -> Array:
            times = np.maximum(rho * np.expm1(nodes), 0.0)
            return floats([(t + rho) * integrand(end + t * chord, t) for t in times])

        with np.errstate(all="ignore"):
            # Several panels from the start, so that a ridge in H does not fall between nodes.
            panels = math.ceil(min(PANELS, self._span(chord, PANELS))) or 1
            rtol = min(max(RTOL, EPS * self._span(self.base, 0.0)), COARSEST)
            limits = list(np.log1p(np.linspace(0, 0.5, panels + 1) / rho))
            value, error, size, _ = quadrature.integrate(
                rows, limits, rtol, splits=100, scale=self._scale
            )
        accurate = all_finite(value) and np.all(
            error <= max(ACCEPTED, 10 * rtol) * self._scale(size)
        )
        return value if accurate else np.full(value.shape, math.nan)
