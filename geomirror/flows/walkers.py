"""The three ways in which a point moves between the moments of a stochastic flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from geomirror.arrays import Array, all_finite, largest
from geomirror.errors import NoDualError, Status, StepError
from geomirror.integrate import ode
from geomirror.metrics.geometry import Geometry
from geomirror.metrics.mirror import Mirror

Gradient = Callable[[Array], Array]


class Walker(ABC):
    """Moves a point under a gradient that is taken at its anchor."""

    def __init__(self, x0: Array) -> None:
        self.anchored = x0
        self.gradient: Array | None = None

    def refresh(self) -> None:
        """There is a new sample."""
        self.gradient = None

    def anchor(self) -> None:
        """Take gradients at the present point from now on."""
        self.anchored, self.gradient = self.point(), None

    def frozen(self, gradient: Gradient) -> Array:
        """The gradient at the anchor for the present sample."""
        if self.gradient is None:
            self.gradient = gradient(self.anchored)
        return self.gradient

    @abstractmethod
    def advance(self, gradient: Gradient, span: float) -> None:
        """Move on for the time `span`."""

    @abstractmethod
    def point(self) -> Array:
        """Where the point is."""


class MirrorWalker(Walker):
    """With a dual, the frozen gradients simply add up there."""

    def __init__(self, geometry: Mirror, x0: Array) -> None:
        super().__init__(x0)
        geometry.check_mirror(x0)
        self.geometry = geometry
        self.z = geometry.link(x0)

    def anchor(self) -> None:
        self.anchored, self.z = self._mirror()
        self.refresh()

    def advance(self, gradient: Gradient, span: float) -> None:
        self.z = self.z - span * self.frozen(gradient)

    def point(self) -> Array:
        return self._mirror()[0]

    def _mirror(self) -> tuple[Array, Array]:
        x, link = self.geometry.inverse(self.z.copy(), self.anchored)
        if not all_finite(x):
            raise StepError("the point overflows. Shorten eta.", Status.NOT_FINITE)
        return x, link


class MirrorlessWalker(Walker):
    """Without one, each sample is a mirrorless step."""

    def __init__(self, geometry: Geometry, x0: Array, rtol: float) -> None:
        super().__init__(x0)
        geometry.validate(x0)
        self.path = geometry.path(x0, rtol)
        self.y = self.path.chart.lift(x0)

    def advance(self, gradient: Gradient, span: float) -> None:
        self.y = self.path.advance(self.y, self.frozen(gradient), span)

    def point(self) -> Array:
        return self.path.chart.point(self.y)


class FlowWalker(Walker):
    """With η = 0, each sample has a gradient flow of its own."""

    def __init__(self, geometry: Geometry, x0: Array, rtol: float) -> None:
        super().__init__(x0)
        self.motion = geometry.motion(x0)
        self.rtol, self.gauge = rtol, self.motion.gauge(rtol)
        self.y, self.now = self.motion.start, 0.0

    def advance(self, gradient: Gradient, span: float) -> None:
        field = self.motion.descent(gradient)
        tolerances = self.motion.tolerances(self.rtol, largest(field(self.now, self.y)) * span)
        solver = ode.Solver(field, self.now, self.y, self.now + span, *tolerances, self.gauge)
        if not solver.finish():
            raise self.motion.breakdown(solver)
        self.y, self.now = solver.y, solver.t

    def point(self) -> Array:
        return self.motion.point(self.y)


def walker_for(geometry: Geometry, x0: Array, eta: float, rtol: float) -> Walker:
    """The cheapest walker that is exact."""
    if not eta:
        return FlowWalker(geometry, x0, rtol)
    try:
        return MirrorWalker(geometry.dual("a mirror step"), x0)
    except NoDualError:
        return MirrorlessWalker(geometry, x0, rtol)
