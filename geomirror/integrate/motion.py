"""How a force −g moves a point: through H⁻¹ in a chart, or through the mirror."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from geomirror.arrays import EPS, EPS32, Array, largest, precision
from geomirror.calculus.objective import Objective
from geomirror.domains.charts import least_size
from geomirror.domains.space import Space
from geomirror.errors import Status, StepError, warn
from geomirror.integrate import ode
from geomirror.integrate.gauge import Gauge

# Up to this size H is formed once, to learn the units of the coordinates.
MAX_WEIGHED = 500


class Geometry(Protocol):
    """What a motion needs of a metric."""

    space: Space

    def dense(self, w: Array) -> Array: ...
    def solve(self, w: Array, g: Array) -> Array: ...
    def precision(self, w: Array) -> float: ...
    def validate(self, w: Array) -> None: ...


class Mirror(Geometry, Protocol):
    """What a motion in the dual needs too."""

    def link(self, w: Array) -> Array: ...
    def inverse(self, z: Array, near: Array) -> tuple[Array, Array]: ...
    def check_mirror(self, w: Array) -> None: ...


def unit_lengths(geometry: Geometry, w: Array) -> Array:
    """The length √Hᵢᵢ of a unit move in each coordinate; ones where that cannot be had."""
    if w.size <= MAX_WEIGHED:
        try:
            lengths = np.sqrt(np.diag(geometry.dense(w)))
        except Exception as error:
            if not ode.is_obstacle(error):
                raise
        else:
            if np.all((lengths > 0) & (lengths < math.inf)):
                return lengths
    return np.ones(w.size)


class Motion(ABC):
    """Flat coordinates y for a point that starts at `x0`, where y = `start`.

    `lengths` converts between the units of a point's coordinates, and `weights` between those of y.
    """

    weights: Array

    def __init__(self, geometry: Geometry, x0: Array) -> None:
        self.space = geometry.space
        self.x0 = x0
        self.precision = geometry.precision(geometry.space.beside(x0))
        self.start = self.lift(x0)
        self.lengths = unit_lengths(geometry, x0)

    @abstractmethod
    def lift(self, w: Array) -> Array:
        """The coordinates of a point."""

    @abstractmethod
    def point(self, y: Array) -> Array:
        """The point with these coordinates."""

    def site(self, y: Array) -> Array:
        """The point at which to evaluate functions; raises `StepError` if there is none."""
        return self.point(y)

    @abstractmethod
    def rate(self, w: Array, gradient: Array) -> Array:
        """ẏ at the site `w`."""

    @abstractmethod
    def tolerances(self, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        """`rtol` and `atol` for these coordinates, on a path of about this length, if known."""

    def gauge(self, rtol: float) -> Gauge:
        """What holds the error of one path to the distance that it has moved."""
        return Gauge(self.start, self.weights, rtol, self.precision)

    def point_sizes(self, sizes: Array) -> Array:
        """Sizes of the coordinates at the start, as sizes of the point's own; NaN if unknown."""
        return np.abs(self.x0 / self.start) * sizes

    def speed(self, gradient: Array) -> float:
        """How fast the coordinates start to move."""
        return largest(self.rate(self.site(self.start), gradient))

    def attainable(self, rtol: float, objective: Objective) -> float:
        """`rtol`, unless the user's functions work in single precision, which would defeat it."""
        w = self.space.beside(self.x0)
        usable = math.isfinite(objective.trial(w, with_gradient=True))
        # A constant gradient has no noise, though float32 may hold it, as it does 1e8.
        if usable and not np.array_equal(objective.gradient(w), objective.gradient(self.x0)):
            self.precision = max(precision(objective.gradient(w)), self.precision)
        if rtol < EPS32 and usable and self.precision > EPS:
            warn(
                f"H or the gradient is in single precision, so the flow has rtol={10 * EPS32:.0e}."
            )
            return 10 * EPS32
        return rtol

    def descent(self, gradient: Callable[[Array], Array]) -> ode.Field:
        """The gradient flow in these coordinates."""

        def field(_: float, y: Array) -> Array:
            w = self.site(y)
            return self.rate(w, gradient(w))

        return field

    def breakdown(self, solver: ode.Solver, shift: float = 0.0) -> StepError:
        """Why a solver has failed, whose state ends with y and whose clock is `shift` behind."""
        w = self.point(solver.y[-self.start.size :])
        time = solver.t + shift
        then, state = solver.earlier
        moved = largest(self.point(state[-self.start.size :]) - self.x0)
        speed = moved / (then + shift) if then + shift > 0 else 0.0
        return ode.breakdown(self.space, self.x0, w, time, solver.cause, speed)


class PrimalMotion(Motion):
    """ẇ = −H(w)⁻¹g, from H alone."""

    def __init__(self, geometry: Geometry, x0: Array) -> None:
        geometry.validate(x0)
        self.solve = geometry.solve
        self.chart = geometry.space.chart(x0)
        super().__init__(geometry, x0)
        self.weights = self.chart.units(self.lengths)

    def lift(self, w: Array) -> Array:
        return self.chart.lift(w)

    def point(self, y: Array) -> Array:
        return self.chart.point(y)

    def site(self, y: Array) -> Array:
        w = self.chart.site(y.copy())
        if w is None:
            raise StepError(f"it leaves {self.space}.", Status.LEFT_DOMAIN)
        return w

    def rate(self, w: Array, gradient: Array) -> Array:
        return -self.chart.rate(w, self.solve(w, gradient))

    def tolerances(self, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return self.chart.tolerances(self.start, rtol, travel)


class DualMotion(Motion):
    """ż = −g and w = ∇ψ*(z)."""

    def __init__(self, geometry: Mirror, x0: Array) -> None:
        geometry.check_mirror(x0)
        self.geometry = geometry
        self.near = x0
        super().__init__(geometry, x0)
        self.weights = 1 / self.lengths

    def lift(self, w: Array) -> Array:
        return self.geometry.link(w)

    def point(self, y: Array) -> Array:
        w = self.geometry.inverse(y.copy(), self.near)[0]
        if self.space.contains(w):
            self.near = w
        return w

    def rate(self, w: Array, gradient: Array) -> Array:
        return -self.space.level(w, gradient)

    def tolerances(self, rtol: float, travel: float = 0.0) -> tuple[float, float]:
        return rtol, rtol * least_size(self.start, travel)
