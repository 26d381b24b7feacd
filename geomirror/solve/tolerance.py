"""How small a residual must be: a number of the user's, or a rule that has no units."""

import math

import numpy as np

from geomirror.arrays import EPS, Array, dot, largest, precision
from geomirror.errors import GeomirrorError, is_too_far
from geomirror.methods.task import Task

ABSOLUTE = 1e-6
RELATIVE = 1e-5
# At the limit of rounding, the residual must be this share of the nearby one.
AT_ROUNDING = 1e-6
# In float32 this stands for both shares: it is rounding, times a hundred, over NEAR.
SINGLE = 4e-4
# How far away "nearby" is, as a share of the point.
NEAR = 0.03


class Surroundings:
    """What gradients near a point say of the problem's scale. Each look costs one gradient."""

    def __init__(self, task: Task) -> None:
        assert task.objective is not None
        self.task = task
        self.objective = task.objective
        self.seen_from: Array | None = None
        self.seen = 0.0
        self.single = False  # whether gradients are float32; those near a minimum have too few bits

    def residual(self, x: Array) -> float:
        """The residual at a generic point a few per cent from `x`."""
        size = self._size(x)
        if self.seen_from is None or np.any(np.abs(x - self.seen_from) > NEAR * size):
            space = self.task.space
            move = space.tangent(np.cos(np.arange(1.0, x.size + 1)) * size, x)
            if space.reach(x, move) < 2 * NEAR:
                move = space.project(x + NEAR * move) - x
                inward = space.center - x
                move = move / NEAR / 2 + inward * min(1.0, largest(size) / (largest(inward) or 1.0))
            y = self._usable(x, NEAR * move)
            self.seen_from = x
            self.seen = 0.0 if y is None else self.task.residual(y, self.objective.gradient(y))
            self.single |= y is not None and precision(self.objective.gradient(y)) > EPS
        return self.seen

    def may_be_tiny(self, x: Array, residual: float) -> bool:
        """Whether the residual at a start of 0 may be small only because the units are.

        There "nearby" is a guess, which counts only if no move so far could show in the value.
        """
        if x.any() or self.task.x0.any():
            return False
        value = self.task.value(x)
        return NEAR * residual > 1e3 * precision(value) * abs(value)

    def speed(self, x: Array, gradient: Array) -> float:
        """The gradient's length in the metric, which no unit of a variable changes."""
        return math.sqrt(max(-self._descent(x, gradient)[1], 0.0))

    def turns(self, x: Array, gradient: Array) -> bool:
        """Whether the slope along the flow is negligible beside its change over a few per cent.

        Where the edge is in the way, it is for the domain's residual to judge.
        """
        velocity, slope = self._descent(x, gradient)
        if not slope < 0:
            return True
        size = self._size(x)
        length = self.task.geometry.length(x, size) / math.sqrt(-slope)
        if not (x.any() or self.task.x0.any()):
            length = 1 / largest(velocity)
        if not length < self.task.space.reach(x, velocity):
            return True
        # Where H is nearly singular, a few per cent in the metric can be past a valley's bend.
        for share in (NEAR, NEAR**4):
            y = self._usable(x, share * length * velocity)
            if y is None:
                return True
            change = self.task.space.change(x, gradient, y, self.objective.gradient(y))
            if -slope <= (SINGLE if self.single else RELATIVE) * dot(change, velocity):
                return True
        return False

    def _size(self, x: Array) -> Array:
        size = np.maximum(np.abs(x), np.abs(x - self.task.x0))
        return size if size.any() else np.ones(x.shape)

    def _descent(self, x: Array, gradient: Array) -> tuple[Array, float]:
        """The flow's velocity and the slope along it, or zeros where H cannot be solved with."""
        g = self.task.space.level(x, self.task.subgradient(x, gradient))
        try:
            velocity = -self.task.geometry.solve(x, g)
        except Exception as error:  # a mirror can work where its Hessian does not
            if not (isinstance(error, GeomirrorError) or is_too_far(error)):
                raise
            return np.zeros(x.shape), 0.0
        return velocity, dot(g, velocity)

    def _usable(self, x: Array, move: Array) -> Array | None:
        """The first of ever nearer points along `move` at which there is a gradient."""
        for share in 0.1 ** np.arange(12):
            y = self.task.space.retract(x, share * move)
            if math.isfinite(self.objective.trial(y, with_gradient=True)):
                return y
        return None


class Tolerance:
    """A bound on the residual, in the objective's own units."""

    def __init__(self, tol: float) -> None:
        self.ceiling = tol  # no larger residual is accepted, except at the limit of rounding

    def accepts(self, x: Array, gradient: Array, residual: float, *, look: bool) -> bool:
        """Whether `x` has converged. With `look`, the answer is worth a few gradients."""
        return residual <= self.ceiling

    def accepts_rounding(self, x: Array, gradient: Array, residual: float) -> bool:
        """Whether `x` has converged, given that rounding allows no better."""
        return False

    def verdict(self, residual: float, nit: int) -> str:
        """What to say of a run that has converged."""
        within = f"the residual {residual:.3g} is within {self}"
        if nit or not residual:
            return f"converged: {within}."
        return (
            f"x0 already meets the tolerance, so no step was taken: {within}. That bound is "
            "absolute; if the objective is small, lower it, or leave it out."
        )

    def __str__(self) -> str:
        return f"tol = {self.ceiling:.3g}"


class RelativeTolerance(Tolerance):
    """The residual must be small beside that at the start, or beside that nearby.

    A residual mixes the units of all variables, so one in large units can hide behind the
    others. The gradient's length in the metric does not, and must be small in the same way.
    """

    def __init__(self, task: Task, gradient: Array, surroundings: Surroundings) -> None:
        super().__init__(ABSOLUTE)
        self.surroundings = surroundings
        self.start = task.x0, gradient
        self.first = self.scale = task.residual(task.x0, gradient)
        self.first_speed: float | None = None

    def accepts(self, x: Array, gradient: Array, residual: float, *, look: bool) -> bool:
        if not 0 < residual <= ABSOLUTE:
            return residual == 0
        if self.surroundings.may_be_tiny(x, residual):
            return False
        if look and residual > RELATIVE * self.first:
            self.scale = max(self.first, self.surroundings.residual(x))
        if residual > RELATIVE * (self.scale if look else self.first):
            return False
        if self.first_speed is None:
            self.first_speed = self.surroundings.speed(*self.start)
        if self.surroundings.speed(x, gradient) <= RELATIVE * self.first_speed:
            return True
        return (look or residual <= RELATIVE * self.first) and self.surroundings.turns(x, gradient)

    def accepts_rounding(self, x: Array, gradient: Array, residual: float) -> bool:
        nearby = self.surroundings.residual(x)
        share = SINGLE if self.surroundings.single else AT_ROUNDING
        return residual <= share * nearby and self.surroundings.turns(x, gradient)

    def verdict(self, residual: float, nit: int) -> str:
        if residual > min(ABSOLUTE, RELATIVE * self.scale):
            return (
                f"converged to the limit of rounding: the residual is {residual:.3g}, against "
                f"{self.surroundings.seen:.3g} nearby."
            )
        return f"converged: the residual {residual:.3g} is within {self}."

    def __str__(self) -> str:
        return f"the tolerance {min(ABSOLUTE, RELATIVE * self.scale):.3g}"
